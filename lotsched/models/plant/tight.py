"""The tight formulation: the textbook's, with every piece of demand shared out among setups.

Each piece is a customer of a facility-location model, with shares in a window around its date. A
component's pieces are those of all that is needed of it further up. A piece may use a setup once,
however long that is carried, which a token sees to; and likewise a change to its family.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotsched.models.builder import Key, Rows
from lotsched.models.formulation import BuiltIn, Model
from lotsched.models.plant.builder import PlantBuilder
from lotsched.models.plant.families import add_families, families_of, write_families
from lotsched.models.plant.lines import add_lines
from lotsched.models.plant.pieces import Piece, pieces_of
from lotsched.models.plant.plans import Written, read_plan, write_shared, write_some
from lotsched.models.plant.stocks import add_stocks
from lotsched.problems.plant.echelons import Echelons
from lotsched.problems.plant.factory import Factory
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan


class TightBuilder(PlantBuilder):
    """Shares and tokens are by route, piece and the period in which the lot is made."""

    share: dict[Key, Any]
    early: dict[Key, Any]  # these two by item and piece: supplied before and after its window
    late: dict[Key, Any]
    spared: dict[Key, Any]  # by item, piece and period: supplied by a lost sale
    ahead: dict[Key, Any]

    def __init__(self, instance: PlantInstance, shortcuts: bool) -> None:
        super().__init__(instance, "factory, tight", shortcuts)
        self.echelons, self.pieces = pieces_of(self.factory)
        self.size = {(p.item, p.number): p.high - p.low for p in self.pieces}
        self.lead: list[int] = self.factory.items.lead_time.tolist()

    def supplied(self, piece: Piece, periods: range) -> list[Any]:
        """Its shares that arrive in those periods."""
        i, n = piece.item, piece.number
        within = range(max(periods.start, piece.window.start), min(periods.stop, piece.window.stop))
        keys = ((r, n, t - self.lead[i]) for r in self.routes_of[i] for t in within)
        lots = [self.share[key] for key in keys if key in self.share]
        return lots + [self.spared[i, n, t] for t in within if (i, n, t) in self.spared]

    def spared_by(self, i: int, t: int) -> Any:
        return _from_above(self.echelons, i, self.lost, lambda lead: _coming_due(t, lead))

    def behind(self, i: int, t: int) -> Any:
        last = self.periods[-1]
        return _from_above(self.echelons, i, self.backlog, lambda lead: [min(t + lead, last)])


def _coming_due(t: int, lead: int) -> range:
    """The periods of an item above whose demand a component must first meet in `t`."""
    return range(t + lead if t else 0, t + lead + 1)


def _from_above(demands: Echelons, i: int, amounts: Any, periods: Callable[[int], Any]) -> Any:
    return pyo.quicksum(
        quantity * amounts[top, t]
        for (top, lead), quantity in demands.feeds[i].items()
        for t in periods(lead)
        if (top, t) in amounts
    )


def build(instance: PlantInstance, shortcuts: bool = True) -> Model:
    b = TightBuilder(instance, shortcuts)
    add_stocks(b)
    add_lines(b)
    _add_shares(b)
    b.constrain("it", supply_ahead_of_need)
    b.constrain("in", piece_is_shared_out)
    b.constrain("rt", lot_holds_its_shares)
    b.constrain("it", lost_sales_hold_their_shares)
    b.constrain("itn", stock_holds_its_pieces)
    _add_tokens(b, "token", b.setup, b.carried_in, range(len(b.factory.routes.item)))
    entered, holds = add_families(b)
    _add_tokens(b, "family_token", entered, holds, families_of(b.factory))
    b.minimise_cost()
    return b.model


def _add_shares(b: TightBuilder) -> None:
    items, made = b.factory.items, np.diff(b.factory.routes.item_starts) > 0
    shares = [
        (r, p.number, t - b.lead[p.item])
        for p in b.pieces
        for r in b.routes_of[p.item]
        for t in p.window
    ]
    b.share = b.some("share", "rnt", (key for key in shares if key[2] in b.open))
    b.early = b.some("early", "in", ((p.item, p.number) for p in b.pieces))
    b.late = b.some("late", "in", b.early)
    for p in b.pieces:
        b.early[p.item, p.number].setub(int(p.window.start > 0))
    is_spared = [any(not items.may_be_late[top] for top, _ in each) for each in b.echelons.feeds]
    keys = ((p.item, p.number, t) for p in b.pieces if is_spared[p.item] for t in p.window)
    b.spared = b.some("spared", "int", keys)
    is_chain = b.factory.is_component & made
    b.ahead = b.some("ahead", "it", ((i, t) for i, t in b.cells if is_chain[i]), pyo.Reals)


def supply_ahead_of_need(b: TightBuilder) -> Rows:
    """For an item that goes into no other, that is its stock less its backlog."""
    need = b.echelons.need
    for i, t in b.ahead:
        before = b.ahead[i, t - 1] + float(need[i, t - 1]) if t else 0
        yield (
            (i, t),
            b.ahead[i, t] == before + b.arriving(i, t) + b.spared_by(i, t) - float(need[i, t]),
        )


def piece_is_shared_out(b: TightBuilder) -> Rows:
    for piece in b.pieces:
        key = piece.item, piece.number
        yield key, b.early[key] + pyo.quicksum(b.supplied(piece, b.periods)) + b.late[key] == 1


def lot_holds_its_shares(b: TightBuilder) -> Rows:
    held = defaultdict(list)
    item = b.factory.routes.item.tolist()
    for (r, n, t), share in b.share.items():
        held[r, t].append(b.size[item[r], n] * share)
    for key, amounts in held.items():
        yield key, pyo.quicksum(amounts) <= b.quantity[key]


def lost_sales_hold_their_shares(b: TightBuilder) -> Rows:
    held = defaultdict(list)
    for (i, n, t), share in b.spared.items():
        held[i, t].append(b.size[i, n] * share)
    for (i, t), amounts in held.items():
        yield (i, t), pyo.quicksum(amounts) <= b.spared_by(i, t)


def stock_holds_its_pieces(b: TightBuilder) -> Rows:
    """Pieces that come before they are due are in stock, and those that come after are short."""
    items, by_item = b.factory.items, defaultdict(list)
    for piece in b.pieces:
        by_item[piece.item].append(piece)
    for i, pieces in by_item.items():
        for t in b.periods:
            need = float(b.echelons.need[i, t] + items.least_stock[i])
            wanted = float(b.echelons.need[i, t] + items.safety_stock[i])
            held, short, unsafe = list[Any](), list[Any](), list[Any]()
            for p in pieces:
                key, size = (i, p.number), p.high - p.low
                if p.low >= need and t >= p.window.start - 1:
                    held.append(size * (b.early[key] + pyo.quicksum(b.supplied(p, range(t + 1)))))
                if p.high <= wanted and t < max(p.window.stop, p.window.start):
                    missing = b.late[key] + pyo.quicksum(b.supplied(p, b.periods[t + 1 :]))
                    (short if p.high <= need else unsafe).append(size * missing)
            behind = b.behind(i, t)
            above = b.ahead[i, t] + behind if (i, t) in b.ahead else b.stock[i, t]
            if held:
                yield (
                    (i, t, 0),
                    pyo.quicksum(held) <= above - float(items.least_stock[i]) + min(need, 0),
                )
            if short:
                yield (i, t, 1), pyo.quicksum(short) <= behind
            if unsafe:
                yield (i, t, 2), pyo.quicksum(short + unsafe) <= behind + b.below_safety[i, t]


def _add_tokens(
    b: TightBuilder, name: str, entered: Any, holds: Callable[[int, int, int], Any], routes: Any
) -> None:
    """`entered` and `holds` are a route's, or its family's."""
    line = b.factory.routes.line.tolist()
    shares = {key: share for key, share in b.share.items() if key[0] in routes}
    later = ((r, n, t) for r, n, t in shares if (r, n, t - 1) in shares and b.factory.carry_over)
    token = b.some(name, "rnt", later)

    def used_once(b: TightBuilder) -> Rows:
        for (r, n, t), share in shares.items():
            carried = holds(r, line[r], t)
            if (r, n, t) in token:
                yield (r, n, t, 1), token[r, n, t] <= carried
            has = entered[r, t] + token.get((r, n, t), carried)
            yield (r, n, t, 0), share + token.get((r, n, t + 1), 0) <= has

    used_once.__name__ = f"{name}_is_used_once"
    b.constrain("rntn", used_once)


def write_plan(instance: PlantInstance, model: Model, plan: PlantPlan) -> None:
    factory, written = instance.factory, write_shared(instance, model, plan)
    write_families(factory, model, written.work)
    values = _shares_of(factory, written)
    state, family = written.work.final_state, factory.routes.family
    for name in ("token", "family_token"):
        values[name], left = {}, dict[Key, float]()
        for r, n, t in model.numbered_keys.get(name, ()):
            left[r, n] = left.get((r, n), 1.0) - values["share"][r, n, t - 1]
            s = state[factory.routes.line[r], t - 1]
            holds = s == r or (name != "token" and s < len(family) and family[s] == family[r])
            values[name][r, n, t] = max(0.0, left[r, n]) * holds
    for name, amounts in values.items():
        write_some(model, name, amounts)


def _shares_of(factory: Factory, written: Written) -> dict[str, Any]:
    """First in, first out."""
    (demands, pieces), periods = pieces_of(factory), factory.period_count
    lost = written.stocks.lost * ~factory.items.may_be_late[:, None]
    spared = np.zeros(lost.shape)
    for i, feeds in enumerate(demands.feeds):
        for (top, lead), quantity in feeds.items():
            so_far = lost[top].cumsum()[(np.arange(periods) + lead).clip(max=periods - 1)]
            spared[i] += quantity * np.diff(so_far, prepend=0)
    arrivals = written.stocks.arrivals - factory.items.receipts
    supply = (arrivals + spared).cumsum(axis=1)
    values: dict[str, Any] = {name: {} for name in ("share", "early", "late", "spared")}
    for i, n, low, high, _, _, window in pieces:
        done = np.append(0.0, (supply[i] - low) / (high - low)).clip(0, 1)
        start = min(window.start, periods)
        values["early"][i, n], values["late"][i, n] = done[start], 1 - done[max(window.stop, start)]
        for t in window:
            made_in, total = t - factory.items.lead_time[i], arrivals[i, t] + spared[i, t]
            per_unit = (done[t + 1] - done[t]) / total if total > 0 else 0.0
            values["spared"][i, n, t] = per_unit * spared[i, t]
            for r in factory.routes_of(i) if made_in >= 0 else ():
                values["share"][r, n, made_in] = per_unit * written.work.made[r, made_in]
    return values | {"ahead": supply - demands.need}


FORMULATION = BuiltIn(build, read_plan, write_plan)
