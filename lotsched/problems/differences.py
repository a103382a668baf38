"""The differences between two plans: their costs, and the lots added, dropped, moved or resized.

Lots are matched in two steps. The first pairs the lots that have stayed: those with the same item,
line and period or, in a problem without periods, those that `difflib.SequenceMatcher` aligns in the
two sequences of a line. Such a pair is unchanged or resized, or has moved if it is not among the
most lots of its line and period that keep their order. The second step greedily pairs the other
lots of each item as moves, the nearest first. What is left over was dropped or added.

Where a week has become days, or the other way round, the lots are compared for the whole week.
"""

import bisect
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Literal, NamedTuple

from lotsched.core.html import card
from lotsched.problems.base import Plan
from lotsched.problems.lots import Entry, LotColumns, Place
from lotsched.problems.names import numbered
from lotsched.problems.notes import listing
from lotsched.problems.period_matching import OldPeriods, Span, spans_by_name, spans_of, targets_of
from lotsched.problems.result import EDITED, OrderOutcome, Result
from lotsched.problems.validation import row_kind

Kind = Literal["added", "dropped", "moved", "resized"]
KINDS: tuple[Kind, ...] = ("added", "dropped", "moved", "resized")
# Quantities that differ by less than both of these look the same in a table, and count as equal.
ROUNDING = 0.01
ROUNDING_SHARE = 1e-3


class Lot(NamedTuple):
    """The place and size of a lot in one of two compared plans.

    Attributes:
        line: The line or machine, or "" if the problem has only one.
        period: The period, or "" if the problem has none.
        position: The lot's place in the sequence of its line and period, counted from 1.
        quantity: The amount made, or None if the problem has no quantities.
    """

    line: str
    period: str
    position: int
    quantity: float | None


@dataclass(frozen=True)
class LotChange:
    """The change to one lot between two plans.

    Attributes:
        kind: "added", "dropped", "moved" or "resized". A moved lot has another line, period or
            place in the order, and may have changed its size too.
        item: The item, operation, part or product that the lot makes.
        before: The lot in the first plan, or None if it was added.
        after: The lot in the second plan, or None if it was dropped.
    """

    kind: Kind
    item: str
    before: Lot | None
    after: Lot | None


@dataclass(frozen=True)
class RowChange:
    """The change to one quantity that is no lot, such as a purchase.

    Attributes:
        table: The plan's table, such as "purchases".
        row: The names that identify the row, by column.
        before: The quantity in the first plan, or 0 if it has no such row.
        after: The same for the second plan.
    """

    table: str
    row: Mapping[str, str]
    before: float
    after: float


@dataclass(frozen=True)
class Difference:
    """What changed between two plans, as `lotsched.diff` returns it.

    Each cost is a pair of the values before and after. A value is None for a plan that was given
    without its result, or was edited after it was solved.

    Attributes:
        problem: The problem's name.
        objective_name: What the problem calls its objective, such as "cost" or "makespan".
        objective: The two objective values.
        costs: The two values of each part of the cost, by the part's name.
        lots: The changes to lots, in time order.
        unchanged: The number of lots that kept their place and quantity.
        notes: The notes of both plans, and one more if they cover different periods.
        others: The changes to a factory's purchases and disposals.
        late_orders: The `OrderOutcome` of each order that is late after, and was not before. It
            is empty unless both plans are given as results.
    """

    problem: str
    objective_name: str
    objective: tuple[float | None, float | None]
    costs: Mapping[str, tuple[float | None, float | None]]
    lots: tuple[LotChange, ...]
    unchanged: int
    notes: tuple[str, ...]
    others: tuple[RowChange, ...] = ()
    late_orders: tuple[OrderOutcome, ...] = ()

    @property
    def counts(self) -> dict[str, int]:
        """The number of lots that were added, dropped, moved and resized, by those words."""
        return {kind: sum(each.kind == kind for each in self.lots) for kind in KINDS}

    def _repr_html_(self) -> str:
        before, after = self.objective
        facts = {f"{self.objective_name} before": before, "after": after, **self.counts}
        return card(
            f"{self.problem}: what changed", facts | {"unchanged": self.unchanged}, self.notes
        )


