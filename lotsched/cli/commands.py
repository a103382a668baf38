"""The commands and their options.

A command's docstring is its `--help` text. Each command imports its implementation only when it
runs, so that `--help` loads no slow library.
"""

from typing import Annotated

import typer
from typer import Argument, Option

import lotsched
from lotsched.cli.options import (
    TARGET_HELP,
    AllThreads,
    AsJson,
    Assignments,
    Gap,
    InFull,
    InstanceParameters,
    Jobs,
    LpBound,
    PlanFile,
    Plugins,
    Reference,
    RetryFailed,
    Scheduler,
    Seed,
    Seeds,
    SolverName,
    SolverOptions,
    Source,
    Strict,
    Threads,
    TimeLimit,
)

app = typer.Typer(
    help="Production lot sizing and scheduling: checked plans with proven gaps.",
    epilog="Exit status: 0 with a plan, 1 without one or with violations, 2 for bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"lotsched {lotsched.__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
    plugin: Plugins = None,
) -> None:
    pass


@app.command()
def solve(
    source: Source,
    method: Annotated[str, Option(metavar="NAME", help="See 'list', or module:name.")] = "auto",
    solver: SolverName = "highs",
    time_limit: TimeLimit = 30,
    gap: Gap = 1e-4,
    seed: Seed = 0,
    threads: AllThreads = None,
    start: Annotated[
        str | None, Option(metavar="METHOD|PLANFILE", help="A heuristic or plan to start from.")
    ] = None,
    assignments: Assignments = None,
    out: Annotated[str | None, Option(metavar="FILE", help="Save it: .xlsx or .json.")] = None,
    report: Annotated[str | None, Option(metavar="FILE.html", help="Write a report.")] = None,
    as_json: AsJson = False,
    strict: Strict = False,
    solver_option: SolverOptions = None,
    log: Annotated[str | None, Option(metavar="FILE.log", help="Save the solver's log.")] = None,
    lp_bound: LpBound = False,
    freeze: Annotated[
        str | None, Option(metavar="PLANFILE", help="Keep its lots, up to --through.")
    ] = None,
    through: Annotated[str | None, Option(metavar="PERIOD", help="The last frozen period.")] = None,
    move_cost: Annotated[
        float, Option(metavar="X", help="Charge each lot that the old plan lacks.")
    ] = 0,
    change_cost: Annotated[
        float, Option(metavar="X", help="Charge each lot that differs from the old plan.")
    ] = 0,
    flex: Annotated[
        bool, Option("--flex", help="Let frozen lots change their quantities, to fit.")
    ] = False,
    in_full: InFull = False,
    plugin: Plugins = None,
) -> None:
    """Find a checked plan, with its bound and gap."""
    from lotsched.cli.solve import run_solve

    arguments = {
        "time_limit": time_limit,
        "gap": gap,
        "seed": seed,
        "threads": threads,
        "strict": strict,
        "solver_options": solver_option,
        "log": log,
        "lp_bound": lp_bound,
        "freeze": freeze,
        "through": through,
        "move_cost": move_cost,
        "change_cost": change_cost,
        "flex": flex,
    }
    status = run_solve(
        source,
        method=method,
        solver=solver,
        start=start,
        arguments=arguments,
        assignments=assignments,
        out=out,
        report=report,
        as_json=as_json,
        in_full=in_full,
    )
    raise typer.Exit(status)


@app.command()
def check(
    source: Source,
    plan_file: PlanFile,
    assignments: Assignments = None,
    as_json: AsJson = False,
    strict: Strict = False,
    retime: Annotated[
        bool, Option("--retime", help="Work out the times from the order first.")
    ] = False,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Save the plan with its new times.")
    ] = None,
    in_full: InFull = False,
    plugin: Plugins = None,
) -> None:
    """Cost a plan, and list every rule that it or a timetable breaks."""
    from lotsched.cli.check import run_check

    status = run_check(
        source,
        plan_file,
        assignments,
        out,
        as_json=as_json,
        strict=strict,
        is_retimed=retime,
        in_full=in_full,
    )
    raise typer.Exit(status)


