"""The paper's Table 1: its two heuristics against its model, on 20 instances."""

from dataclasses import replace

import pandas as pd
from scipy import stats

from lotsched.registry.drawing import generate
from lotsched.studies.claims import HOLDS, OUR_CODE, Claim, mostly, tested, untestable
from lotsched.studies.clspsc import measure
from lotsched.studies.design import Case, Task
from lotsched.studies.exhibits import Exhibit
from lotsched.studies.experiments import Experiment, Scale, runs_of
from lotsched.studies.scoring import relative_excess
from lotsched.studies.study import Frame, Study

# Items x periods. The paper names only 10 x 4 and 4 x 10.
SIZES = ((3, 4), (4, 4), (4, 6), (6, 4), (6, 6), (4, 10), (10, 4), (8, 8), (10, 10), (12, 12))
SHAPES, SHAPE_DRAWS = ((10, 4), (4, 10)), 10
DRAWS = 30  # of each size, for what needs no optimum
HEURISTICS = ("dixon-silver", "groff")
# From the paper's text, by band. It does not count the blanks; they are the rest of its 20.
PUBLISHED_BANDS = {"dixon-silver": (2, 5, 5, 3, 3, 0), "groff": (2, 5, 6, 2, 1, 1)}
PUBLISHED_INSTANCES = 20
NO_DATA = "it depends on the paper's data, which it does not give"


def _case(items: int, periods: int, draw: int) -> Case:
    instance = generate("clspsc", seed=draw, params={"items": items, "periods": periods})
    return Case(f"{items}x{periods}-{draw}", instance)


def tasks(scale: Scale) -> list[Task]:
    cases = [_case(*size, draw) for size in SIZES for draw in (1, 2)]
    methods = ("mip-paper", "auto", *HEURISTICS)
    runs = [task for case in cases for method in methods for task in runs_of(case, scale, method)]
    for case in (_case(*size, draw) for size in SIZES for draw in range(3, DRAWS + 1)):
        runs += [task for name in HEURISTICS for task in runs_of(case, scale, name, part="draws")]
    for shape in SHAPES if scale.is_full else ():
        for draw in range(SHAPE_DRAWS):
            runs += runs_of(_case(*shape, 11 + draw), scale, "mip-paper", part="shapes")
    return runs


def exhibits(study: Study) -> list[Exhibit]:
    table, bands = measure.exhibits(study, study.rows())
    published = [
        (f"{name}, in the paper", *counts, PUBLISHED_INSTANCES - sum(counts), 0, None)
        for name, counts in PUBLISHED_BANDS.items()
    ]
    both = pd.concat(
        [
            bands.frame,
            pd.DataFrame(published, columns=bands.frame.columns).astype(
                {bands.frame.columns[-1]: float}
            ),
        ]
    )
    shapes = Exhibit(
        "shapes",
        "The paper's model by the shape of the instance",
        "Items x periods, with the same number of variables. Seconds include starting the solver.",
        _shapes(study).reset_index(),
        lowest=("seconds",),
    )
    return [
        table,
        replace(bands, frame=both.sort_values("heuristic")),
        shapes,
    ]


def _shapes(study: Study) -> Frame:
    rows = study.frame[study.frame["method"] == "mip-paper"]
    shape = rows["instance"].str.partition("-")[0].rename("size")
    figures = rows.assign(proved=rows["status"] == "optimal").groupby(shape)
    table = figures.agg(
        instances=("run", "size"), proved=("proved", "sum"), seconds=("seconds", "mean")
    )
    return table.loc[[f"{items}x{periods}" for items, periods in SHAPES]]


def claims(study: Study) -> list[Claim]:
    measured = measure.measured(study, study.rows())
    proven = measured[(measured["role"] == "heuristic") & measured["is_proven"]]
    near = (proven["excess"] < 0.1).sum()
    heuristics = study.frame[study.frame["role"] == "heuristic"]
    costs = heuristics.pivot(index="case", columns="method", values="objective").dropna()
    lead = relative_excess(costs["groff"], costs["dixon-silver"])
    same, first, second = (lead == 0).sum(), (lead > 0).sum(), (lead < 0).sum()
    draws, either = f"{len(costs)} draws", "Neither is always the better one (2 and 4 wins)."
    wins = f"dixon-silver wins {first} and groff {second} of {draws}"
    return [
        untestable(
            "Both heuristics always take under a second.",
            OUR_CODE,
            f"the slowest of {len(heuristics)} runs took {heuristics['seconds'].max():.3f} s",
        ),
        untestable(
            "Most of their plans are within 10% of the optimum (25 of 40).",
            NO_DATA,
            f"on {proven['case'].nunique()} draws with a proven optimum, {near} of {len(proven)} "
            "plans are",
        ),
        mostly(
            "They mostly give the same cost (12 of 20).",
            same,
            len(costs),
            f"they do on {same} of {draws}",
        ).resting_on_a_guess(NO_DATA),
        Claim(either, HOLDS, wins) if first and second else untestable(either, NO_DATA, wins),
        _easier_shape(study),
    ]


def _easier_shape(study: Study) -> Claim:
    rows = study.frame[study.frame["method"] == "mip-paper"]
    wide, long = (rows["seconds"][rows["instance"].str.startswith(f"{i}x{t}-")] for i, t in SHAPES)
    return tested(
        "The model is easier with 10 items x 4 periods than with 4 x 10.",
        stats.mannwhitneyu(wide, long).pvalue,
        wide.median() < long.median(),
        f"on {len(wide)} draws of each, the solves take a median of {wide.median():.2f} s against "
        f"{long.median():.2f} s",
    )


EXPERIMENT = Experiment(
    paper="B. Karimi and S. M. T. Fatemi Ghomi, on capacitated lot sizing with setup carry-over",
    instances="The instances are drawn, not the paper's: it published neither its 20 nor their "
    "ranges.",
    tasks=tasks,
    exhibits=exhibits,
    claims=claims,
)