Lots = list[tuple[str, Lot]]  # each with its item


def difference(
    columns: LotColumns, objective_name: str, before: Result | Plan, after: Result | Plan
) -> Difference:
    """Compare two plans or results of one problem.

    If both are results, the lots in periods that `after` no longer covers are left out.
    """
    first, second = _Side.of(before), _Side.of(after)
    notes = [*first.plan.notes, *second.plan.notes]
    old_names, new_names, unordered = _common_periods(first, second)
    gone = [name for name in first.periods if second.periods and name not in old_names]
    if (
        first.periods
        and second.periods
        and (first.periods, first.spans) != (second.periods, second.spans)
    ):
        left_out = f" The lots of {listing(gone)} are left out." if gone else ""
        notes.append(f"The two plans cover different periods, and so do their costs.{left_out}")
    if unordered:
        whole = listing(name for name in dict.fromkeys(old_names.values()) if name in unordered)
        notes.append(f"One plan has shorter periods in {whole}, so that is compared as a whole.")
    old = renamed((e for e in columns.entries(first.plan) if e.period not in gone), old_names)
    new = renamed(columns.entries(second.plan), new_names)
    order = numbered(
        [
            *(old_names.get(name, name) for name in first.periods),
            *(new_names.get(name, name) for name in second.periods),
            *(old_names.get(name, name) for name in first.periods_in_use),
            *(new_names.get(name, name) for name in second.periods_in_use),
        ]
    )
    in_time = numbered(new_names.get(name, name) for name in second.periods)
    changes, unchanged = lot_changes(old, new, order, unordered)
    tables = _totals(first.plan, old_names, gone), _totals(second.plan, new_names, ())
    costs = {
        part: (first.cost_of(part), second.cost_of(part))
        for part in {**first.costs, **second.costs}
    }
    objective = first.objective, second.objective
    return Difference(
        problem=before.problem,
        objective_name=objective_name,
        objective=objective,
        costs=costs,
        lots=changes,
        unchanged=unchanged,
        notes=tuple(notes),
        others=tuple(_other_changes(type(first.plan), *tables, in_time)),
        late_orders=newly_late(first.orders, second.orders),
    )


def newly_late(
    before: Sequence[OrderOutcome] | None, after: Sequence[OrderOutcome] | None
) -> tuple[OrderOutcome, ...]:
    """Return the orders that are late after and were not before, or none if either is unknown."""
    if before is None or after is None:
        return ()
    # Rolling gives an order that is overdue another due date.
    dues = {(each.order, each.item, each.due) for each in before}
    was_late = {(each.order, each.item, each.due) for each in before if each.late}
    lines = {key[:2] for key in was_late}
    return tuple(
        each
        for each in after
        for key in [(each.order, each.item, each.due)]
        if each.late and (key not in was_late if key in dues else key[:2] not in lines)
    )


def _common_periods(
    first: "_Side", second: "_Side"
) -> tuple[dict[str, str], dict[str, str], set[str]]:
    """Return each plan's periods' names for comparing, and those that stand for several."""
    old = first.spans or spans_by_name(first.periods or first.periods_in_use, second.spans)
    new = second.spans or spans_by_name(second.periods or second.periods_in_use, first.spans)
    targets = targets_of(old, new) if old and new else {}
    matched = OldPeriods.of(targets)
    by_name = {
        name: name for name in first.periods if name in second.periods and name not in targets
    }
    by_date = {name: matched.groups[own[0]] for name, own in targets.items() if own}
    return by_name | by_date, dict(matched.groups), matched.without_an_order


def renamed(entries: Iterable[Entry], periods: Mapping[str, str]) -> list[Entry]:
    """Return the lots with other names for their periods."""
    return [each._replace(period=periods.get(each.period, each.period)) for each in entries]


Totals = dict[str, dict[tuple[object, ...], float]]  # by table and key


