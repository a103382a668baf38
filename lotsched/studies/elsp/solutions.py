"""The paper's tables of solutions for Bomberger's data, with ours beside its figures.

Tables 8, 9a and 9b show the runs of `sa` for each y, and Table 10 the independent solution, which
needs no run. In print, the columns of "ours" and of "the paper" are paired by their figure.
"""

import math

import numpy as np
import pandas as pd

from lotsched.core.errors import InputError
from lotsched.heuristics.elsp.paper import TUNED, AnnealingParameters
from lotsched.problems.elsp.instance import ElspInstance
from lotsched.problems.elsp.plan import ElspPlan, in_time_order
from lotsched.problems.elsp.timing import with_equal_idling
from lotsched.registry.loading import first_document, plan_for
from lotsched.studies.elsp import measure, published
from lotsched.studies.exhibits import Exhibit
from lotsched.studies.study import Frame, Study


def paired(name: str, figure: str | None = None) -> dict[str, str]:
    """Return the printed headings of our column `name` and of the paper's, for one figure."""
    return {name: f"ours: {figure or name}", f"paper: {name}": f"the paper: {figure or name}"}


def instance_of(study: Study) -> ElspInstance:
    """Return the one instance of the experiment, as the study has stored it."""
    instance = study.store.instance(study.frame["digest"].iloc[0])
    assert isinstance(instance, ElspInstance)
    return instance


def by_y(study: Study) -> Frame:
    """Return the paper's measure for the main runs of `sa`, indexed by y."""
    rows = study.rows()
    rows = rows[rows["method"] == "sa"]
    frame = measure.table(study, rows)
    y = frame["method"].map(rows.groupby("label")["max_frequency"].first()).astype(int) + 1
    return frame.drop(columns=["instance", "method"]).set_index(y.rename("y"))


def _table_8(ours: Frame) -> Frame:
    """Return the paper's points searched and lots of Table 8, for each y of `ours`."""
    columns = ["paper: points searched", "paper: lots"]
    frame = pd.DataFrame.from_dict(published.TABLE_8, orient="index", columns=columns)
    return frame.reindex(ours.index)


def final_solutions(study: Study, ours: Frame) -> Exhibit:
    """Return Table 9a from the result of `by_y`.

    Our runs have the parameters of Table 8, so the points searched beside ours are that table's.
    """
    paper = pd.DataFrame(published.TABLE_9A.values(), index=list(published.TABLE_9A))
    added = ["points accepted", "run"]
    frame = ours.drop(columns=added).assign(
        **{
            "paper: best": paper["cost"],
            "paper: cycle time": paper["cycle_time"],
            "paper: lots": paper["lots"],
            "paper: points searched": _table_8(ours)["paper: points searched"],
            **ours[added],
            "paper: points accepted": paper["accepted"],
            "paper: points accepted of searched": pd.Series(
                {y: f"{row.accepted} of {row.searched:,}" for y, row in published.TABLE_9A.items()}
            ),
        }
    )
    caption = (
        f"Each y had {ours['runs'].max()} runs of sa, with max_frequency = y − 1 lots of a "
        "product at most. Lots, cycle time and cost are those of the best run, and our points are "
        "the mean number of moves in a run. Our runs have the parameters of the paper's Table 8, "
        "so the points tried beside ours are from that table. The paper's accepted points are from "
        "its Table 9a, whose runs had other, unstated parameters, and do not compare with ours. "
        f"The independent solution costs {ours['independent'].iloc[0]:,.2f} and the common cycle "
        f"{ours['common cycle'].iloc[0]:,.2f}; the paper has {published.INDEPENDENT_COST:,} and "
        f"{published.COMMON_CYCLE_COST:,}."
    )
    return Exhibit(
        "best-of-runs",
        "The final solutions by y (the paper's Table 9a)",
        caption + _beyond_round_robin(study),
        frame.reset_index(),
        measure.FORMULA,
        lowest=(("ours: cost",), ("the paper: cost",)),
        printed={
            "y": "y",
            "points accepted": "ours: points accepted",
            "paper: points accepted of searched": "the paper: points accepted",
            **paired("points searched", "points tried"),
            **paired("lots"),
            **paired("cycle time"),
            **paired("best", "cost"),
        },
        decimals={"points accepted": 0, "points tried": 0, "cycle time": 2, "cost": 2},
        keys=1,
    )


def _beyond_round_robin(study: Study) -> str:
    """Return a sentence on the plan of `auto` and the best bound, or nothing without them."""
    rows = study.rows()
    rows = rows[rows["method"] == "auto"].dropna(subset=["objective", "best_bound"])
    if not len(rows):
        return ""
    return (
        f" Our own method auto, which may choose any sequence, found {rows['objective'].min():,.2f}"
        f", and the best lower bound is {rows['best_bound'].max():,.2f}."
    )


