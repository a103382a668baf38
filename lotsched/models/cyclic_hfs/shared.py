"""What both formulations have. Indices are j for job, s for stage, then machine and position."""

from collections import Counter
from dataclasses import replace

import pyomo.environ as pyo

from lotsched.models.builder import Builder
from lotsched.problems.cyclic_hfs.instance import CyclicInstance
from lotsched.problems.cyclic_hfs.plan import CyclicPlan, queues_of
from lotsched.problems.cyclic_hfs.stage import Sequences, Stage

SPARE_MACHINES = 20
NO_CYCLE_TIME = -1.0  # that of a start that fails the check; no model allows it


class ShopBuilder(Builder):
    def __init__(self, instance: CyclicInstance, title: str, shortcuts: bool) -> None:
        jobs, stages = instance.job_names, list(instance.stage_index)
        if max(Counter(jobs).values()) > 1:  # a product is named like another's copy
            jobs = [f"{product} #{copy}" for product, copy in instance.job_index]
        products = [row.product for row in instance.products]
        super().__init__(title, {"j": jobs, "s": stages, "p": products}, shortcuts)
        self.sets(JOBS=jobs, STAGES=stages, PRODUCTS=products)
        self.shop = instance.shop if shortcuts else general_shop(instance)
        for row, stage in zip(instance.stages, self.shop, strict=True):
            if stage.machines < row.machines:
                self.limits.note(f"stage {row.stage} uses only its first {stage.machines} machines")
        self.cycle_time = self.variable("cycle_time")
        self.model.cost = pyo.Objective(expr=self.cycle_time)  # (10)


def general_shop(instance: CyclicInstance) -> list[Stage]:
    """More machines than jobs are of use once a user's constraint tells them apart."""
    return [
        replace(stage, machines=min(row.machines, len(stage.time) + SPARE_MACHINES))
        for row, stage in zip(instance.stages, instance.shop, strict=True)
    ]


def numbered_layout(instance: CyclicInstance, plan: CyclicPlan) -> list[Sequences]:
    """With each machine under its own number."""
    queues = queues_of(instance, plan)
    return [
        [[job for job, _ in queues.get((s, m + 1), ())] for m in range(stage.machines)]
        for s, stage in enumerate(general_shop(instance))
    ]
