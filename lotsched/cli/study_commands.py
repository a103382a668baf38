"""The options of the commands that do many runs."""

from typing import Annotated

import typer
from typer import Argument, Option

from lotsched.cli.options import (
    Assignments,
    Gap,
    LpBound,
    Plugins,
    SolverName,
    SolverOptions,
    Strict,
    TimeLimit,
)

Seeds = Annotated[int, Option(metavar="N", help="Runs of each, with seeds 0 to N - 1.")]
Threads = Annotated[int, Option(metavar="N", help="Cores for each run.")]
Jobs = Annotated[
    int | None, Option(metavar="N", help="Runs at a time; default as the cores allow.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
RetryFailed = Annotated[bool, Option("--retry-failed", help="Do the stored failures again.")]
Reference = Annotated[str | None, Option(metavar="FILE", help="Published values, as CSV or .solu.")]
TARGET_HELP = "Time to target is until this far above the best plan; 0.01 is 1%."


def compare(
    sources: Annotated[list[str], Argument(metavar="FILE|EXAMPLE...", help="The instances.")],
    methods: Annotated[str, Option(metavar="A,B", help="Names from 'list', or module:name.")],
    out: Annotated[str, Option(metavar="DIR", help="The study folder; its runs are not repeated.")],
    solvers: Annotated[str, Option(metavar="A,B", help="For the methods that use one.")] = "highs",
    starts: Annotated[
        str, Option(metavar="A,B", help="Also warm-start each model from these.")
    ] = "",
    seeds: Seeds = 1,
    time_limit: TimeLimit = 30,
    gap: Gap = 1e-4,
    assignments: Assignments = None,
    grid: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B", help="Try each value of a setting, parameter or option."),
    ] = None,
    target: Annotated[float, Option(metavar="G", help=TARGET_HELP)] = 0.01,
    threads: Threads = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    retry_failed: RetryFailed = False,
    strict: Strict = False,
    solver_option: SolverOptions = None,
    lp_bound: LpBound = False,
    logs: Annotated[bool, Option("--logs", help="Keep the solver's log of each run.")] = False,
    reference: Reference = None,
    plugin: Plugins = None,
) -> None:
    """Run methods side by side, and write tables and a report."""
    from lotsched.cli.studies import run_compare

    lists = {"methods": methods, "solvers": solvers, "starts": starts}
    limits = {"time_limit": time_limit, "gap": gap, "threads": threads}
    limits |= {"lp_bound": lp_bound, "logs": logs}
    where = {"jobs": jobs, "scheduler": scheduler, "retry_failed": retry_failed, "strict": strict}
    raise typer.Exit(
        run_compare(
            sources,
            lists,
            seeds,
            assignments,
            grid,
            solver_option,
            limits,
            target,
            reference,
            out,
            where,
        )
    )


def report(
    folder: Annotated[str, Argument(metavar="DIR", help="A study folder.")],
    target: Annotated[float | None, Option(metavar="G", help=TARGET_HELP)] = None,
    reference: Reference = None,
    plugin: Plugins = None,
) -> None:
    """Write a study's report again, without solving."""
    from lotsched.cli.studies import run_report

    raise typer.Exit(run_report(folder, target, reference))


def study(
    problem: Annotated[str, Argument(metavar="PROBLEM", help="See 'list'.")],
    full: Annotated[
        bool, Option("--full", help="All sizes, repeats and side experiments.")
    ] = False,
    out: Annotated[str | None, Option(metavar="DIR", help="Default study-PROBLEM.")] = None,
    solver: SolverName = "highs",
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="For an exact run; default 10, or 30 with --full."),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    retry_failed: RetryFailed = False,
    plugin: Plugins = None,
) -> None:
    """Rerun a paper's experiment, with its figures beside ours."""
    from lotsched.cli.studies import run_study

    where = {"jobs": jobs, "scheduler": scheduler, "retry_failed": retry_failed}
    raise typer.Exit(run_study(problem, full, solver, time_limit, out, where))


def tune(
    sources: Annotated[
        list[str] | None, Argument(metavar="[FILE|EXAMPLE...]", help="Default: the paper's sizes.")
    ] = None,
    method: Annotated[str, Option(metavar="NAME", help="A heuristic, or module:name.")] = "ga-pso",
    factor: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B,C", help="A parameter's levels; default the paper's."),
    ] = None,
    out: Annotated[str, Option(metavar="DIR", help="The study folder.")] = "tuning",
    seeds: Seeds = 3,
    time_limit: TimeLimit = 30,
    assignments: Assignments = None,
    threads: Threads = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    retry_failed: RetryFailed = False,
    strict: Strict = False,
    plugin: Plugins = None,
) -> None:
    """Choose a heuristic's parameters by Taguchi's method."""
    from lotsched.cli.studies import run_tune

    limits = {"time_limit": time_limit, "gap": 1e-4, "threads": threads}
    where = {"jobs": jobs, "scheduler": scheduler, "retry_failed": retry_failed, "strict": strict}
    raise typer.Exit(
        run_tune(sources or [], method, factor, seeds, assignments, limits, out, where)
    )
