"""The command line's root, with the general commands and their options.

A command's docstring is its `--help` text. Each command imports its implementation only when it
runs, so that `--help` loads no slow library.
"""

from typing import Annotated

import typer
from typer import Argument, Option

import lotsched
from lotsched.cli import planner_commands, study_commands
from lotsched.cli.options import (
    AllThreads,
    AsJson,
    Assignments,
    Gap,
    InFull,
    LpBound,
    PlanFile,
    Plugins,
    Seed,
    SolverName,
    SolverOptions,
    Source,
    Strict,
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
app.add_typer(planner_commands.app)
app.add_typer(study_commands.app)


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