@app.command("import")
def import_(
    source: Annotated[
        str,
        Argument(
            metavar="MAPPING",
            help="A .toml file, or frepple, odoo or erpnext. With --draft, a folder.",
        ),
    ],
    out: Annotated[str | None, Option(metavar="FILE", help="The factory: .xlsx or .json.")] = None,
    today: Annotated[
        str | None, Option(metavar="DATE", help="The first day of the horizon.")
    ] = None,
    folder: Annotated[str | None, Option(metavar="DIR", help="Where the exports are.")] = None,
    draft: Annotated[bool, Option("--draft", help="Write a first mapping for the folder.")] = False,
    strict: Strict = False,
) -> None:
    """Read an ERP system's exports as a factory."""
    from lotsched.cli.importing import run_draft, run_import

    if draft:
        run_draft(source, out)
    else:
        run_import(source, out, today, folder, strict)


@app.command()
def roll(
    source: Source,
    plan_file: PlanFile,
    through: Annotated[str, Option(metavar="PERIOD", help="The last period that is over.")],
    out: Annotated[str, Option(metavar="FILE", help="The next instance: .xlsx or .json.")],
    add: Annotated[int, Option(metavar="N", help="Append so many periods.")] = 0,
    stock: Annotated[
        str | None, Option(metavar="FILE", help="The counted stock: item, quantity, expires.")
    ] = None,
    assignments: Assignments = None,
    strict: Strict = False,
    plugin: Plugins = None,
) -> None:
    """Write the instance that is left after some periods."""
    from lotsched.cli.replanning import run_roll

    run_roll(source, plan_file, through, out, add, stock, assignments, strict)


@app.command()
def diff(
    before: Annotated[str, Argument(metavar="A", help="The earlier result or plan.")],
    after: Annotated[str, Argument(metavar="B", help="The later one.")],
    report: Annotated[str | None, Option(metavar="FILE.html", help="Write a page.")] = None,
    as_json: AsJson = False,
    in_full: InFull = False,
    plugin: Plugins = None,
) -> None:
    """Show what changed between two results."""
    from lotsched.cli.replanning import run_diff

    run_diff(before, after, report=report, as_json=as_json, in_full=in_full)


@app.command()
def timetable(
    source: Source,
    plan_file: PlanFile,
    through: Annotated[
        str | None, Option(metavar="PERIOD", help="The last period to time; default all.")
    ] = None,
    time_limit: TimeLimit = 30,
    seed: Seed = 0,
    threads: AllThreads = None,
    out: Annotated[str | None, Option(metavar="FILE", help="Run lists: .xlsx, or .json.")] = None,
    report: Annotated[str | None, Option(metavar="FILE.html", help="Write a page.")] = None,
    assignments: Assignments = None,
    as_json: AsJson = False,
    strict: Strict = False,
    in_full: InFull = False,
) -> None:
    """Give a plan's lots clock times: a run list for each line."""
    from lotsched.cli.planning import Inputs, run_timetable

    budget = {"time_limit": time_limit, "seed": seed, "threads": threads}
    inputs = Inputs(source, plan_file, assignments, strict)
    raise typer.Exit(run_timetable(inputs, through, budget, out, report, as_json, in_full))


@app.command()
def why(
    source: Source,
    plan_file: PlanFile,
    name: Annotated[str, Argument(metavar="ORDER|ITEM", help="An order's number, or an item.")],
    assignments: Assignments = None,
    as_json: AsJson = False,
    strict: Strict = False,
) -> None:
    """Say why an order or an item is late."""
    from lotsched.cli.planning import Inputs, run_why

    run_why(Inputs(source, plan_file, assignments, strict), name, as_json)


