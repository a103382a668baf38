"""The paper's Table 6 and Figure 3: three heuristics and its model on 15 sizes."""

from dataclasses import replace

import pandas as pd

from lotsched.data.cyclic_hfs.generator import SIZES
from lotsched.problems.result import OPTIMAL_GAP
from lotsched.registry.drawing import generate
from lotsched.studies.cyclic_hfs import measure
from lotsched.studies.design import Case, Task
from lotsched.studies.exhibits import Claim, Exhibit, Experiment, Scale, by_instance, runs_of
from lotsched.studies.statistics import paired_tests
from lotsched.studies.study import Study

HEURISTICS = ("ga", "sa", "population-sa")
SEEDS, FULL_SEEDS = 3, 10  # the paper does not say how many runs its means have
MOST_JOBS_FOR_MODEL = 10  # beyond, the paper's model takes longer to build than a run lasts
SOLVED_BY_PAPER = 5  # its first rows, where CPLEX and all three heuristics agree
# The means of Table 6, in the order of HEURISTICS.
PUBLISHED = (
    *((value,) * 3 for value in (22.4822, 22.4822, 54.7191, 32.5599, 20.8964)),
    *((24.1278, 24.0666, 23.9084), (20.8352, 20.1338, 19.4150), (32.0997, 29.5241, 28.1748)),
    *((76.2179, 78.5517, 71.2277), (200.6235, 205.1530, 182.8426), (28.4197, 27.6058, 27.1374)),
    *((34.0993, 33.4666, 30.6707), (112.5437, 112.9754, 112.5056)),
    *((259.3441, 259.6452, 257.3678), (391.4660, 386.9074, 359.6022)),
)
NAMES = [f"{row}: {jobs}x{stages}" for row, (jobs, stages, _) in enumerate(SIZES, start=1)]


def tasks(scale: Scale) -> list[Task]:
    runs = []
    for row, (name, (jobs, _, _)) in enumerate(zip(NAMES, SIZES, strict=True), start=1):
        case = Case(name, generate("cyclic_hfs", seed=row, params={"size": row}))
        for method in HEURISTICS:
            runs += runs_of(case, scale, method, FULL_SEEDS if scale.is_full else SEEDS)
        runs += runs_of(case, scale, "auto")
        if jobs <= MOST_JOBS_FOR_MODEL:
            runs += runs_of(case, scale, "mip-paper")
    return runs


def exhibits(study: Study) -> list[Exhibit]:
    rows = study.rows()
    heuristics = rows[rows["role"] == "heuristic"]
    means, intervals = measure.exhibits(study, heuristics)
    model = rows[rows["method"] == "mip-paper"].set_index("case")
    proven = model["objective"].where(model["status"] == "optimal").rename("mip-paper")
    published = pd.DataFrame(PUBLISHED, index=NAMES, columns=[f"paper: {m}" for m in HEURISTICS])
    frame = by_instance(measure.optimum(rows), proven, measure.means(heuristics), published)
    caption = (
        f"Rows are jobs x stages. {means.caption} mip-paper is a dash unless it proved its plan; "
        f"it is run up to {MOST_JOBS_FOR_MODEL} jobs. The paper's means are for other times, so "
        "compare only their order within a row."
    )
    return [
        replace(means, title=f"{means.title} (Table 6)", caption=caption, frame=frame),
        intervals,
    ]


def claims(study: Study) -> list[Claim]:
    rows = study.rows()
    heuristics, model = rows[rows["role"] == "heuristic"], rows[rows["method"] == "mip-paper"]
    excess = measure.intervals(heuristics).set_index("method")["above the best %"]
    least_p = paired_tests(heuristics)["p (Holm)"].min()
    smallest = heuristics[heuristics["case"].isin(NAMES[:SOLVED_BY_PAPER])]
    hits = (smallest["deviation"] <= OPTIMAL_GAP).sum()
    proved = model["case"][model["status"] == "optimal"]
    largest = max((SIZES[NAMES.index(case)][0] for case in proved), default=0)
    return [
        Claim(
            "On average, population-sa is the best of the three.",
            excess["population-sa"] == excess.min(),
            "above the best: "
            + ", ".join(f"{name} {value:.2f}%" for name, value in excess.items())
            + f"; the least p of the paired tests is {least_p:.3f}",
        ),
        Claim(
            "Up to four jobs, all three find the optimum.",
            hits == len(smallest),
            f"{hits} of {len(smallest)} runs do",
        ),
        Claim(
            "The model cannot be solved beyond four jobs.",
            largest <= 4,
            f"as repaired, it proves an instance of {largest} jobs",
        ),
    ]


EXPERIMENT = Experiment(
    paper='J. Behnamian and F. Dianat, "Comparison between Three Metaheuristic Algorithms for '
    'Minimizing Cycle Time in Cyclic Hybrid Flow Shop Scheduling with Learning Effect"',
    instances="The instances are drawn, not the paper's. They have its 15 sizes; it published no "
    "times.",
    tasks=tasks,
    exhibits=exhibits,
    claims=claims,
)
