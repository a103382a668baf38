"""The table that a paper on a formulation needs."""

import numpy as np
import pandas as pd

from lotsched.studies.exhibits import Exhibit
from lotsched.studies.study import Frame

SIZES = ("variables", "integers", "constraints", "nonzeros")
SECONDS_SHIFT, NODES_SHIFT = 1.0, 10.0


def shifted_geometric_mean(values: Frame, shift: float) -> float:
    """The shift keeps differences between trivial runs from deciding it."""
    return float(np.exp(np.log(values.dropna() + shift).mean()) - shift)


def formulations(rows: Frame) -> Exhibit:
    rows = rows[rows["role"] == "model"]
    figures = rows.reindex(
        columns=[*SIZES, "nodes", "lp_bound", "root_bound", "solver_seconds"]
    ).astype(float)
    is_solved = rows["status"].isin(["optimal", "infeasible"]) & rows["is_trusted"]
    best = rows["best_objective"]
    for name, bound in (("LP gap %", "lp_bound"), ("root gap %", "root_bound")):
        figures[name] = (100 * (best - figures[bound]) / best).where(best > 0).round(9) + 0.0
    figures["seconds"] = rows["seconds"].where(is_solved, rows["time_limit"])
    figures["solver_seconds"] = figures["solver_seconds"].where(is_solved, rows["time_limit"])
    lines = []
    for label, own in figures.groupby(rows["label"], sort=False):
        by_case = is_solved[own.index].groupby(rows["case"]).all()
        lines.append(
            {
                "method": label,
                **own[list(SIZES)].mean().round(),
                **own[["LP gap %", "root gap %"]].mean(),
                "nodes": shifted_geometric_mean(own["nodes"], NODES_SHIFT),
                "instances": len(by_case),
                "solved": int(by_case.sum()),
                "seconds to proof": shifted_geometric_mean(own["seconds"], SECONDS_SHIFT),
                "in the solver": shifted_geometric_mean(own["solver_seconds"], SECONDS_SHIFT),
            }
        )
    frame = pd.DataFrame(lines).dropna(axis="columns", how="all")
    return Exhibit(
        "formulations",
        "Formulations",
        "Sizes and gaps are means over the runs that have them; the LP gap needs --lp-bound. The "
        "root gap is after the solver's presolve and cuts. An instance is solved if every seed "
        "ends with a proof; a run without one counts with its time limit. The seconds to proof "
        "include starting a process and building the model. A restriction proves nothing, and its "
        "gaps may be negative.",
        frame.astype({name: "Int64" for name in SIZES if name in frame}),
        "gap = (best − bound) / best;  nodes and seconds are shifted geometric means: "
        f"exp(mean ln(x + s)) − s, with s = {NODES_SHIFT:g} and {SECONDS_SHIFT:g}",
    )
