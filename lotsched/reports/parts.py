"""The tables, sections and summary lines of a result's reports, and the format of numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import cast

from lotsched.problems.fields import Record, assignments
from lotsched.problems.notes import listing
from lotsched.problems.result import OrderOutcome, Result
from lotsched.problems.verdict import Shortage

MOST_SHORTAGES = 4  # that a summary names


@dataclass(frozen=True)
class Table:
    """A table of formatted cells, for the terminal, a page, a workbook or LaTeX."""

    header: tuple[str, ...]
    rows: Sequence[Sequence[str | list[str]]]  # a list is a cell of several entries, in order
    numeric: tuple[int, ...] = ()  # the columns to align on the right
    best: frozenset[tuple[int, int]] = frozenset()  # cells to stress, by row and column
    means: int = 0  # how many of the last rows are means of the others
    keys: int | None = None  # how many leading columns name the rows, if that is known


@dataclass(frozen=True)
class Section:
    """One section of a page, with a chart, a table, both or neither."""

    title: str
    caption: str
    svg: str | None = None
    table: Table | None = None
    formula: str = ""
    files: Mapping[str, str] = field(default_factory=dict)  # links, by their text


def grouped_header(header: tuple[str, ...]) -> tuple[list[tuple[str, int]], list[str]]:
    """Split columns named "group: name" into the two rows of a header.

    Returns:
        The groups with their numbers of columns, or an empty list if no column has a group, and the
        names.
    """
    split = [name.rpartition(": ") for name in header]
    groups: list[tuple[str, int]] = []
    for group, _, _ in split:
        is_same = bool(groups) and groups[-1][0] == group
        groups.append((group, groups.pop()[1] + 1 if is_same else 1))
    return groups if any(group for group, _ in groups) else [], [name for _, _, name in split]


def amount(value: float | None) -> str:
    """Format a number with two decimals or four significant digits, whichever is more.

    Trailing zeros are dropped.
    """
    if value is None:
        return "none"
    if abs(value) < 1e-9:
        return "0"
    decimals = max(2, 3 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}".rstrip("0").removesuffix(".")


def percent(gap: float | None) -> str:
    """Format a relative gap as a percentage."""
    if gap is None:
        return "none"
    # A small gap that is not closed must not read as 0.00%.
    return f"{gap:.2%}" if gap >= 1e-3 or gap < 5e-7 else f"{gap:.4%}"


def label(name: str) -> str:
    """Return an identifier as words."""
    return name.replace("_", " ")


def cost_by_part(costs: Mapping[str, float], in_words: bool = False) -> str:
    """Return the total cost as the sum of its parts, named by their keys or `in_words`."""
    if len(costs) == 1:
        [(name, cost)] = costs.items()
        return f"{amount(cost)} ({label(name)})"
    parts = " + ".join(
        f"{label(name) if in_words else name} {amount(cost)}" for name, cost in costs.items()
    )
    return f"{amount(sum(costs.values()))} = {parts}"


def objective_line(
    name: str, costs: Mapping[str, float], in_words: bool = False
) -> tuple[str, str]:
    """Return the summary's line for the objective, without stating its name twice."""
    is_named_twice = [name] == list(map(label, costs)) and name != "cost"
    return name, amount(sum(costs.values())) if is_named_twice else cost_by_part(costs, in_words)


def measure_lines(measures: Mapping[str, float]) -> list[tuple[str, str]]:
    """Return a labelled line for each of a plan's measures."""
    return [(label(name), amount(value)) for name, value in measures.items()]


def settings_in_words(settings: Record) -> list[str]:
    """Return a line for each setting that has a value, with what it means."""
    lines = []
    for name, definition in type(settings).model_fields.items():
        if (value := getattr(settings, name)) is None:
            continue
        if isinstance(value, bool):
            value = "yes" if value else "no"
        elif isinstance(value, float):
            value = amount(value)
        meaning = f" ({definition.description})" if definition.description else ""
        lines.append(f"{label(name)}: {value}{meaning}")
    return lines


def shortage_lines(shortages: Sequence[Shortage]) -> list[tuple[str, str]]:
    """Return one line that names the costliest shortages, or none if there are no shortages."""
    if not shortages:
        return []
    dearest = sorted(shortages, key=lambda each: -each.cost)
    named = (f"{each.item} in {each.period} ({_late_and_lost(each)})" for each in dearest)
    total = amount(sum(each.cost for each in shortages))
    return [("late or lost", f"costs {total}: {listing(named, MOST_SHORTAGES)}")]


