"""The commands that run studies or test formulations, and their options."""

from typing import Annotated

import typer
from typer import Argument, Option

from lotsched.cli.options import (
    TARGET_HELP,
    AsJson,
    Assignments,
    Gap,
    InstanceParameters,
    Jobs,
    LpBound,
    Plugins,
    Reference,
    RetryFailed,
    Scheduler,
    Seed,
    Seeds,
    SolverName,
    SolverOptions,
    Strict,
    Threads,
    TimeLimit,
)

app = typer.Typer()


@app.command()
def verify(
    formulation: Annotated[str, Argument(metavar="FORMULATION", help="module:name, or a method.")],
    targets: Annotated[
        list[str], Argument(metavar="PROBLEM|FILE...", help="A problem to draw from, or instances.")
    ],
    solver: SolverName = "highs",
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For all of it.")] = 40,
    seed: Seed = 0,
    assignments: Assignments = None,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Save the instance it fails on.")
    ] = None,
    as_json: AsJson = False,
    strict: Strict = False,
    plugin: Plugins = None,
) -> None:
    """Hunt for the smallest instance on which a formulation is wrong."""
    from lotsched.cli.verify import run_verify

    options = {"solver": solver, "time_limit": time_limit, "seed": seed, "strict": strict}
    status = run_verify(
        formulation, targets, assignments, options=options, out=out, as_json=as_json
    )
    raise typer.Exit(status)


@app.command()
def compare(
    sources: Annotated[
        list[str],
        Argument(
            metavar="FILE|EXAMPLE|PROBLEM...", help="The instances, or a problem to draw from."
        ),
    ],
    methods: Annotated[str, Option(metavar="A,B", help="Names from 'list', or module:name.")],
    out: Annotated[str, Option(metavar="DIR", help="The study folder; its runs are not repeated.")],
    solvers: Annotated[str, Option(metavar="A,B", help="For the methods that use one.")] = "highs",
    starts: Annotated[
        str, Option(metavar="A,B", help="Also start models and fix-and-optimize from these.")
    ] = "",
    seeds: Seeds = 1,
    time_limit: TimeLimit = 30,
    gap: Gap = 1e-4,
    assignments: Assignments = None,
    grid: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B", help="Try each value of a setting, parameter or option."),
    ] = None,
    draws: Annotated[
        int | None, Option(metavar="N", help="Instances for each point of a generator's grid.")
    ] = None,
    instance_parameters: InstanceParameters = None,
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

    limits = {
        "time_limit": time_limit,
        "gap": gap,
        "threads": threads,
        "lp_bound": lp_bound,
        "logs": logs,
    }
    execution = {
        "jobs": jobs,
        "scheduler": scheduler,
        "retry_failed": retry_failed,
        "strict": strict,
    }
    status = run_compare(
        sources,
        methods=methods,
        solvers=solvers,
        starts=starts,
        seeds=seeds,
        assignments=assignments,
        grid=grid,
        solver_options=solver_option,
        limits=limits,
        target=target,
        reference=reference,
        draws=draws,
        instance_parameters=instance_parameters,
        out=out,
        execution=execution,
    )
    raise typer.Exit(status)


@app.command()
def report(
    folder: Annotated[str, Argument(metavar="DIR", help="A study folder.")],
    target: Annotated[float | None, Option(metavar="G", help=TARGET_HELP)] = None,
    reference: Reference = None,
    recheck: Annotated[
        bool, Option("--recheck", help="Check every stored plan and bound first.")
    ] = False,
    plugin: Plugins = None,
) -> None:
    """Write a study's report again, without solving."""
    from lotsched.cli.auditing import run_recheck
    from lotsched.cli.studies import run_report

    raise typer.Exit((run_recheck if recheck else run_report)(folder, target, reference))


@app.command()
def rerun(
    folder: Annotated[str, Argument(metavar="DIR", help="A study folder; it is only read.")],
    out: Annotated[str, Option(metavar="DIR", help="The folder for the new runs.")],
    methods: Annotated[
        str, Option(metavar="A,B", help="Your own, as module:name or NAME=module:name.")
    ] = "",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    retry_failed: RetryFailed = False,
    plugin: Plugins = None,
) -> None:
    """Run a study again, and say what differs. It imports the code that the folder names."""
    from lotsched.cli.auditing import run_rerun

    execution = {"jobs": jobs, "scheduler": scheduler, "retry_failed": retry_failed}
    raise typer.Exit(run_rerun(folder, out, methods, execution))


@app.command()
def table(
    source: Annotated[str, Argument(metavar="DIR|RUNS.csv", help="A study folder, or its runs.")],
    rows: Annotated[
        str, Option(metavar="A,B", help="Columns of the runs to group by.")
    ] = "instance",
    columns: Annotated[
        str | None, Option(metavar="A,B", help="The same across, or none; default method.")
    ] = None,
    values: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="Measures, columns or module:name; default study_gap,seconds,proven,timeouts.",
        ),
    ] = None,
    where: Annotated[
        list[str] | None, Option(metavar="NAME=A,B", help="Only the runs with such a value.")
    ] = None,
    instance_parameters: InstanceParameters = None,
    means: Annotated[bool, Option("--means/--no-means", help="End with a row of means.")] = True,
    lowest: Annotated[
        str | None, Option(metavar="A,B", help="Values whose lowest is best.")
    ] = None,
    highest: Annotated[str | None, Option(metavar="A,B", help="The same for the highest.")] = None,
    decimals: Annotated[
        list[str] | None, Option(metavar="VALUE=N", help="Print so many decimals.")
    ] = None,
    caption: Annotated[str | None, Option(metavar="TEXT", help="The table's caption.")] = None,
    label: Annotated[str, Option(metavar="NAME", help="Its label in LaTeX.")] = "tab:results",
    out: Annotated[
        list[str] | None, Option(metavar="FILE", help="Save it: .tex, .csv, .xlsx or .md.")
    ] = None,
    plugin: Plugins = None,
) -> None:
    """Group a study's runs into a table for a paper."""
    from lotsched.cli.tables import run_table

    lists = {
        "rows": rows,
        "columns": columns,
        "values": values,
        "lowest": lowest,
        "highest": highest,
    }
    options = {
        "instance_parameters": instance_parameters,
        "means": means,
        "caption": caption,
        "label": label,
    }
    run_table(source, lists, where or [], decimals, options, out or [])


@app.command()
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

    execution = {"jobs": jobs, "scheduler": scheduler, "retry_failed": retry_failed}
    status = run_study(
        problem, is_full=full, solver=solver, time_limit=time_limit, out=out, execution=execution
    )
    raise typer.Exit(status)


@app.command()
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
    solver: SolverName = "highs",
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
    execution = {
        "jobs": jobs,
        "scheduler": scheduler,
        "retry_failed": retry_failed,
        "strict": strict,
    }
    status = run_tune(
        sources or [],
        method=method,
        factors=factor,
        seeds=seeds,
        assignments=assignments,
        solver=solver,
        limits=limits,
        out=out,
        execution=execution,
    )
    raise typer.Exit(status)
