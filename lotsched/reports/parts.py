"""The pieces that a problem hands to the terminal and the report page, and how numbers look."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

from lotsched.problems.fields import assignments
from lotsched.problems.notes import listing
from lotsched.problems.result import Result
from lotsched.problems.verdict import Shortage

MOST_SHORTAGES = 4  # in a summary


@dataclass(frozen=True)
class Table:
    header: tuple[str, ...]
    rows: Sequence[Sequence[str | list[str]]]  # a list is a cell of several entries, in order
    numeric: tuple[int, ...] = ()  # the columns to align on the right
    best: frozenset[tuple[int, int]] = frozenset()  # cells to stress, by row and column
    means: int = 0  # how many of the last rows are means of the others


@dataclass(frozen=True)
class Section:
    title: str
    caption: str
    svg: str | None = None
    table: Table | None = None
    formula: str = ""
    files: Mapping[str, str] = field(default_factory=dict)  # links, by their text


def grouped_header(header: tuple[str, ...]) -> tuple[list[tuple[str, int]], list[str]]:
    """From columns named "group: name": the groups with their widths, if any, and the names."""
    split = [name.rpartition(": ") for name in header]
    groups: list[tuple[str, int]] = []
    for group, _, _ in split:
        is_same = bool(groups) and groups[-1][0] == group
        groups.append((group, groups.pop()[1] + 1 if is_same else 1))
    return groups if any(group for group, _ in groups) else [], [name for _, _, name in split]


def amount(value: float | None) -> str:
    """Two decimals, or four significant digits if that is more, without trailing zeros."""
    if value is None:
        return "none"
    if abs(value) < 1e-9:
        return "0"
    decimals = max(2, 3 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}".rstrip("0").removesuffix(".")


def percent(gap: float | None) -> str:
    if gap is None:
        return "none"
    # A small gap that is not closed must not read as 0.00%.
    return f"{gap:.2%}" if gap >= 1e-3 or gap < 5e-7 else f"{gap:.4%}"


def label(name: str) -> str:
    return name.replace("_", " ")


def cost_by_part(costs: Mapping[str, float]) -> str:
    if len(costs) == 1:
        [(name, cost)] = costs.items()
        return f"{amount(cost)} ({label(name)})"
    parts = " + ".join(f"{name} {amount(cost)}" for name, cost in costs.items())
    return f"{amount(sum(costs.values()))} = {parts}"


def measure_lines(measures: Mapping[str, float]) -> list[tuple[str, str]]:
    return [(label(name), amount(value)) for name, value in measures.items()]


def shortage_lines(shortages: Sequence[Shortage]) -> list[tuple[str, str]]:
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
    rows = [(s.item, s.period, *map(amount, (s.late, s.lost, s.cost))) for s in shortages]
    return Table(("item", "period", "late", "lost", "cost"), rows, numeric=(2, 3, 4))


def summary(result: Result) -> list[tuple[str, str]]:
    """The result in a few labelled lines."""
    lines = [("status", f"{result.status}: {_meaning(result)}")]
    lines += [("note", note) for note in result.notes]
    if result.costs is not None:
        lines.append(("cost", cost_by_part(result.costs)))
    if result.status != "infeasible":
        lines += [("bound", amount(result.bound)), ("gap", percent(result.gap))]
    lines += measure_lines(result.measures) + shortage_lines(result.shortages)
    solver = f" on {result.solver}" if result.solver else ""
    lines.append(("method", f"{result.method}{solver}, seed {result.seed}"))
    if start := result.start:
        verdict = {True: ", accepted by the solver", False: ", refused by the solver", None: ""}
        cost = "no valid plan" if start.objective is None else f"cost {amount(start.objective)}"
        lines.append(("start", f"{start.source}, {cost}{verdict[start.accepted]}"))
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


def sheets_to_read(result: Result, plan: Table | None) -> dict[str, list[list[Any]]]:
    """What the terminal shows, for a workbook."""
    caution = ["as solved", "Only lotsched check costs an edited plan; these sheets do not follow."]
    sheets: dict[str, list[list[Any]]] = {"summary": [caution, *map(list, summary(result))]}
    shortages = shortage_table(result.shortages) if result.shortages else None
    for name, table in {"overview": plan, "shortages": shortages}.items():
        if table is not None:
            rows = ([_as_cell(c, k in table.numeric) for k, c in enumerate(r)] for r in table.rows)
            sheets[name] = [list(table.header), *rows]
    return sheets


def _as_cell(cell: str | list[str], is_numeric: bool) -> str | float:
    if not isinstance(cell, str):
        return "  ".join(cell)
    return float(cell.replace(",", "")) if is_numeric and cell[-1:].isdigit() else cell


def _meaning(result: Result) -> str:
    if result.status == "feasible":
        if result.gap is None:
            return "the plan passed the check; nothing is proven about better ones"
        return "the plan passed the check, and no plan costs less than the bound"
    return {
        "optimal": "the plan passed the check, and none is more than 0.01% cheaper",
        "infeasible": "it is proven that no plan exists",
        "unknown": "no plan was found, and it is not proven that there is none",
    }[result.status]
