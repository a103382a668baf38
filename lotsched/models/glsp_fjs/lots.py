"""Lots, carried setups and the timing of each job's own chain: all but the order on a machine.

The tight model adds that order. Alone, with the least possible setup times, this is a relaxation.

Each demand is followed through the shop on its own: `share` is the part of it that an operation
makes on a machine in a period. That ties setups to quantities far more tightly than a big M.
Initial stock goes to the earliest demands. Without shortcuts, or with more stock than demand, a lot
may also make a `surplus` that no demand takes.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotsched.core.arrays import Floats
from lotsched.models.builder import Key, Rows, write
from lotsched.models.formulation import Model
from lotsched.models.generality import is_general
from lotsched.models.glsp_fjs.builder import LotBuilder
from lotsched.models.glsp_fjs.values import write_shared
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.replay import Replay
from lotsched.problems.glsp_fjs.shop import NONE, Shop
from lotsched.problems.verdict import tolerance


class ShareBuilder(LotBuilder):
    def __init__(self, instance: JobShopInstance, title: str, shortcuts: bool = True) -> None:
        super().__init__(instance, title, shortcuts)
        self.routes = routes = [(o, m, t) for o, t in self.cells for m in self.machines_of[o]]
        self.quantity = self.variables("quantity", "omt", routes)
        self.lot = self.variables("lot", "omt", routes, pyo.Binary)
        # Set for the operation as the period begins; then used for the first lot (`kept`), which
        # may be the `only` one; or the machine stays `idle`.
        self.set_for = self.variables("set_for", "omt", routes, pyo.Binary)
        self.kept = self.variables("kept", "omt", routes, pyo.Binary)
        self.only = self.variables("only", "omt", routes, pyo.UnitInterval)
        self.idle = self.variables("idle", "omt", routes, pyo.UnitInterval)
        self.unchanged = self.variables("unchanged", "mt", self.shifts, pyo.UnitInterval)
        self.setups = {key: self.lot[key] - self.kept[key] for key in routes}
        for o, m, t in routes:
            if t == 0:
                self.set_for[o, m, t].setub(int(o == self.shop.initial_operation[m]))
            if t == 0 and o == self.shop.initial_operation[m]:
                self.set_for[o, m, t].setlb(1)

        # Times count from the period's start.
        self.start = self.variables("start", "ot", self.cells)
        self.end = self.variables("end", "ot", self.cells)
        for (_, t), end in self.end.items():
            end.setub(self.length[t])
        fed = [(o, t) for o, t in self.cells if self.shop.upstream[o] != NONE]
        self.waits = self.variables("waits", "ot", fed, pyo.Binary)

        self.dues = [np.flatnonzero(self.shop.demand[:, j]).tolist() for j in self.shop.job]
        shares = [(o, m, t, k) for o, m, t in routes for k in self.dues[o] if t <= k]
        self.share = self.variables("share", "omtt", shares, pyo.UnitInterval)
        held = [(o - 1, t, k) for o, t in fed for k in self.dues[o] if t < k]
        self.share_held = self.variables("share_held", "ott", held, pyo.UnitInterval)
        has_surplus = not shortcuts or self.shop.has_surplus
        self.surplus = self.variables("surplus", "omt", routes) if has_surplus else {}
        self._done = _shares_within(self.shop, self.shop.head_start)

    def share_done(self, o: int, due: int) -> Any:
        """At the start."""
        return float(self._done[o, due]) or 0

    def share_in_stock(self, o: int, t: int, due: int) -> Any:
        """As the period begins."""
        if t == 0:
            return self.share_done(o, due) - self.share_done(o + 1, due)
        return self.share_held.get((o, t - 1, due), 0)

    def share_made(self, o: int, t: int, due: int) -> Any:
        return pyo.quicksum(self.share[o, m, t, due] for m in self.machines_of[o])

    def add_rules(self, setup_time: dict[Key, Any]) -> None:
        self.setup_time = setup_time
        self.add_shared_rules()
        for axes, family in (
            ("ot", one_lot),
            ("mt", lots_on_machine),
            ("mt", one_setup_carried),
            ("mt", unchanged_when_idle_or_only),
            ("omtn", carried_setups),
            ("omt", quantity_of_shares),
            ("omt", lot_fits_period),
            ("ot", all_of_a_demand_is_made),
            ("ott", share_balance),
            ("omtt", share_needs_lot),
            ("omtt", share_needs_setup),
            ("ott", share_not_in_stock_waits),
            ("ot", duration),
            ("ot", start_after_upstream),
        ):
            self.constrain(axes, family)
        if self.surplus:
            self.constrain("omt", surplus_needs_lot)
            self.constrain("ot", input_not_in_stock_waits)


def one_lot(b: ShareBuilder) -> Rows:
    for o, t in b.cells:
        yield (o, t), pyo.quicksum(b.lot[o, m, t] for m in b.machines_of[o]) <= 1


def lots_on_machine(b: ShareBuilder) -> Rows:
    for m, t in b.shifts:
        if len(b.operations_on[m]) > b.shop.max_lots:
            lots = pyo.quicksum(b.lot[o, m, t] - b.only[o, m, t] for o in b.operations_on[m])
            yield (m, t), lots <= b.shop.max_lots * (1 - b.unchanged[m, t])


def one_setup_carried(b: ShareBuilder) -> Rows:
    for m, t in b.shifts:
        yield (m, t), pyo.quicksum(b.set_for[o, m, t] for o in b.operations_on[m]) <= 1


def unchanged_when_idle_or_only(b: ShareBuilder) -> Rows:
    for m, t in b.shifts:
        ways = pyo.quicksum(b.idle[o, m, t] + b.only[o, m, t] for o in b.operations_on[m])
        yield (m, t), ways == b.unchanged[m, t]


def carried_setups(b: ShareBuilder) -> Rows:
    for key in b.routes:
        o, m, t = key
        rows = [
            b.kept[key] <= b.lot[key],
            b.only[key] <= b.kept[key],
            b.kept[key] + b.idle[key] <= b.set_for[key],
            b.lot[key] - b.only[key] + b.unchanged[m, t] <= 1,
        ]
        if (after := b.set_for.get((o, m, t + 1))) is not None:
            stays = b.idle[key] + b.only[key]
            rows += [stays <= after, after <= stays + b.setups[key]]
        yield from (((*key, n), row) for n, row in enumerate(rows))


def quantity_of_shares(b: ShareBuilder) -> Rows:
    for o, m, t in b.routes:
        amounts = (b.shop.units[o] * b.shop.demand[:, b.shop.job[o]]).tolist()
        parts = pyo.quicksum(amounts[k] * b.share[o, m, t, k] for k in b.dues[o] if k >= t)
        yield (o, m, t), b.quantity[o, m, t] == parts + b.surplus.get((o, m, t), 0)


def surplus_needs_lot(b: ShareBuilder) -> Rows:
    for key in b.surplus:
        yield key, b.quantity[key] <= b.largest_lot(*key) * b.lot[key]


def input_not_in_stock_waits(b: ShareBuilder) -> Rows:
    for (o, t), waits in b.waits.items():
        usage, most = (
            float(b.shop.usage[o - 1]),
            max(b.largest_lot(o, m, t) for m in b.machines_of[o]),
        )
        yield (o, t), usage * b.made(o, t) <= b.stock_before(o - 1, t) + usage * most * waits


def lot_fits_period(b: ShareBuilder) -> Rows:
    """It only tightens, and a limit that is far beyond all work would swamp the setup times."""
    for o, m, t in b.routes:
        if b.shortcuts or b.time_limit(m, t) <= 10 * b.work:
            yield (o, m, t), b.busy_time(o, m, t) <= b.time_limit(m, t) * b.lot[o, m, t]


def all_of_a_demand_is_made(b: ShareBuilder) -> Rows:
    for o in b.operations:
        for k in b.dues[o] if b.shop.downstream[o] == NONE else ():
            yield (
                (o, k),
                pyo.quicksum(b.share_made(o, t, k) for t in range(k + 1)) == 1 - b.share_done(o, k),
            )


def share_balance(b: ShareBuilder) -> Rows:
    for o, t in b.waits:
        source = o - 1
        for k in (k for k in b.dues[o] if k >= t):
            there = b.share_in_stock(source, t, k) + b.share_made(source, t, k)
            yield (
                (source, t, k),
                there == b.share_made(o, t, k) + b.share_held.get((source, t, k), 0),
            )


def share_needs_lot(b: ShareBuilder) -> Rows:
    for (o, m, t, k), share in b.share.items():
        yield (o, m, t, k), share <= b.lot[o, m, t]


def share_needs_setup(b: ShareBuilder) -> Rows:
    """Up to its due period, one setup serves a demand once, however long it is carried."""
    for o, m, first, k in b.share:
        if first < k:
            made = pyo.quicksum(b.share[o, m, t, k] for t in range(first, k + 1))
            setups = pyo.quicksum(b.setups[o, m, t] for t in range(first, k + 1))
            yield (o, m, first, k), made <= b.kept[o, m, first] + b.idle[o, m, first] + setups


def share_not_in_stock_waits(b: ShareBuilder) -> Rows:
    for (o, t), waits in b.waits.items():
        for k in (k for k in b.dues[o] if k >= t):
            yield (o, t, k), b.share_made(o, t, k) <= b.share_in_stock(o - 1, t, k) + waits


def duration(b: ShareBuilder) -> Rows:
    for o, t in b.cells:
        busy = pyo.quicksum(b.busy_time(o, m, t) for m in b.machines_of[o])
        yield (o, t), b.end[o, t] == b.start[o, t] + busy


def start_after_upstream(b: ShareBuilder) -> Rows:
    for (o, t), waits in b.waits.items():
        yield (o, t), b.start[o, t] >= b.end[o - 1, t] - b.length[t] * (1 - waits)


def write_lots(shop: Shop, model: Model, played: Replay) -> None:
    write_shared(shop, model, played)
    quantity, steps = played.quantity, played.all_steps()
    write(model, "quantity", {(s.o, s.m, s.t): quantity[s.t, s.o] for s in steps})
    write(model, "lot", {(s.o, s.m, s.t): 1 for s in steps})
    write(model, "start", {(s.o, s.t): s.lot.start - shop.begin[s.t] for s in steps})
    write(model, "end", {(s.o, s.t): s.lot.end - shop.begin[s.t] for s in steps})
    # From the times, not the quantities: a lot that lacks only rounding dust has not waited.
    input_at = {(s.o + 1, s.t): s.lot.end - tolerance(abs(s.lot.end)) for s in steps}
    write(
        model, "waits", {(s.o, s.t): s.lot.start >= input_at.get((s.o, s.t), np.inf) for s in steps}
    )
    _write_carried_setups(shop, model, played)

    # By period, operation and due period.
    totals = shop.head_start + np.pad(quantity.cumsum(axis=0), ((1, 0), (0, 0))) / shop.units
    shares = _shares_within(shop, totals)
    made_so_far, made = shares[1:], np.diff(shares, axis=0)
    held = made_so_far - made_so_far[:, shop.downstream]
    periods = range(len(shop.length))
    write(model, "share", {(s.o, s.m, s.t, k): made[s.t, s.o, k] for s in steps for k in periods})
    write(model, "share_held", dict(np.ndenumerate(held.transpose(1, 0, 2))))
    if is_general(model) or shop.has_surplus:
        surplus = np.diff((quantity.cumsum(axis=0) - shop.need).clip(min=0), axis=0, prepend=0)
        write(model, "surplus", {(s.o, s.m, s.t): surplus[s.t, s.o] for s in steps})


def _shares_within(shop: Shop, totals: Floats) -> Floats:
    """First in, first out: how much of each due period's demand the totals by operation hold."""
    demand, due = shop.demand[:, shop.job].T, shop.due[:, shop.job].T
    shares: Floats = (totals[..., None] - (due - demand)) / np.where(demand > 0, demand, np.inf)
    return np.where(shares < 1e-9, 0.0, np.where(shares > 1 - 1e-9, 1.0, shares))


def _write_carried_setups(shop: Shop, model: Model, played: Replay) -> None:
    values: dict[str, dict[Key, float]] = {
        name: {} for name in ("set_for", "kept", "only", "idle", "unchanged")
    }
    set_for = {m: o for m, o in enumerate(shop.initial_operation.tolist()) if o != NONE}
    for (t, m), sequence in played.steps.items():
        if (o := set_for.get(m)) is not None:
            kept = bool(sequence) and sequence[0].o == o
            values["set_for"][o, m, t] = 1
            values["kept"][o, m, t] = kept
            values["only"][o, m, t] = kept and len(sequence) == 1
            values["idle"][o, m, t] = not sequence
            values["unchanged"][m, t] = len(sequence) == kept
        if sequence:
            set_for[m] = sequence[-1].o
    for name, entries in values.items():
        write(model, name, entries)
