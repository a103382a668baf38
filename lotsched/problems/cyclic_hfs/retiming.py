"""Times for operations that were put in another order, or on other machines."""

from lotsched.core.errors import InputError
from lotsched.problems.cyclic_hfs.instance import CyclicInstance
from lotsched.problems.cyclic_hfs.plan import CyclicPlan, timed_plan
from lotsched.problems.cyclic_hfs.stage import Sequences


def retimed(instance: CyclicInstance, plan: CyclicPlan) -> tuple[CyclicPlan, list[str]]:
    """Each machine works in the order of its rows."""
    layout: list[Sequences] = [[[] for _ in range(stage.machines)] for stage in instance.shop]
    for row in plan.operations:
        sequences = layout[instance.stage_index[row.stage]]
        which = f"copy {row.copy_} of product {row.product} in stage {row.stage}"
        if (row.product, row.copy_) not in instance.job_index:
            raise InputError(f"{which} is more than one cycle makes")
        if row.machine > len(sequences):
            raise InputError(f"{which} is on machine {row.machine}; use 1 to {len(sequences)}")
        sequences[row.machine - 1].append(instance.job_index[row.product, row.copy_])
    return timed_plan(instance, layout), []
