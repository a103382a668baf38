"""The paper's Table 6, its Figures 7 to 10, and its tuning."""

import pandas as pd

from lotsched.problems.base import Instance
from lotsched.registry.drawing import generate
from lotsched.registry.loading import example
from lotsched.studies.design import Case, Task
from lotsched.studies.exhibits import Claim, Exhibit, Experiment, Scale, runs_of
from lotsched.studies.glsp_fjs import measure, published
from lotsched.studies.scoring import SAME
from lotsched.studies.study import Frame, Study
from lotsched.studies.tuning.plan import UsualTuning

METHODS = ("ga", "ga-pso", "mip-paper")
QUICK_SIZES = (*(f"STP{k}" for k in range(1, 11)), "MTP1", "MTP3", "MTP6", "LTP1")
TUNING_SIZES = ("STP6", "STP9", "MTP2", "MTP6", "LTP1")  # it says: two small, two medium, one large
WATCHED = "MTP6"  # of Figures 7 and 8


def instance_of(size: str) -> Instance:
    if size == "STP6":
        return example("stp6")
    return generate("glsp_fjs", seed=list(published.TABLE_6).index(size), params={"size": size})


def tasks(scale: Scale) -> list[Task]:
    runs = []
    for size in published.TABLE_6 if scale.is_full else QUICK_SIZES:
        case = Case(size, instance_of(size))
        runs += [task for method in (*METHODS, "auto") for task in runs_of(case, scale, method)]
    for most in (2, 3, 4) if scale.is_full else ():
        case = Case("STP6", example("stp6").with_settings(max_lots=most), {"max_lots": most})
        runs += [t for m in ("mip-paper", "mip") for t in runs_of(case, scale, m, part="positions")]
    return runs


def exhibits(study: Study) -> list[Exhibit]:
    rows = study.rows()
    frame = measure.table(rows[rows["method"].isin(METHODS)], by="method")
    for place, method in enumerate(METHODS, start=3):
        frame[f"paper, {method}: GAP %"] = [published.TABLE_6[s][place] for s in frame["instance"]]
    ours = rows[rows["method"] == "auto"].set_index("case")
    frame["auto: objective"] = frame["instance"].map(ours["objective"])
    frame["auto: bound"] = frame["instance"].map(ours["bound"].where(ours["best_bound"].notna()))
    caption = f"{measure.CAPTION} auto takes no part in it. A dash is a run without a plan."
    columns = ["max_lots", "method", "status", "objective", "bound", "seconds"]
    by_positions = study.rows("positions").reindex(columns=columns)
    return [
        Exhibit("gap", "GA, GA_PSO and the MIP (Table 6)", caption, frame, measure.FORMULA),
        Exhibit(
            "positions",
            "STP6 by the number of positions N (Figures 9 and 10)",
            "The paper's 714.2 takes five lots on a machine in a period, though its Table 6 says N "
            "= 4.",
            by_positions,
        ),
        Exhibit(
            "generations",
            f"The best and the worst member by generation on {WATCHED} (Figures 7 and 8)",
            "Of the members that are feasible.",
            _generations(study),
        ),
    ]


def _generations(study: Study) -> Frame:
    rows = study.rows()
    runs = rows[(rows["case"] == WATCHED) & (rows["role"] == "heuristic")]
    columns = {
        f"{method}: {which}": pd.Series(
            study.series[run].get(f"{which}_by_generation"), dtype=float
        )
        for method, run in zip(runs["method"], runs["run"], strict=True)
        for which in ("best", "worst")
    }
    return pd.DataFrame(columns).rename_axis("generation").reset_index()


def claims(study: Study) -> list[Claim]:
    rows = study.rows()
    cost = rows.pivot(index="case", columns="method", values="objective").fillna(float("inf"))
    seconds = rows.groupby("method")["seconds"].sum()
    smallest = rows[rows["case"].isin(QUICK_SIZES[:7]) & (rows["role"] == "heuristic")]
    hits = (smallest["study_gap"] <= 1e-4).sum()

    def never_worse(text: str, rival: str, among: Frame) -> Claim:
        better = (among["ga-pso"] * (1 + SAME) < among[rival]).sum()
        worse = (among[rival] * (1 + SAME) < among["ga-pso"]).sum()
        evidence = f"it is better on {better} and worse on {worse} of {len(among)}"
        if without := (among[rival] == float("inf")).sum():
            evidence += f"; {rival} has no plan in time on {without}"
        return Claim(text, worse == 0, evidence)

    ratio = seconds["ga-pso"] / seconds["ga"]
    found = [
        never_worse("ga-pso is never worse than ga.", "ga", cost),
        never_worse(
            "From STP8 on, ga-pso is ahead of the model.",
            "mip-paper",
            cost.drop(index=list(QUICK_SIZES[:7])),
        ),
        Claim(
            "Up to STP7, both find the optimum.",
            hits == len(smallest),
            f"{hits} of {len(smallest)} runs do",
        ),
        Claim(
            "The two take about the same time.",
            0.8 <= ratio <= 1.25,
            f"ga-pso takes {ratio:.2f} times as long",
        ),
    ]
    if len(by_positions := study.rows("positions")):
        found.append(_more_positions(by_positions))
    return found


def _more_positions(rows: Frame) -> Claim:
    """The best plan of either model; and the time of the paper's, which a time-out understates."""
    model = rows[rows["method"] == "mip-paper"]
    costs, seconds = model["best_objective"], model["seconds"].clip(upper=model["time_limit"])
    times = (
        f"{taken:.1f} s" if status == "optimal" else f"over {taken:.0f} s"
        for taken, status in zip(seconds, model["status"], strict=True)
    )
    return Claim(
        "More positions give better plans and take longer.",
        costs.is_monotonic_decreasing and seconds.is_monotonic_increasing,
        ", ".join(f"{cost:.1f} in {time}" for cost, time in zip(costs, times, strict=True)),
    )


EXPERIMENT = Experiment(
    paper='M. Rohaninejad, A. Kheirkhah and P. Fattahi, "Simultaneous Lot Sizing and Scheduling in '
    'Flexible Job Shop Problems"',
    instances="STP6 is the paper's instance. The others are drawn, in its sizes and from its "
    "ranges. Its MIP had an hour for each.",
    tasks=tasks,
    exhibits=exhibits,
    claims=claims,
)


def _tuning_instances() -> dict[str, Instance]:
    return {size: instance_of(size) for size in TUNING_SIZES}


GA_TUNING = UsualTuning(published.GA_LEVELS, _tuning_instances)
SWARM_TUNING = UsualTuning(published.SWARM_LEVELS, _tuning_instances)
