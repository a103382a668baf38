"""The optimum by trying every order of setups, written from the rules and nothing else."""

import itertools
import math

import highspy


def enumerated_optimum(instance):
    """The least cost, or infinity if there is no plan."""
    items = {row.item: row for row in instance.items}
    demand = {(row.item, row.period): row.quantity for row in instance.demand}
    unit_cost = {(row.item, row.period): row.cost for row in instance.unit_costs}
    lp = highspy.Highs()
    lp.silent()
    made, capacity_rows = {}, []
    for name, item in items.items():
        before = item.initial_stock
        for row in instance.periods:
            key = name, row.period
            made[key] = lp.addVariable(obj=unit_cost.get(key, item.unit_cost))
            stock = lp.addVariable(obj=item.holding_cost)
            lp.addConstr(made[key] + before - stock == demand.get(key, 0))
            before = stock
    for row in instance.periods:
        run_time = sum(item.unit_time * made[name, row.period] for name, item in items.items())
        capacity_rows.append(lp.addConstr(run_time <= row.capacity))

    best = math.inf
    for history in _histories(instance, len(instance.periods), instance.settings.initial_item):
        setup_cost = sum(items[name].setup_cost for _, setups in history for name in setups)
        if setup_cost >= best:
            continue
        for row, limit, (ready, setups) in zip(
            instance.periods, capacity_rows, history, strict=True
        ):
            time = row.capacity - sum(items[name].setup_time for name in setups)
            lp.changeRowBounds(limit.index, -math.inf, time)
            for name in items:
                lp.changeColBounds(
                    made[name, row.period].index, 0, math.inf if name in ready else 0
                )
        lp.run()
        if lp.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            best = min(best, setup_cost + lp.getObjectiveValue())
    return best


def _histories(instance, periods, set_for):
    """Every list of (items that can be made, items set up) for so many periods."""
    if periods == 0:
        yield []
        return
    names = [row.item for row in instance.items]
    outcomes = {
        (frozenset(order), (set_for, *order)[-1] if instance.settings.carry_over else None)
        for length in range(len(names) + 1)
        for order in itertools.permutations(names, length)
        if order[:1] != (set_for,)
    }
    for setups, last in outcomes:
        for rest in _histories(instance, periods - 1, last):
            yield [(setups | {set_for}, setups), *rest]
