import os

import pytest
from hypothesis import HealthCheck, Phase, settings

import lotsched
from lotsched import registry
from lotsched.solvers.catalogue import SOLVERS

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking a failure takes minutes of solves
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    for example in registry.examples():
        lotsched.solve(lotsched.example(example), "search", params={"iterations": 1})
    lotsched.solve(lotsched.example("stp6"), "ga", params={"generations": 1})
    for method in ("sa", "cmn"):
        lotsched.solve(lotsched.example("gear-cells"), method)


@pytest.fixture(scope="session", params=list(SOLVERS))
def solver(request):
    """Each solver in turn. In CI a missing one fails the tests instead of skipping them."""
    if not SOLVERS[request.param].is_installed() and not os.environ.get("CI"):
        pytest.skip(f"{request.param} is not installed")
    return request.param
