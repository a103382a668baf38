"""Production lot sizing and scheduling: checked plans with proven gaps.

The names in `__all__` are the public interface. They load on first use, to keep start-up quick.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lotsched.api.checking import check
    from lotsched.api.modelling import build_model
    from lotsched.api.reading import read, read_plan, read_result
    from lotsched.api.solving import solve
    from lotsched.api.studies import compare
    from lotsched.api.writing import to_frames, write
    from lotsched.core.errors import InputError, LotschedError, SolveError, SolverUnavailableError
    from lotsched.problems.base import Instance, Plan
    from lotsched.problems.result import Result
    from lotsched.problems.verdict import Verdict
    from lotsched.registry.drawing import generate
    from lotsched.registry.loading import example
    from lotsched.reports.page import write_report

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
    "to_frames",
    "write",
    "write_report",
]

_HOMES = {
    "api.checking": ("check",),
    "registry.drawing": ("generate",),
    "registry.loading": ("example",),
    "api.reading": ("read", "read_plan", "read_result"),
    "api.writing": ("to_frames", "write"),
    "api.modelling": ("build_model",),
    "api.solving": ("solve",),
    "core.errors": ("InputError", "LotschedError", "SolveError", "SolverUnavailableError"),
    "problems.base": ("Instance", "Plan"),
    "problems.result": ("Result",),
    "problems.verdict": ("Verdict",),
    "reports.page": ("write_report",),
    "api.studies": ("compare",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"lotsched.{module}"), name)
    raise AttributeError(f"module 'lotsched' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