def _totals(plan: Plan, periods: Mapping[str, str], gone: Collection[str]) -> Totals:
    """Return the tables of quantities by period that follow the lots."""
    totals: Totals = {}
    for table in plan.table_names()[1:]:
        kind = row_kind(type(plan), table)
        if "period" in kind.key and "quantity" in kind.model_fields:
            own = totals[table] = defaultdict(float)
            for row in (row for row in getattr(plan, table) if row.period not in gone):
                names = dict(row) | {"period": periods.get(row.period, row.period)}
                own[tuple(names[column] for column in kind.key)] += row.quantity
    return totals


def _other_changes(
    kind: type[Plan], old: Totals, new: Totals, order: Mapping[str, int]
) -> Iterator[RowChange]:
    for table, before in old.items():
        columns = row_kind(kind, table).key
        changes = (
            RowChange(
                table,
                dict(zip(columns, map(str, key), strict=True)),
                before.get(key, 0.0),
                new[table].get(key, 0.0),
            )
            for key in {**before, **new[table]}
        )
        changed = (each for each in changes if not _is_same(each.before, each.after))
        yield from sorted(changed, key=lambda each: order.get(each.row["period"], len(order)))


class _Side(NamedTuple):
    """One of the two compared plans, with its periods and costs where those are known."""

    plan: Plan
    periods: tuple[str, ...] = ()
    spans: Mapping[str, Span] = {}
    objective: float | None = None
    costs: Mapping[str, float] = {}
    orders: Sequence[OrderOutcome] | None = None

    @classmethod
    def of(cls, given: Result | Plan) -> "_Side":
        if isinstance(given, Plan):
            return cls(given)
        assert given.plan is not None
        spans = spans_of(given.periods, given.dates)
        if any(note.endswith(EDITED) for note in given.plan.notes):
            return cls(given.plan, given.periods, spans)
        costs = given.costs or {}
        return cls(given.plan, given.periods, spans, given.objective, costs, given.orders)

    @property
    def periods_in_use(self) -> list[str]:
        return [getattr(row, "period", "") for row in next(iter(self.plan.tables().values()))]

    def cost_of(self, part: str) -> float | None:
        return self.costs.get(part, 0.0) if self.costs else None


def lot_changes(
    before: list[Entry], after: list[Entry], order: Mapping[str, int], unordered: Collection[str]
) -> tuple[tuple[LotChange, ...], int]:
    """Return the changes in time order, and the number of unchanged lots.

    `order` gives each period's number in time. In the periods `unordered`, no place is compared.
    """
    old, new = _positioned(before), _positioned(after)
    has_periods = any(lot.period for _, lot in (*old, *new))
    pairs = list(_pairs_by_place(old, new) if has_periods else _pairs_by_sequence(old, new))
    moved = _out_of_order(
        [each for each in pairs if has_periods and each[2].period not in unordered]
    )
    was, now = (Counter(entry.place for entry in entries) for entries in (before, after))
    moved |= {
        b
        for item, _, b in pairs
        for place in [Place(item, b.line, b.period)]
        if b.period and b.period not in unordered and was[place] != now[place]  # split or joined
    }
    in_place = [
        LotChange("moved" if b in moved else "resized", item, a, b)
        for item, a, b in pairs
        if b in moved or not _is_same(a.quantity, b.quantity)
    ]
    kept_old = {(item, a) for item, a, _ in pairs}
    kept_new = {(item, b) for item, _, b in pairs}
    others = _unmatched(
        [e for e in old if e not in kept_old], [e for e in new if e not in kept_new], order
    )

    def when(change: LotChange) -> tuple[int, int]:
        periods = (order[lot.period] for lot in (change.before, change.after) if lot)
        return min(periods), KINDS.index(change.kind)

    return tuple(sorted([*in_place, *others], key=when)), len(pairs) - len(in_place)


