"""About how many variables and constraints each model has, without building it."""

from lotsched.bounds.cyclic_hfs.estimates import dealt_out, simple_bound
from lotsched.problems.cyclic_hfs.instance import CyclicInstance


def tight_size(instance: CyclicInstance) -> float:
    """Without a start. Only the stages that can be the bottleneck are in it."""
    shop, jobs = instance.shop, len(instance.job_index)
    loads = [stage.longest_load(dealt_out(stage)) for stage in shop]
    bound = max(map(simple_bound, shop, loads))
    open_stages = (stage for stage, load in zip(shop, loads, strict=True) if load > bound)
    slots = sum(2 * jobs if stage.has_learning else stage.machines for stage in open_stages)
    return 1 + (len(instance.products) + 4) * slots


def paper_size(instance: CyclicInstance, span: str = "start") -> float:
    jobs = len(instance.job_index)
    return (
        (3 + (span != "start")) * jobs * (jobs + 1) * sum(stage.machines for stage in instance.shop)
    )
