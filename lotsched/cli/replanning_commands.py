"""The options of `roll` and `diff`."""

from typing import Annotated

from typer import Argument, Option

from lotsched.cli.options import AsJson, Assignments, InFull, PlanFile, Plugins, Source, Strict


def roll(
    source: Source,
    plan_file: PlanFile,
    through: Annotated[str, Option(metavar="PERIOD", help="The last period that is over.")],
    out: Annotated[str, Option(metavar="FILE", help="The next instance: .xlsx or .json.")],
    add: Annotated[int, Option(metavar="N", help="Append so many periods.")] = 0,
    assignments: Assignments = None,
    strict: Strict = False,
    plugin: Plugins = None,
) -> None:
    """Write the instance that is left after some periods."""
    from lotsched.cli.replanning import run_roll

    run_roll(source, plan_file, through, out, add, assignments, strict)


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

    run_diff(before, after, report, as_json, in_full)
