"""The least unmet demand that gives a shop a plan."""

import pyomo.environ as pyo

from lotsched.models.formulation import BuiltIn, Model, mark_as_restriction
from lotsched.models.glsp_fjs import tight
from lotsched.problems.glsp_fjs.instance import JobShopInstance


def build(instance: JobShopInstance) -> Model:
    """The tight model, in which a share of each demand may be dropped, at a price of 1 a unit."""
    model, operations = tight.build(instance), list(instance.operation_index)
    last = {
        job: operations[instance.shop.first_operation[j + 1] - 1]
        for job, j in instance.job_index.items()
    }
    demands = {(last[row.job], row.period): row.quantity for row in instance.demand if row.quantity}
    if instance.shop.initial_stock.any():
        mark_as_restriction(model, "stock stays with a demand that is dropped")
    model.dropped = pyo.Var(list(demands), domain=pyo.UnitInterval)
    for index, quantity in demands.items():
        for rule, scale in (
            (model.all_of_a_demand_is_made[index], 1),
            (model.stock_balance[index], quantity),
        ):
            rule.set_value(rule.body + scale * model.dropped[index] == rule.upper)
    model.cost.set_value(pyo.quicksum(q * model.dropped[index] for index, q in demands.items()))
    return model


FORMULATION = BuiltIn(build, tight.read_plan, tight.write_plan)
