"""The table that a paper on a formulation needs."""

import numpy as np
import pandas as pd

from lotsched.studies.exhibits import Exhibit, by_method, shared_means
from lotsched.studies.scoring import has_proof
from lotsched.studies.study import FAILED, Frame

SIZES = ("variables", "integers", "constraints", "nonzeros")
GAPS = {"LP gap %": "lp_bound", "root gap %": "root_bound"}
TIMES = {"seconds to proof": "seconds", "in the solver": "solver_seconds"}
# Of shifted geometric means: the shift keeps differences between trivial runs from deciding them.
SECONDS_SHIFT, NODES_SHIFT = 1.0, 10.0
MEASURED = "instances measured"


def formulations(rows: Frame) -> Exhibit:
    rows = rows[rows["role"] == "model"]
    return Exhibit(
        "formulations",
        "Formulations",
        "Each mean is over the number of instances to its left, which are the same for all: first "
        "those on which every run has the figures, and then all. The LP gap needs --lp-bound, and "
        "the root gap is after the solver's presolve and cuts. An instance is solved if every seed "
        "ends with a proof; a run without one counts with its time limit. The seconds to proof "
        "include starting a process and building the model. A restriction proves nothing, and its "
        "gaps may be negative.",
        _table(rows) if len(rows) else pd.DataFrame(),
        "gap = (best − bound) / best;  nodes and seconds are shifted geometric means: "
        f"exp(mean ln(x + s)) − s, with s = {NODES_SHIFT:g} and {SECONDS_SHIFT:g}",
        lowest=(*GAPS, "nodes", *TIMES),
        highest=("solved",),
    )


def _table(rows: Frame) -> Frame:
    given = rows.reindex(columns=[*SIZES, "nodes", *GAPS.values(), *TIMES.values()]).astype(float)
    figures, best, is_solved = given[list(SIZES)].copy(), rows["best_objective"], has_proof(rows)
    for name, bound in GAPS.items():
        figures[name] = (100 * (best - given[bound]) / best).where(best > 0).round(9) + 0.0
    figures["nodes"] = np.log(given["nodes"] + NODES_SHIFT)
    measured = shared_means(rows, figures, list(figures), MEASURED)
    measured["nodes"] = (np.exp(measured["nodes"]) - NODES_SHIFT).round(9)
    measured[list(SIZES)] = measured[list(SIZES)].round().astype("Int64")

    seconds = {n: given[column].where(is_solved, rows["time_limit"]) for n, column in TIMES.items()}
    logarithms = np.log(pd.DataFrame(seconds) + SECONDS_SHIFT)
    times = shared_means(rows, logarithms, ["seconds to proof"], "instances")
    times[list(TIMES)] = np.exp(times[list(TIMES)]) - SECONDS_SHIFT
    method = [rows["problem"], rows["label"]]
    solved = is_solved.groupby([*method, rows["case"]]).all().groupby(level=[0, 1]).sum()
    failed = (rows["status"] == FAILED).groupby(method).sum()
    counts = pd.DataFrame({"solved": solved, **({"failed runs": failed} if failed.any() else {})})
    return by_method(rows, measured, times, counts).fillna({MEASURED: 0}).dropna(axis=1, how="all")
