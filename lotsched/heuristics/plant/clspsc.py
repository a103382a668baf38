"""A factory of one line and no further rules, for which the search for `clspsc` is better."""

from typing import Any

from lotsched.heuristics.clspsc import search
from lotsched.heuristics.interface import HeuristicRun
from lotsched.heuristics.parameters import SearchParameters
from lotsched.problems.base import Row
from lotsched.problems.clspsc import instance as narrow
from lotsched.problems.clspsc.plan import ClspscPlan
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan

WITHOUT_EFFECT = ("line", "description", "family")  # on one line without changeovers
ONE_MACHINE_KERNELS = search.KERNELS


def search_one_machine(run: HeuristicRun, parameters: SearchParameters) -> None:
    search.search(_OneMachineRun(run), parameters)


def is_one_machine(instance: PlantInstance) -> bool:
    return (
        len(instance.lines) == 1
        and len(instance.routes) == len(instance.items)
        and not (instance.changeovers or instance.components or instance.receipts)
        and not instance.first_open
        and not instance.whole.lines.overtime_capacity.any()
        and not any(map(_has_own_rules, (*instance.items, *instance.routes)))
    )


def _has_own_rules(row: Row) -> bool:
    shared, fields = (*narrow.Item.model_fields, *WITHOUT_EFFECT), type(row).model_fields
    return any(value != fields[name].default for name, value in row if name not in shared)


class _OneMachineRun:
    """The factory's run, as a heuristic for `clspsc` sees it."""

    def __init__(self, run: HeuristicRun) -> None:
        self._run, self._line = run, run.instance.lines[0].line
        self.instance: Any = _narrowed(run.instance)
        self.rng, self.statistics, self.anchor = run.rng, run.statistics, run.anchor
        self.seconds_left, self.share_of_time = run.seconds_left, run.share_of_time
        self.should_stop, self.must_stop = run.should_stop, run.must_stop
        self.load_kernels = run.load_kernels

    @property
    def best_plan(self) -> ClspscPlan | None:
        if (plan := self._run.best_plan) is None:
            return None
        return ClspscPlan.model_validate(plan.model_dump(exclude={"lots": {"__all__": {"line"}}}))

    def offer_plan(self, plan: Any) -> None:
        lots = [dict(lot) | {"line": self._line} for lot in plan.lots]
        self._run.offer_plan(PlantPlan.model_validate({"lots": lots}))


def _narrowed(instance: PlantInstance) -> narrow.ClspscInstance:
    routes = {row.item: dict(row) for row in instance.routes}
    items = (dict(row) | routes[row.item] for row in instance.items)
    capacities = zip(instance.periods, instance.whole.lines.capacity[0].tolist(), strict=True)
    return narrow.ClspscInstance.model_validate(
        {
            "settings": {
                "carry_over": instance.settings.carry_over,
                "initial_item": instance.lines[0].initial_item,
            },
            "items": [{name: item[name] for name in narrow.Item.model_fields} for item in items],
            "periods": [{"period": row.period, "capacity": time} for row, time in capacities],
            "demand": [dict(row) for row in instance.demand],
        }
    )