@app.command()
def promise(
    source: Source,
    plan_file: PlanFile,
    item: Annotated[str, Option(metavar="NAME", help="What the customer wants.")],
    quantity: Annotated[float, Option(metavar="Q", help="How much.")],
    due: Annotated[str, Option(metavar="DATE", help="By when: a date or a period.")],
    time_limit: TimeLimit = 8,
    seed: Seed = 0,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Save the plan for that date, or the earliest.")
    ] = None,
    assignments: Assignments = None,
    as_json: AsJson = False,
    strict: Strict = False,
) -> None:
    """Say when a new order could ship, and what its date would cost."""
    from lotsched.cli.planning import Inputs, run_promise

    inquiry = {"item": item, "quantity": quantity, "due": due}
    budget = {"time_limit": time_limit, "seed": seed}
    inputs = Inputs(source, plan_file, assignments, strict)
    raise typer.Exit(run_promise(inputs, inquiry | budget, out, as_json))


@app.command("what-if")
def what_if(
    base: Annotated[str, Argument(metavar="BASE", help="An instance file, folder or example.")],
    changed: Annotated[str, Argument(metavar="CHANGED", help="The same with the change.")],
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For all of it.")] = 30,
    solver: SolverName = "highs",
    seed: Seed = 0,
    threads: AllThreads = None,
    out: Annotated[str | None, Option(metavar="FILE", help="Save the result of CHANGED.")] = None,
    report: Annotated[
        str | None, Option(metavar="FILE.html", help="Write a page on what differs.")
    ] = None,
    as_json: AsJson = False,
    strict: Strict = False,
    plugin: Plugins = None,
) -> None:
    """Say what a change to the data costs, with its proven range."""
    from lotsched.cli.planning import run_what_if

    options = {"time_limit": time_limit, "solver": solver, "seed": seed, "threads": threads}
    raise typer.Exit(run_what_if(base, changed, options, out, report, as_json, strict))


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


@app.command("list")
def list_all(
    as_json: AsJson = False,
    plugin: Plugins = None,
) -> None:
    """Show the problems, methods, parameters, examples and solvers."""
    from lotsched.cli.listing import run_list

    run_list(as_json)


@app.command()
def convert(
    source: Annotated[str, Argument(metavar="IN", help="An instance, plan, result or example.")],
    out: Annotated[str, Argument(metavar="OUT", help="FILE.xlsx, FILE.json or a folder for CSV.")],
    to: Annotated[
        str | None, Option(metavar="PROBLEM", help="Make it an instance of this problem.")
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="Draw the data that a variant adds, from this seed.")
    ] = None,
    assignments: Assignments = None,
    strict: Strict = False,
    plugin: Plugins = None,
) -> None:
    """Go between JSON, workbook and CSV folder. An example gives a template."""
    from lotsched.cli.files import run_convert

    run_convert(source, out, to, seed, assignments, strict)


@app.command()
def generate(
    problem: Annotated[str, Argument(metavar="PROBLEM", help="See 'list'.")],
    seed: Seed = 0,
    assignments: Assignments = None,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Save the instance; default print it.")
    ] = None,
    plugin: Plugins = None,
) -> None:
    """Draw a random instance."""
    from lotsched.cli.files import run_generate

    run_generate(problem, seed, assignments, out)


@app.command()
def export(
    source: Source,
    model_file: Annotated[str, Argument(metavar="MODEL.lp|MODEL.mps", help="The file to write.")],
    method: Annotated[str, Option(metavar="NAME", help="mip, mip-paper or module:name.")] = "mip",
    assignments: Assignments = None,
    strict: Strict = False,
    plugin: Plugins = None,
) -> None:
    """Write a model as an LP or MPS file."""
    from lotsched.cli.files import run_export

    run_export(source, model_file, method, assignments, strict)


@app.command("compile")
def compile_loops(
    threads: Annotated[
        int | None, Option(metavar="N", min=1, help="Cores to use; default all.")
    ] = None,
) -> None:
    """Compile all search loops now, so that no solve has to."""
    from lotsched.cli.compiling import run_compile

    run_compile(threads)