def _out_of_order(pairs: list[tuple[str, Lot, Lot]]) -> set[Lot]:
    """Return the fewest new lots without which each line and period has its old order.

    The others are a longest increasing subsequence of the old positions.
    """
    chains = defaultdict[tuple[str, str], list[list[tuple[Lot, Lot]]]](list)
    for _, a, b in sorted(pairs, key=lambda pair: pair[2].position):
        own = chains[b.line, b.period]  # for each length, the chain that ends lowest
        length = bisect.bisect_left(own, a.position, key=lambda chain: chain[-1][0].position)
        own[length : length + 1] = [[*(own[length - 1] if length else ()), (a, b)]]
    return {b for *_, b in pairs} - {b for own in chains.values() for _, b in own[-1]}


def _positioned(entries: list[Entry]) -> Lots:
    """Number the lots of each line and period, and merge those of one item into the first.

    In a problem without periods, no lots are merged.
    """
    counts = defaultdict[tuple[str, str], int](int)
    lots: dict[object, tuple[str, Lot]] = {}
    for number, (item, line, period, quantity) in enumerate(entries):
        counts[line, period] += 1
        key = (item, line, period) if period else number
        _, first = lots.setdefault(
            key, (item, Lot(line, period, counts[line, period], quantity and 0.0))
        )
        if quantity is not None:
            lots[key] = item, first._replace(quantity=(first.quantity or 0.0) + quantity)
    return list(lots.values())


def _is_same(first: float | None, second: float | None) -> bool:
    a, b = first or 0.0, second or 0.0
    rounding = min(ROUNDING, ROUNDING_SHARE * max(abs(a), abs(b)))
    return math.isclose(a, b, rel_tol=1e-6, abs_tol=max(rounding, 1e-9))


def _pairs_by_place(old: Lots, new: Lots) -> Iterator[tuple[str, Lot, Lot]]:
    """Pair the old and new lots that have the same item, line and period."""
    known = {(item, lot.line, lot.period): lot for item, lot in old}
    return (
        (item, known[key], lot)
        for item, lot in new
        if (key := (item, lot.line, lot.period)) in known
    )


def _pairs_by_sequence(old: Lots, new: Lots) -> Iterator[tuple[str, Lot, Lot]]:
    """Pair the old and new lots that keep their relative order on a line.

    So a lot that only shifts to make way for a moved one does not count as moved itself.
    """
    by_line = defaultdict[str, tuple[Lots, Lots]](lambda: ([], []))
    for side, lots in enumerate((old, new)):
        for item, lot in lots:
            by_line[lot.line][side].append((item, lot))
    for first, second in by_line.values():
        matcher = SequenceMatcher(
            None, [i for i, _ in first], [i for i, _ in second], autojunk=False
        )
        for a, b, size in matcher.get_matching_blocks():
            yield from ((*first[a + k], second[b + k][1]) for k in range(size))


def _unmatched(old: Lots, new: Lots, order: Mapping[str, int]) -> Iterator[LotChange]:
    """Pair each item's old and new lots as moves, nearest first; the rest are dropped or added."""
    by_item = defaultdict[str, tuple[list[Lot], list[Lot]]](lambda: ([], []))
    for side, lots in enumerate((old, new)):
        for item, lot in lots:
            by_item[item][side].append(lot)

    def distance(pair: tuple[Lot, Lot]) -> tuple[int, ...]:
        a, b = pair
        # A line's name may have several parts, such as a stage and a machine's number.
        is_elsewhere = a.line.rpartition(" ")[0] != b.line.rpartition(" ")[0]
        return (
            abs(order[a.period] - order[b.period]),
            a.line != b.line,
            is_elsewhere,
            abs(a.position - b.position),
        )

    for item, (gone, arrived) in by_item.items():
        for a, b in sorted(((a, b) for a in gone for b in arrived), key=distance):
            if a in gone and b in arrived:
                gone.remove(a)
                arrived.remove(b)
                yield LotChange("moved", item, a, b)
        yield from (LotChange("dropped", item, lot, None) for lot in gone)
        yield from (LotChange("added", item, None, lot) for lot in arrived)
