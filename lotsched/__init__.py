"""Production lot sizing and scheduling: checked plans with proven gaps.

The names in `__all__` are the public interface. They load on first use, to keep start-up quick.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lotsched.api.checking import check
    from lotsched.api.files import example, generate, read, read_plan, read_result, write
    from lotsched.api.modelling import build_model
    from lotsched.api.solving import solve
    from lotsched.core.errors import InputError, LotschedError, SolveError, SolverUnavailableError
    from lotsched.problems.base import Instance, Plan
    from lotsched.problems.result import Result
    from lotsched.problems.verdict import Verdict
    from lotsched.reports.page import write_report
    from lotsched.workflows import compare

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "Instance",
    "LotschedError",
    "Plan",
    "Result",
    "SolveError",
    "SolverUnavailableError",
    "Verdict",
    "build_model",
    "check",
    "compare",
    "example",
    "generate",
    "read",
    "read_plan",
    "read_result",
    "solve",
    "write",
    "write_report",
]

_HOMES = {
    "api.checking": ("check",),
    "api.files": ("example", "generate", "read", "read_plan", "read_result", "write"),
    "api.modelling": ("build_model",),
    "api.solving": ("solve",),
    "core.errors": ("InputError", "LotschedError", "SolveError", "SolverUnavailableError"),
    "problems.base": ("Instance", "Plan"),
    "problems.result": ("Result",),
    "problems.verdict": ("Verdict",),
    "reports.page": ("write_report",),
    "workflows": ("compare",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"lotsched.{module}"), name)
    raise AttributeError(f"module 'lotsched' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
