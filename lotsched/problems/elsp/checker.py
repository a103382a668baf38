"""Say what a cycle costs for each unit of time, and which rules it breaks."""

from collections.abc import Iterator

from lotsched.problems.elsp.instance import ElspInstance
from lotsched.problems.elsp.plan import ElspPlan, Lot, Timing, in_time_order, timing_of
from lotsched.problems.verdict import Verdict, Violation, tolerance


def check(instance: ElspInstance, plan: ElspPlan) -> Verdict:
    timing = timing_of(instance, plan)
    costs = timing.costs(instance.machine)
    violations = (*_counts(instance, plan), *_lots(instance, plan, timing.covers().tolist()))
    violations = violations or tuple(_too_short(instance, timing))
    measures = {"cycle_time": plan.cycle_time, "lots": len(plan.lots)}
    return Verdict(sum(costs.values()), costs, violations, measures)


def _counts(instance: ElspInstance, plan: ElspPlan) -> Iterator[Violation]:
    made = {lot.product for lot in plan.lots}
    for row in instance.products:
        if row.product not in made:
            short = row.demand_rate * plan.cycle_time
            yield Violation(
                "missing", {"product": row.product}, short, f"product {row.product} has no lot"
            )
    if (most := instance.settings.max_lots) is not None and len(plan.lots) > most:
        message = f"the cycle has {len(plan.lots)} lots and may have {most}"
        yield Violation("max_lots", {}, len(plan.lots) - most, message)


def _too_short(instance: ElspInstance, timing: Timing) -> Iterator[Violation]:
    """On a nearly full machine, what rounding forgives each setup can add up to all of them."""
    machine, cycle = instance.machine, timing.cycle_time
    setups = float(machine.setup_time[timing.sequence].sum())
    if (short := setups - machine.free_share * cycle) > tolerance(setups):
        message = f"the cycle's setups take {setups:g}, and production leaves {short:g} too little"
        yield Violation("capacity", {}, short, message)


def _lots(instance: ElspInstance, plan: ElspPlan, covers: list[float]) -> Iterator[Violation]:
    lots, allowed = in_time_order(plan), tolerance(plan.cycle_time)
    free = max((lot.end for lot in lots), default=0.0) - plan.cycle_time
    for lot, cover in zip(lots, covers, strict=True):
        row = instance.products[instance.product_index[lot.product]]
        needed, taken = lot.quantity / row.production_rate, lot.end - lot.start
        if abs(taken - needed) > allowed:
            cause = f"takes {needed:g} to make and is given {taken:g}"
            yield _at("duration", lot, abs(taken - needed), cause)
        if abs(lot.quantity - (due := row.demand_rate * cover)) > allowed * row.demand_rate:
            cause = f"makes {lot.quantity:g}, and the demand until the next run is {due:g}"
            yield _at("quantity", lot, abs(lot.quantity - due), cause)
        if (early := free - lot.start) > allowed:
            yield _at("overlap", lot, early, f"starts {early:g} before the machine is free")
        elif early + row.setup_time > allowed:
            cause = f"needs a setup of {row.setup_time:g} and leaves {-early + 0.0:g} for it"
            yield _at("setup", lot, early + row.setup_time, cause)
        free = max(free, lot.end)


def _at(rule: str, lot: Lot, amount: float, cause: str) -> Violation:
    place = {"product": lot.product, "start": f"{lot.start:g}"}
    return Violation(rule, place, amount, f"the lot of {lot.product} at {lot.start:g} {cause}")