def _late_and_lost(shortage: Shortage) -> str:
    parts = {"late": shortage.late, "lost": shortage.lost}
    return ", ".join(f"{amount(units)} {how}" for how, units in parts.items() if units)


def shortage_table(shortages: Sequence[Shortage]) -> Table:
    """Return a row for each item and period with backlog or lost sales."""
    rows = [(s.item, s.period, *map(amount, (s.late, s.lost, s.cost))) for s in shortages]
    return Table(("item", "period", "late", "lost", "cost"), rows, numeric=(2, 3, 4))


def order_table(orders: Sequence[OrderOutcome]) -> Table:
    """Return a row for each order, with when it is due and when it ships."""
    header = ("order", "customer", "item", "quantity", "due", "promised", "late", "lost")
    rows = [
        (
            each.order,
            each.customer or "",
            each.item,
            amount(each.quantity),
            each.due,
            each.promised or "never",
            amount(each.late),
            amount(each.lost),
        )
        for each in orders
    ]
    return Table(header, rows, numeric=(3, 6, 7))


def summary(result: Result, name: str | None) -> list[tuple[str, str]]:
    """Return the result as a few labelled lines.

    `name` is the objective's name. None asks for the lines for a pipe, which stay the same from
    version to version, since scripts read them.
    """
    objective_name = name or "cost"
    is_piped = name is None
    lines = [("status", f"{result.status}: {_meaning(result, objective_name)}")]
    lines += [("note", note) for note in result.notes]
    if result.costs is not None:
        lines.append(objective_line(objective_name, result.costs, in_words=not is_piped))
    if result.status != "infeasible":
        lines += [("bound", amount(result.bound)), ("gap", percent(result.gap))]
    if result.bound_by and not is_piped:
        lines.append(("bound by", result.bound_by))
    lines += measure_lines(result.measures) + shortage_lines(result.shortages)
    solver = f" on {result.solver}" if result.solver else ""
    lines.append(("method", f"{result.method}{solver}, seed {result.seed}"))
    if start := result.start:
        verdict = {True: ", accepted by the solver", False: ", refused by the solver", None: ""}
        cost = (
            "no valid plan"
            if start.objective is None
            else f"{objective_name} {amount(start.objective)}"
        )
        repaired = (
            ""
            if start.repaired_objective is None
            else f"; repaired, {amount(start.repaired_objective)}"
        )
        lines.append(("start", f"{start.source}, {cost}{verdict[start.accepted]}{repaired}"))
    is_asked = result.move_cost or (not result.change_cost and (result.frozen or not is_piped))
    if result.moved_lots is not None and is_asked:
        charge = f", at a move cost of {amount(result.move_cost)}" * bool(result.move_cost)
        lines.append(("moved lots", f"{result.moved_lots:,}{charge}"))
    if result.changed_lots is not None:
        charge = f"at a change cost of {amount(result.change_cost)}"
        lines.append(("changed lots", f"{result.changed_lots:,}, {charge}"))
    if model := result.changed_model:
        figures = f"objective {amount(model.objective)}, bound {amount(model.bound)}"
        lines.append(("changed model", f"{model.status}, {figures}"))
    if result.solver_options:
        lines.append(("solver options", assignments(result.solver_options)))
    if "lp_bound" in result.statistics:
        lines.append(("LP bound", amount(cast(float, result.statistics["lp_bound"]))))
    time = f"{result.seconds:.2f} s" + ", stopped by Ctrl-C" * result.interrupted
    if result.compile_seconds:
        time += f", after {result.compile_seconds:.1f} s of one-time compilation"
    return [*lines, ("time", time)]


def _meaning(result: Result, objective_name: str) -> str:
    """Return what the result's status means, in a planner's words."""
    is_cost = objective_name.startswith("cost")
    better = "cheaper" if is_cost else "shorter"
    if result.status == "feasible":
        if result.gap is None:
            return "the plan passed the check; nothing is proven about better ones"
        beats = "costs less" if is_cost else "is shorter"
        return f"the plan passed the check, and no plan {beats} than the bound"
    return {
        "optimal": f"the plan passed the check, and none is more than 0.01% {better}",
        "infeasible": "it is proven that no plan exists",
        "unknown": "no plan was found, and it is not proven that there is none",
    }[result.status]
