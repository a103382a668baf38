"""The pieces that a problem hands to the terminal and the report page, and how numbers look."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import cast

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


def objective_line(name: str, costs: Mapping[str, float]) -> tuple[str, str]:
    is_named_twice = [name] == list(map(label, costs)) and name != "cost"
    return name, amount(sum(costs.values())) if is_named_twice else cost_by_part(costs)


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


def summary(result: Result, name: str | None) -> list[tuple[str, str]]:
    """The result in a few labelled lines. Without a name for the objective they are for a pipe,
    whose readers count on the lines that there have always been.
    """
    objective_name, is_piped = name or "cost", name is None
    lines = [("status", f"{result.status}: {_meaning(result, objective_name)}")]
    lines += [("note", note) for note in result.notes]
    if result.costs is not None:
        lines.append(objective_line(objective_name, result.costs))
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
    if result.moved_lots is not None and (result.frozen or result.move_cost or not is_piped):
        charge = f", at a move cost of {amount(result.move_cost)}" * bool(result.move_cost)
        lines.append(("moved lots", f"{result.moved_lots:,}{charge}"))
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
