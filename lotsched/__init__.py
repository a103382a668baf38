"""Production lot sizing and scheduling: checked plans with proven gaps.

The names in `__all__` are the public interface. They load on first use, to keep start-up quick.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lotsched.api.checking import check
    from lotsched.api.importing import draft_mapping, import_exports
    from lotsched.api.matheuristics import fix_and_optimize, relax_and_fix
    from lotsched.api.modelling import build_model, write_plan
    from lotsched.api.planning import promise, read_timetable, timetable, what_if, why
    from lotsched.api.reading import convert, read, read_plan, read_result
    from lotsched.api.replanning import diff, retime, roll
    from lotsched.api.rerunning import rerun
    from lotsched.api.solving import solve
    from lotsched.api.studies import compare, report, study, tune
    from lotsched.api.tables import table
    from lotsched.api.verifying import verify
    from lotsched.api.writing import to_frames, write
    from lotsched.core.errors import InputError, LotschedError, SolveError, SolverUnavailableError
    from lotsched.models.formulation import Formulation
    from lotsched.problems.base import Instance, Plan, Row, Settings
    from lotsched.problems.fields import RefersTo
    from lotsched.problems.result import Result
    from lotsched.problems.timetable import Timetable
    from lotsched.problems.verdict import Verdict, Violation
    from lotsched.registry import register
    from lotsched.registry.generating import generate
    from lotsched.registry.loading import example
    from lotsched.registry.variants import variant
    from lotsched.reports.page import write_report
    from lotsched.reports.study.study_table import StudyTable
    from lotsched.solvers.persistent.handle import PersistentSolver
    from lotsched.solving.bounds_and_counts import Bound, Counts
    from lotsched.solving.problem import Problem
    from lotsched.solving.verifying.counterexamples import Verification

__version__ = "0.3.0"

__all__ = [
    "Bound",
    "Counts",
    "Formulation",
    "InputError",
    "Instance",
    "LotschedError",
    "PersistentSolver",
    "Plan",
    "Problem",
    "RefersTo",
    "Result",
    "Row",
    "Settings",
    "SolveError",
    "SolverUnavailableError",
    "StudyTable",
    "Timetable",
    "Verdict",
    "Verification",
    "Violation",
    "build_model",
    "check",
    "compare",
    "convert",
    "diff",
    "draft_mapping",
    "example",
    "fix_and_optimize",
    "generate",
    "import_exports",
    "promise",
    "read",
    "read_plan",
    "read_result",
    "read_timetable",
    "register",
    "relax_and_fix",
    "report",
    "rerun",
    "retime",
    "roll",
    "solve",
    "study",
    "table",
    "timetable",
    "to_frames",
    "tune",
    "variant",
    "verify",
    "what_if",
    "why",
    "write",
    "write_plan",
    "write_report",
]

# The module that defines each public name, from which `__getattr__` imports it on first use. The
# imports under TYPE_CHECKING tell editors and mypy the same, so a new name goes in all three lists.
_HOMES = {
    "api.checking": ("check",),
    "api.importing": ("draft_mapping", "import_exports"),
    "api.matheuristics": ("fix_and_optimize", "relax_and_fix"),
    "api.modelling": ("build_model", "write_plan"),
    "api.planning": ("promise", "read_timetable", "timetable", "what_if", "why"),
    "api.reading": ("convert", "read", "read_plan", "read_result"),
    "api.replanning": ("diff", "retime", "roll"),
    "api.rerunning": ("rerun",),
    "api.solving": ("solve",),
    "api.studies": ("compare", "report", "study", "tune"),
    "api.tables": ("table",),
    "api.verifying": ("verify",),
    "api.writing": ("to_frames", "write"),
    "core.errors": ("InputError", "LotschedError", "SolveError", "SolverUnavailableError"),
    "models.formulation": ("Formulation",),
    "problems.base": ("Instance", "Plan", "Row", "Settings"),
    "problems.fields": ("RefersTo",),
    "problems.result": ("Result",),
    "problems.timetable": ("Timetable",),
    "problems.verdict": ("Verdict", "Violation"),
    "registry": ("register",),
    "registry.generating": ("generate",),
    "registry.loading": ("example",),
    "registry.variants": ("variant",),
    "reports.page": ("write_report",),
    "reports.study.study_table": ("StudyTable",),
    "solvers.persistent.handle": ("PersistentSolver",),
    "solving.bounds_and_counts": ("Bound", "Counts"),
    "solving.problem": ("Problem",),
    "solving.verifying.counterexamples": ("Verification",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"lotsched.{module}"), name)
    raise AttributeError(f"module 'lotsched' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
