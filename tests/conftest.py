import os

import pytest
from hypothesis import HealthCheck, Phase, settings

import lotsched
from lotsched import registry
from lotsched.bounds.cell import exercises
from lotsched.solvers.catalogue import SOLVERS

USUAL_SOLVERS = ("highs", "gurobi", "scip")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking a failure takes minutes of solves
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("LOTSCHED_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"may not skip here: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    runs = [(example, "search", {"iterations": 1}) for example in registry.examples()]
    runs += [("stp6", "ga", {"generations": 1}), ("gear-cells", "sa", {})]
    runs += [("gear-cells", "cmn", {})]
    # Two workers start from opposite ends, so each finds half of the loops in the cache.
    if os.environ.get("PYTEST_XDIST_WORKER") == "gw1":
        runs.reverse()
    for example, method, params in runs:
        lotsched.solve(lotsched.example(example), method, params=params)
    for exercise in exercises.cell, exercises.line, exercises.mixture:
        exercise()


def installed(name):
    """In CI a missing solver fails the tests instead of skipping them."""
    if not SOLVERS[name].is_installed() and not os.environ.get("CI"):
        pytest.skip(f"{name} is not installed")
    return name


@pytest.fixture(scope="session", params=USUAL_SOLVERS)
def solver(request):
    return installed(request.param)


@pytest.fixture(
    params=[
        name if name in USUAL_SOLVERS else pytest.param(name, marks=pytest.mark.solvers)
        for name in SOLVERS
    ]
)
def any_solver(request):
    return installed(request.param)
