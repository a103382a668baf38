"""Data to compile the kernels with."""

from lotsched.heuristics.cell.layout import Layout
from lotsched.problems.cell.instance import CellInstance
from lotsched.problems.cell.plan import Orders


def smallest_instance() -> CellInstance:
    return CellInstance.model_validate(
        {
            "machines": [{"machine": m} for m in "12"],
            "parts": [{"part": p, "family": "1"} for p in "12"],
            "times": [{"part": p, "machine": m, "time": 1} for p in "12" for m in "12"],
        }
    )


def smallest_layout() -> Layout:
    return Layout.of(smallest_instance().floor, Orders([[0, 1]], [[0]]))
