"""The data: jobs that are chains of operations, on a choice of machines, over several periods."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Annotated

import numpy as np
from pydantic import Field

from lotsched.core.arrays import Floats
from lotsched.problems.base import Instance, Row
from lotsched.problems.faults import Fault
from lotsched.problems.fields import LARGEST_NUMBER, Amount, Count, Name, Record, RefersTo
from lotsched.problems.glsp_fjs.shop import NONE, Shop, head_starts
from lotsched.problems.limits import MOST_ROWS, MOST_SETUPS, too_many
from lotsched.problems.names import are_names, numbered
from lotsched.problems.period_order import order_faults

PeriodName = Annotated[Name, RefersTo("periods", "period")]
MachineName = Annotated[Name, RefersTo("machines", "machine")]
OperationName = Annotated[Name, RefersTo("operations", "operation")]


class Settings(Record):
    max_lots: Count | None = Field(None, description="most lots on a machine in a period")


class Period(Row):
    key = ("period",)
    period: Name
    length: Amount


class Machine(Row):
    key = ("machine", "period")
    added_later = ("initial_operation",)
    machine: Name
    period: PeriodName
    capacity: Amount
    overtime_capacity: Amount = 0.0
    run_cost: Amount = 0.0
    overtime_cost: Amount = 0.0
    initial_operation: Annotated[Name | None, RefersTo("operations", "operation")] = None


class Operation(Row):
    key = ("operation",)
    added_later = blank_is_none = ("initial_stock",)
    operation: Name
    job: Name
    step: Amount
    holding_cost: Amount
    usage: Amount = Field(1.0, gt=0)
    initial_stock: Amount = 0.0


class Route(Row):
    key = ("operation", "machine")
    operation: OperationName
    machine: MachineName
    unit_time: Amount
    setup_cost: Amount
    setup_time: Amount = 0.0


class Changeover(Row):
    key = ("machine", "from_", "to")
    machine: MachineName
    from_: OperationName = Field(alias="from")
    to: OperationName
    time: Amount


class Demand(Row):
    key = ("job", "period")
    adds_up = "quantity"
    job: Annotated[Name, RefersTo("operations", "job")]
    period: PeriodName
    quantity: Amount


class HoldingCost(Row):
    key = ("operation", "period")
    overrides = "the operation's holding_cost"
    operation: OperationName
    period: PeriodName
    cost: Amount


class JobShopInstance(Instance):
    problem = "glsp_fjs"

    settings: Settings = Settings()
    periods: tuple[Period, ...]
    machines: tuple[Machine, ...]
    operations: tuple[Operation, ...]
    routes: tuple[Route, ...]
    changeovers: tuple[Changeover, ...] = ()
    demand: tuple[Demand, ...]
    holding_costs: tuple[HoldingCost, ...] = ()

    def size_faults(self) -> Iterator[Fault]:
        periods, machines, count = len(self.periods), len(self.machine_index), len(self.operations)
        yield from too_many("machines x periods", machines, periods, limit=MOST_ROWS)
        yield from too_many("operations x periods", count, periods)
        what = "machines x operations x operations"
        yield from too_many(what, machines, count, count, limit=MOST_SETUPS)

    def rule_faults(self) -> Iterator[Fault]:
        given = {(row.machine, row.period) for row in self.machines}
        for machine, period in product(self.machine_index, self.period_index):
            if (machine, period) not in given and are_names(machine, period):
                cause = f"no row for machine {machine!r} in period {period!r}"
                yield Fault(f"{cause}; give it capacity 0 if it does not work then", "machines")
        routed = {route.operation for route in self.routes}
        for number, row in enumerate(self.operations):
            if row.operation not in routed and are_names(row.operation):
                cause = f"{row.operation!r} has no machine in routes; add a row for it there"
                yield Fault(cause, "operations", number, "operation")

    def number_faults(self) -> Iterator[Fault]:
        routed = {(route.operation, route.machine) for route in self.routes}
        for number, shift in enumerate(self.machines):
            if shift.initial_operation and (shift.initial_operation, shift.machine) not in routed:
                cause = f"{shift.initial_operation!r} has no route on this machine"
                yield Fault(cause, "machines", number, "initial_operation")
        steps: dict[tuple[str, float], int] = {}
        for number, row in enumerate(self.operations):
            if (first := steps.setdefault((row.job, row.step), number)) != number:
                yield Fault("repeats the job and step of", "operations", number, earlier_row=first)
        for number, change in enumerate(self.changeovers):
            if change.from_ == change.to and change.time > 0:
                cause = "the same operation again takes no setup time; make it 0"
                yield Fault(cause, "changeovers", number, "time")
        for name, o in self.operation_index.items():
            if not 1 / LARGEST_NUMBER <= self._units[o] <= LARGEST_NUMBER:
                cause = f"the usages from {name!r} on multiply to {self._units[o]:g}"
                yield Fault(cause, "operations", column="usage")

    def doubts(self) -> Iterator[Fault]:
        yield from order_faults("periods", list(self.period_index))
        routed = {(route.operation, route.machine) for route in self.routes}
        for number, row in enumerate(self.machines):
            if row.initial_operation and self.period_index[row.period]:
                cause = "is ignored, since only the first period's row says how a machine starts"
                yield Fault(cause, "machines", number, "initial_operation")
        for number, change in enumerate(self.changeovers):
            ends = {(change.from_, change.machine), (change.to, change.machine)}
            if change.time and not ends <= routed:
                cause = "is ignored, since routes does not give this machine both operations"
                yield Fault(cause, "changeovers", number)

    @cached_property
    def period_index(self) -> dict[str, int]:
        return numbered(row.period for row in self.periods)

    @cached_property
    def machine_index(self) -> dict[str, int]:
        return numbered(row.machine for row in self.machines)

    @cached_property
    def job_index(self) -> dict[str, int]:
        return numbered(row.job for row in self.operations)

    @cached_property
    def operation_index(self) -> dict[str, int]:
        return numbered(row.operation for row in self._chains)

    @cached_property
    def _chains(self) -> list[Operation]:
        return sorted(self.operations, key=lambda row: (self.job_index[row.job], row.step))

    @cached_property
    def _units(self) -> list[float]:
        units = [1.0] * len(self._chains)
        for o in reversed(range(len(units) - 1)):
            if self._chains[o].job == self._chains[o + 1].job:
                units[o] = self._chains[o].usage * units[o + 1]
        return units

    @cached_property
    def shop(self) -> Shop:
        """The same data as arrays."""
        period, machine, operation = self.period_index, self.machine_index, self.operation_index

        def of_machines(column: str) -> Floats:
            values = np.zeros((len(period), len(machine)))
            for row in self.machines:
                values[period[row.period], machine[row.machine]] = getattr(row, column)
            return values

        def of_routes(column: str) -> Floats:
            values = np.full((len(operation), len(machine)), np.nan)
            for row in self.routes:
                values[operation[row.operation], machine[row.machine]] = getattr(row, column)
            return values

        setup_time = np.repeat(
            np.nan_to_num(of_routes("setup_time")).T[:, None], len(operation) + 1, 1
        )
        for change in self.changeovers:
            cell = machine[change.machine], operation[change.from_], operation[change.to]
            setup_time[cell] = change.time
        numbers = np.arange(len(operation))
        setup_time[:, numbers, numbers] = 0
        holding_cost = np.tile([row.holding_cost for row in self._chains], (len(period), 1))
        for cost in self.holding_costs:
            holding_cost[period[cost.period], operation[cost.operation]] = cost.cost
        demand = np.zeros((len(period), len(self.job_index)))
        for order in self.demand:
            demand[period[order.period], self.job_index[order.job]] = order.quantity

        length = np.array([row.length for row in self.periods])
        job = np.array([self.job_index[row.job] for row in self._chains], dtype=np.int64)
        is_first, is_last = np.diff(job, prepend=-1) != 0, np.diff(job, append=-1) != 0
        units, due = np.array(self._units), demand.cumsum(axis=0)
        initial_stock = np.array([row.initial_stock for row in self._chains])
        head_start = head_starts(initial_stock / units, job, due)
        initial_operation = np.full(len(machine), NONE)
        for row in self.machines:
            if row.initial_operation and not period[row.period]:
                initial_operation[machine[row.machine]] = operation[row.initial_operation]
        return Shop(
            length=length,
            begin=np.concatenate([[0.0], length.cumsum()[:-1]]),
            capacity=of_machines("capacity"),
            overtime_capacity=of_machines("overtime_capacity"),
            run_cost=of_machines("run_cost"),
            overtime_cost=of_machines("overtime_cost"),
            max_lots=min(self.settings.max_lots or len(operation), len(operation)),
            job=job,
            first_operation=np.append(numbers[is_first], len(operation)),
            upstream=np.where(is_first, NONE, numbers - 1),
            downstream=np.where(is_last, NONE, numbers + 1),
            usage=np.array([row.usage for row in self._chains]),
            units=units,
            holding_cost=holding_cost,
            can_run=~np.isnan(of_routes("unit_time")),
            unit_time=np.nan_to_num(of_routes("unit_time")),
            setup_cost=np.nan_to_num(of_routes("setup_cost")),
            setup_time=np.ascontiguousarray(setup_time),
            demand=demand,
            due=due,
            need=units * (due[-1, job] - head_start).clip(min=0),
            initial_stock=initial_stock,
            initial_operation=initial_operation,
            head_start=head_start,
            old_machine=np.full(holding_cost.shape, NONE),
        )