def sequences(study: Study, ours: Frame) -> Exhibit:
    """Return Table 9b: for each y of `by_y`, the sequence of our best run and the paper's."""
    instance = instance_of(study)
    arrays = instance.arrays
    rows = []
    for y, best in ours.iterrows():
        products = published.TABLE_9B[y]
        sequence = np.array([instance.product_index[name] for name in products.split()])
        cost = sum(with_equal_idling(arrays, sequence).costs(arrays).values())
        found = _stored_sequence(study, instance, best["run"])
        rows.append((str(y), "ours", best["best"], found))
        rows.append((str(y), "paper", cost, products))
    return Exhibit(
        "sequences",
        "The sequences of the final solutions (the paper's Table 9b)",
        "Ours is the sequence of the first run that reaches the best cost for its y. Every cost is "
        "computed here, with the timing of the paper's section 4.3, also for the paper's "
        "sequences.",
        pd.DataFrame(rows, columns=["y", "source", "cost", "sequence of products"]),
        decimals={"cost": 2},
        keys=2,
        place="appendix",
    )


def _stored_sequence(study: Study, instance: ElspInstance, run: object) -> str | None:
    """Return the products of a run's lots in time order, or None if it has no plan to read."""
    if not isinstance(run, str):
        return None
    try:
        plan = plan_for(instance, first_document(study.store.run_file(run), "plan"))
    except InputError:
        return None
    assert isinstance(plan, ElspPlan)
    return " ".join(lot.product for lot in in_time_order(plan))


def chosen_parameters(ours: Frame) -> Exhibit:
    """Return Table 8: the parameters for each y of `by_y`, and what the runs did with them."""
    ours = ours[ours.index.isin(list(published.TABLE_8))]
    usual = AnnealingParameters()
    values = [AnnealingParameters(max_frequency=y - 1).tuned() for y in ours.index]
    frame = pd.DataFrame(values, index=ours.index, columns=list(TUNED))
    frame = frame.join(ours[["points searched", "lots", "hits", "runs"]]).join(_table_8(ours))
    return Exhibit(
        "parameters",
        "The chosen parameters by y (the paper's Table 8)",
        f"The temperature falls from {usual.first_temperature:g} to {usual.last_temperature:g} by "
        "the factor g. The paper gives no parameters beyond y = 5, and our runs there keep those "
        f"of y = 5. Our points searched are the mean of {ours['runs'].max()} runs, and our lots "
        "are those of the best run. Hits, which the paper does not print here, are the runs that "
        "reach the best cost for their y.",
        frame.reset_index(),
        printed={
            "y": "y",
            **{name: "g" if name == "cooling" else name for name in TUNED},
            **paired("points searched"),
            **paired("lots"),
            "hits": "our hits",
        },
        decimals={"points searched": 0},
        keys=1,
    )


def independent_cycles(instance: ElspInstance) -> Frame:
    """Return each product's cycle time, machine time, load and cost in the independent solution."""
    arrays = instance.arrays
    cycles = arrays.own_cycles()
    machine_times = arrays.setup_time + arrays.load * cycles
    columns = {
        "cycle time": cycles,
        "machine time": machine_times,
        "cost": arrays.own_costs(),
        "load": machine_times / cycles,
    }
    return pd.DataFrame(columns, index=[row.product for row in instance.products])


def independent_solution(instance: ElspInstance) -> Exhibit:
    """Return Table 10, with a row for each product and one of totals."""
    figures = ["cycle time", "machine time", "cost"]
    columns = [f"paper: {name}" for name in figures]
    paper = pd.DataFrame.from_dict(published.TABLE_10, orient="index", columns=columns)
    ours = independent_cycles(instance)
    frame = ours.join(paper)
    totals = [math.nan, published.INDEPENDENT_MACHINE_TIME, published.INDEPENDENT_COST]
    frame.loc["total"] = {**ours.drop(columns="cycle time").sum(), **pd.Series(totals, columns)}
    return Exhibit(
        "independent-solution",
        "The independent solution (the paper's Table 10)",
        "Each product has the machine to itself, and times are in days. The paper has a column for "
        "each product. Its totals are as it prints them, though its costs add up to "
        f"{paper['paper: cost'].sum():,.2f}. It gives only the total of the loads, "
        f"{published.INDEPENDENT_LOAD}; above 1, the cycles cannot share one machine.",
        frame.rename_axis("product").reset_index(),
        "cycle time T = √(2·A / H) and cost = √(2·A·H), with H = h·d·(1 − d/p);  "
        "machine time = s + T·d/p, and load = machine time / T",
        mean_rows=1,
        printed={
            "product": "product",
            **paired("cycle time"),
            **paired("machine time"),
            **paired("cost"),
            "load": "our load",
        },
        decimals={"cycle time": 3, "machine time": 3, "cost": 2, "our load": 3},
        keys=1,
        place="appendix",
    )
