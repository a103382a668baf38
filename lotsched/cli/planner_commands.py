"""The commands of a planner's week, and their options."""

import gc
from typing import Annotated

import typer
from typer import Argument, Option

from lotsched.cli.options import (
    AllThreads,
    AsJson,
    Assignments,
    InFull,
    PlanFile,
    Plugins,
    Seed,
    SolverName,
    Source,
    Strict,
    TimeLimit,
)

app = typer.Typer()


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
    # This short command spends most of its time importing and reading, which leave little garbage.
    gc.disable()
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
