"""What both formulations have. Indices are j for job, s for stage, then machine and position."""

from collections import Counter

import pyomo.environ as pyo

from lotsched.models.builder import Builder
from lotsched.problems.cyclic_hfs.instance import CyclicInstance

NO_CYCLE_TIME = -1.0  # that of a start that fails the check; no model allows it


class ShopBuilder(Builder):
    def __init__(self, instance: CyclicInstance, title: str) -> None:
        jobs, stages = instance.job_names, list(instance.stage_index)
        if max(Counter(jobs).values()) > 1:  # a product is named like another's copy
            jobs = [f"{product} #{copy}" for product, copy in instance.job_index]
        products = [row.product for row in instance.products]
        super().__init__(title, {"j": jobs, "s": stages, "p": products})
        self.sets(JOBS=jobs, STAGES=stages, PRODUCTS=products)
        self.shop = instance.shop
        self.cycle_time = self.variable("cycle_time")
        self.model.cost = pyo.Objective(expr=self.cycle_time)  # (10)
