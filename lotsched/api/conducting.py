"""Studies from start to end: design, run what is not stored yet, report."""

import logging
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

from pydantic import Field

from lotsched import registry
from lotsched.core.errors import InputError
from lotsched.data.files import PathLike
from lotsched.data.references import References, read_references
from lotsched.problems.fields import Amount, Count, Record
from lotsched.problems.notes import announce
from lotsched.problems.validation import validated
from lotsched.reports.study.contents import Contents
from lotsched.reports.study.progress import progress_bar
from lotsched.reports.study.writing import write_study_report
from lotsched.solvers.catalogue import solver_named
from lotsched.studies.crossing import Crossing, Limits, seed_list
from lotsched.studies.design import USUAL_TARGET, Design, Task
from lotsched.studies.experiments import Experiment, Scale
from lotsched.studies.naming import listed, named_instances, named_methods
from lotsched.studies.running import cluster, local
from lotsched.studies.running.vetting import Needs
from lotsched.studies.store import Store
from lotsched.studies.study import Study, read_study
from lotsched.studies.tuning.plan import tuning_design

logger = logging.getLogger("lotsched")

QUICK_SECONDS, FULL_SECONDS = 10, 30  # for each run of an exact method in a paper's experiment


class Venue(Record):
    """Where and how the runs are done. None of it changes a result."""

    jobs: Count | None = None
    scheduler: str | None = None
    retry_failed: bool = False
    strict: bool = False


class Reporting(Record):
    target: Amount = Field(USUAL_TARGET, le=100)


class _Values(Record):
    params: Mapping[str, Any] = {}
    grid: Mapping[str, Any] = {}
    solver_options: Mapping[str, Any] = {}


def comparison(
    instances: Any,
    methods: Any,
    solvers: Any,
    starts: Any,
    seeds: Any,
    params: Mapping[str, Any] | None,
    grid: Mapping[str, Any] | None,
    limits: Limits,
    target: float,
    solver_options: Mapping[str, Any] | None = None,
    reference: Any = None,
) -> Design:
    target = validated(Reporting, {"target": target}, "compare").target
    values = validated(
        _Values, {"params": params, "grid": grid, "solver_options": solver_options}, "compare"
    )
    named, warm = named_methods(methods, starts or ())
    solvers = list(dict.fromkeys(solver_named(str(name)).name for name in listed(solvers)))
    axes = {name: listed(each) for name, each in values.grid.items()}
    crossing = Crossing(
        named_instances(instances), named, warm, solvers, values.params, axes, values.solver_options
    )
    tasks = crossing.tasks(seed_list(seeds, "compare"), limits)
    return Design("comparison", "Comparison of methods", tasks, target, {}, _references(reference))


def _references(given: Any) -> References | None:
    return None if given is None else read_references(given)


def tuning(
    instances: Any, method: Any, factors: Any, params: Any, seeds: Any, limits: Limits
) -> Design:
    values = validated(_Values, {"params": params, "grid": factors}, "tune")
    [[named]] = named_methods([method])
    levels = {name: listed(each) for name, each in values.grid.items()}
    given = named_instances(instances) if listed(instances) else {}
    return tuning_design(given, named, levels, values.params, seed_list(seeds, "tune"), limits)


def reported(
    folder: PathLike, target: float | None, reference: Any = None
) -> tuple[Study, Contents]:
    if target is not None:
        validated(Reporting, {"target": target}, "report")
    study = read_study(Store(folder), target, _references(reference))
    return study, write_study_report(study)


def papers_experiment(name: str, is_full: bool, solver: str, time_limit: float | None) -> Design:
    problem = registry.problem_named(name)
    if problem.experiment is None:
        raise InputError(f"{name}: has no paper's experiment; use compare")
    experiment: Experiment = problem.experiment.load()
    if time_limit is None:
        time_limit = FULL_SECONDS if is_full else QUICK_SECONDS
    limits = validated(Limits, {"time_limit": time_limit, "gap": 0, "threads": 1}, "study")
    tasks = experiment.tasks(Scale(is_full, solver, limits.time_limit))
    statements = [
        f"Each run of an exact method had {limits.time_limit:g} s on one core. auto is not in the "
        "paper; it gives the bounds.",
        *(() if is_full else ("This is the short form; --full adds the rest.",)),
    ]
    return Design("paper", problem.title, tasks, details={"statements": statements})


def conduct(
    design: Design, folder: PathLike, venue: Venue, *, with_report: bool = True
) -> tuple[Study, Contents]:
    """Whatever stops it, the runs that finished are stored, and reported unless it is killed."""
    announce(design.notes(), strict=venue.strict)
    store = Store(folder)
    with ExitStack() as stack:
        run, jobs = _way_to_run(design, venue, stack)
        stack.enter_context(store.opened_for(design))
        tasks = list({task.key: task for task in design.tasks}.values())
        stored = store.keys()
        if venue.retry_failed:
            stored = {t.key for t in tasks if t.key in stored and store.load(t.key)[0] is not None}
        stored -= {t.key for t in tasks if t.keeps_log and not store.log_of(t.key).exists()}
        waiting = [task for task in tasks if task.key not in stored]
        logger.info(f"{len(waiting):,} runs to do, {len(tasks) - len(waiting):,} already stored.")
        try:
            with progress_bar(len(tasks), len(tasks) - len(waiting)) as advance:

                def finished(task: Task, document: dict[str, Any]) -> None:
                    document["run"]["jobs"] = jobs and min(jobs, len(waiting))
                    store.save(task.key, document)
                    advance(document["run"]["failure"] is not None)

                run(waiting, finished)
        finally:
            study = read_study(store)
            contents = write_study_report(study) if with_report else Contents.of(study)
    return study, contents


def _way_to_run(
    design: Design, venue: Venue, stack: ExitStack
) -> tuple[Callable[[list[Task], local.Finished], None], int | None]:
    """With the number of runs at a time, which a cluster does not tell."""
    if venue.scheduler is not None:
        if venue.jobs is not None:
            raise InputError(
                "jobs: on a cluster, each worker's --nthreads says how many runs it does"
            )
        client = stack.enter_context(cluster.connect(venue.scheduler))
        cluster.require_fit(client, needs := Needs(design.tasks))
        return partial(cluster.run_on_cluster, client, needs), None
    for solver in filter(None, {task.contender.solver for task in design.tasks}):
        solver_named(solver).require_installed()
    jobs = local.jobs_for(max(task.threads for task in design.tasks), venue.jobs)
    return lambda tasks, finished: local.run_locally(tasks, jobs, finished), jobs
