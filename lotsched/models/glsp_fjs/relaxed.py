"""A relaxation for shops whose tight model is too large: the lots on a machine have no order."""

from typing import Any

from lotsched.models.builder import Key
from lotsched.models.formulation import BuiltIn, Model
from lotsched.models.glsp_fjs.lots import ShareBuilder
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.shop import NONE


def build(instance: JobShopInstance) -> Model:
    b = ShareBuilder(instance, "glsp_fjs_relaxed")
    setup_time: dict[Key, Any] = {}
    for o, m, t in b.routes:
        before = [NONE, *(other for other in b.operations_on[m] if other != o)]
        setup_time[o, m, t] = float(b.shop.setup_time[m, before, o].min()) * b.setups[o, m, t]
    b.add_rules(setup_time)
    return b.model


FORMULATION = BuiltIn(build, kind="relaxation")
