"""The commands and their options. Each imports its work when it runs, so `--help` is quick."""

from typing import Annotated

import typer
from typer import Argument, Option

import lotsched
from lotsched.cli import replanning_commands, study_commands
from lotsched.cli.options import (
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
    threads: Annotated[int | None, Option(metavar="N", help="Cores to use; default all.")] = None,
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
    in_full: InFull = False,
    plugin: Plugins = None,
) -> None:
    """Find a checked plan, with its bound and gap."""
    from lotsched.cli.solve import run_solve

    limits = {"time_limit": time_limit, "gap": gap, "seed": seed, "threads": threads}
    asked: dict[str, object] = {
        "strict": strict,
        "solver_options": solver_option,
        "log": log,
        "lp_bound": lp_bound,
    }
    asked |= {"freeze": freeze, "through": through, "move_cost": move_cost}
    status = run_solve(
        source, method, solver, start, limits | asked, assignments, out, report, as_json, in_full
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
    """Cost a plan and list every rule that it breaks."""
    from lotsched.cli.check import run_check

    flags = {"as_json": as_json, "strict": strict, "is_retimed": retime, "in_full": in_full}
    raise typer.Exit(run_check(source, plan_file, assignments, out, **flags))


app.command()(replanning_commands.roll)
app.command()(replanning_commands.diff)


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
    raise typer.Exit(run_verify(formulation, targets, assignments, options, out, as_json))


for command in (
    study_commands.compare,
    study_commands.report,
    study_commands.study,
    study_commands.tune,
):
    app.command()(command)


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
    strict: Strict = False,
    plugin: Plugins = None,
) -> None:
    """Go between JSON, workbook and CSV folder. An example gives a template."""
    from lotsched.cli.files import run_convert

    run_convert(source, out, to, strict)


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
