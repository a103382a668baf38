"""Many runs at once. Those that do runs return a DataFrame with a row for each."""

import tempfile
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from pandas import DataFrame

from lotsched.api import conducting
from lotsched.api.conducting import Venue
from lotsched.api.solving import MethodLike
from lotsched.core.errors import InputError
from lotsched.data.files import PathLike
from lotsched.problems.base import Instance
from lotsched.problems.result import OPTIMAL_GAP
from lotsched.problems.validation import validated
from lotsched.reports.study.contents import Contents
from lotsched.studies.crossing import Limits
from lotsched.studies.design import USUAL_TARGET, Design
from lotsched.studies.study import Study
from lotsched.studies.summaries import total_failures

One = Instance | PathLike
Instances = One | Iterable[One] | Mapping[str, One]


def compare(
    instances: Instances,
    methods: Iterable[MethodLike] | MethodLike,
    solvers: Iterable[str] | str = ("highs",),
    seeds: int | Iterable[int] = 1,
    time_limit: float = 30,
    out: PathLike | None = None,
    *,
    starts: Iterable[MethodLike] | MethodLike = (),
    params: Mapping[str, Any] | None = None,
    grid: Mapping[str, Iterable[Any]] | None = None,
    gap: float = OPTIMAL_GAP,
    target: float = USUAL_TARGET,
    threads: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    strict: bool = False,
    solver_options: Mapping[str, Any] | None = None,
    lp_bound: bool = False,
    logs: bool = False,
    reference: PathLike | DataFrame | None = None,
) -> DataFrame:
    """Run every method on every instance, solver and seed.

    A method is a name, a `Formulation`, or your own function of instance, random generator and
    time limit. Each model also runs from each of `starts`. `params` fixes parameters and settings,
    and `grid` lists values to try. With `out`, runs are stored in that folder beside a report, and
    never repeated. `reference` has published values. With `strict`, a note about the data is an
    error.
    """
    if logs and out is None:
        raise InputError("logs: are kept in the study's folder, so give out as well")
    each_run = {"time_limit": time_limit, "gap": gap, "threads": threads}
    limits = validated(Limits, each_run | {"lp_bound": lp_bound, "logs": logs}, "compare")
    venue = _venue("compare", jobs, scheduler, retry_failed, strict)
    design = conducting.comparison(
        *(instances, methods, solvers, starts, seeds, params, grid, limits, target),
        solver_options=solver_options,
        reference=reference,
    )
    return _conduct(design, out, venue)


def study(
    problem: str,
    out: PathLike | None = None,
    *,
    full: bool = False,
    solver: str = "highs",
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
) -> DataFrame:
    """Rerun the experiment of a problem's paper. `time_limit` is for each exact run."""
    venue = _venue("study", jobs, scheduler, retry_failed, False)
    return _conduct(conducting.papers_experiment(problem, full, solver, time_limit), out, venue)


def tune(
    instances: Instances = (),
    method: MethodLike = "ga-pso",
    factors: Mapping[str, Iterable[Any]] | None = None,
    seeds: int | Iterable[int] = 3,
    time_limit: float = 30,
    out: PathLike | None = None,
    *,
    params: Mapping[str, Any] | None = None,
    threads: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    strict: bool = False,
) -> DataFrame:
    """Choose a heuristic's parameters by Taguchi's method, from the levels in `factors`.

    The chosen levels are in the report that goes to `out`, whose tables `report` returns.
    """
    each_run = {"time_limit": time_limit, "gap": OPTIMAL_GAP, "threads": threads}
    limits = validated(Limits, each_run, "tune")
    venue = _venue("tune", jobs, scheduler, retry_failed, strict)
    return _conduct(
        conducting.tuning(instances, method, factors, params, seeds, limits), out, venue
    )


def report(
    folder: PathLike,
    *,
    target: float | None = None,
    reference: PathLike | DataFrame | None = None,
) -> dict[str, DataFrame]:
    """Write a study's report again, without solving. Returns its tables by name, with `runs`."""
    done, contents = conducting.reported(folder, target, reference)
    _warn(done, contents)
    tables = {each.name: each.frame for each in contents.exhibits}
    return {"runs": done.tidy(), **tables}


def _venue(
    source: str, jobs: int | None, scheduler: str | None, retry_failed: bool, strict: bool
) -> Venue:
    where = {"jobs": jobs, "scheduler": scheduler, "retry_failed": retry_failed, "strict": strict}
    return validated(Venue, where, source)


def _conduct(design: Design, out: PathLike | None, venue: Venue) -> DataFrame:
    if out is None:
        with tempfile.TemporaryDirectory() as folder:
            done, contents = conducting.conduct(design, folder, venue, with_report=False)
    else:
        done, contents = conducting.conduct(design, out, venue)
    _warn(done, contents)
    return done.tidy()


def _warn(done: Study, contents: Contents) -> None:
    for alarm in (*contents.alarms, *contents.findings, *contents.mishaps, *total_failures(done)):
        warnings.warn(alarm, stacklevel=4)
