"""The paper's Table 6, and the data of its Figures 6 to 10, from a study's runs.

An exhibit whose runs a folder lacks has no rows, and the report leaves it out.
"""

from typing import cast

import pandas as pd

from lotsched.core.errors import InputError
from lotsched.data.glsp_fjs.sizes import SIZES
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan
from lotsched.problems.glsp_fjs.replay import replay
from lotsched.problems.notes import listing
from lotsched.registry.loading import first_document, plan_for
from lotsched.studies.exhibits import Exhibit
from lotsched.studies.glsp_fjs import measure
from lotsched.studies.glsp_fjs.published import (
    FIGURE_6,
    HEURISTICS,
    METHODS,
    MODEL,
    OWN_SIZE,
    PLOTTED_SIZE,
    TABLE_6,
)
from lotsched.studies.scoring import proven_optimum
from lotsched.studies.study import FAILED, Frame, Study

# The side experiments: STP6 by N, and the plotted size's seeds beyond those of Table 6.
BY_POSITIONS = "positions"
BY_GENERATION = "generations"
FINISHED = ("optimal", "infeasible")  # the statuses of a model's run that did not time out
PAPERS_GAP = "paper's GAP %"
MEANS = "The last row has the means of the results that have a number in every row."
# The model's short heading helps the 13 columns of Table 6 to fit one panel.
HEADINGS = {name: name for name in HEURISTICS} | {MODEL: "MIP"}
WIDE_OBJECTIVE = 10_000  # with one this large, that takes the paper's one decimal instead of two


def exhibits(study: Study) -> list[Exhibit]:
    """Return Table 6 and Figures 6 to 10."""
    rows = study.rows()
    table_6 = _table_6(study)
    beside = _beside_the_paper(table_6.frame, rows["time_limit"][rows["method"] == MODEL].max())
    return [table_6, beside, _schedule(study), _generations(study), _positions(study)]


def gaps(study: Study) -> Frame:
    """Return the time, objective and GAP of the paper's three methods, by size."""
    rows = study.rows()
    return measure.table(rows[rows["method"].isin(METHODS)], by="method")


def solving_times(runs: Frame) -> list[str | None]:
    """Return the seconds of a model's runs as the paper prints them, with > for a time-out."""
    return [
        f"{seconds:.2f}" if status in FINISHED else None if status == FAILED else f"> {limit:g}"
        for status, seconds, limit in runs[["status", "seconds", "time_limit"]].to_numpy()
    ]


def by_generation(study: Study, method: str, member: str) -> Frame:
    """Return the cost of the "best" or "worst" member on the plotted size, by generation and seed.

    Generation 0 is the first population. The cost is NaN where no member is feasible.
    """
    rows = study.frame
    runs = rows[(rows["case"] == PLOTTED_SIZE) & (rows["method"] == method)]
    return pd.DataFrame(
        {
            seed: pd.Series(study.series[run].get(f"{member}_by_generation"), dtype=float)
            for seed, run in zip(runs["seed"], runs["run"], strict=True)
        }
    )


def _table_6(study: Study) -> Exhibit:
    """Return Table 6 in the paper's layout. Its file also has the paper's GAPs, and `auto`."""
    rows = study.rows()
    frame = gaps(study)
    names = frame["instance"]
    auto, model = (rows[rows["method"] == name].set_index("case") for name in ("auto", MODEL))
    for place, method in enumerate(METHODS, start=3):
        frame[f"paper, {method}: GAP %"] = [TABLE_6[name][place] for name in names]
    frame["auto: cost"] = names.map(auto["objective"])
    frame["auto: bound"] = names.map(auto["bound"].where(auto["best_bound"].notna()))
    # These columns are text, since a mean of them would say nothing.
    sizes = [SIZES[name] for name in names]
    frame["size"] = [f"{s.jobs}:{s.operations}:{s.machines}:{s.periods}" for s in sizes]
    frame["population"] = [str(size.population) for size in sizes]
    frame["N"] = ["any" if name == OWN_SIZE else str(SIZES[name].max_lots) for name in names]
    frame["generations"] = [str(size.generations) for size in sizes]
    frame[f"{MODEL}: solving time"] = names.map(pd.Series(solving_times(model), model.index))

    # The paper groups the columns by figure, with the methods below.
    printed = {"instance": "instance", "size": "size", "population": "pop.", "N": "N"}
    printed["generations"] = "gen."
    printed |= {f"{name}: seconds": f"seconds: {name}" for name in HEURISTICS}
    printed[f"{MODEL}: solving time"] = f"seconds: {HEADINGS[MODEL]}"
    for figure in measure.MARKED:
        printed |= {f"{name}: {figure}": f"{figure}: {HEADINGS[name]}" for name in METHODS}
    is_wide = frame.filter(like="objective").max(axis=None) >= WIDE_OBJECTIVE
    return Exhibit(
        "gap",
        "GA, GA_PSO and the MIP (Table 6)",
        _table_6_caption(rows[rows["method"].isin(HEURISTICS)]),
        frame,
        measure.FORMULA,
        is_averaged=True,
        printed=printed,
        decimals=dict.fromkeys(HEADINGS.values(), 1 if is_wide else 2),
    )


def _table_6_caption(heuristics: Frame) -> str:
    seeds = heuristics.groupby("case", sort=False)["seed"].nunique()
    usual = seeds.mode().min()
    others = "".join(f", and {n} on {name}" for name, n in seeds.items() if n != usual)
    stopped = heuristics["case"][heuristics["seconds"] >= heuristics["time_limit"]].unique()
    planned = heuristics.groupby(["case", "method"], sort=False)["objective"].agg(["count", "size"])
    partial = [
        f"{k} of {n} runs of {method} on {name}"
        for (name, method), (k, n) in planned.iterrows()
        if 0 < k < n
    ]
    sentences = [
        "A size is jobs : operations : machines : periods, pop. and gen. are the population and "
        "the generations, and N is the most lots of a machine in a period.",
        f"{OWN_SIZE} has no such limit here, since the paper's optimum breaks its N = "
        f"{SIZES[OWN_SIZE].max_lots}.",
        f"The heuristics' times and objectives are means over {usual} seeds{others}.",
    ]
    if partial:
        sentences.append(f"Only {listing(partial, len(partial))} have a plan. {measure.PARTIAL}")
    if len(stopped):
        cut = listing(stopped, len(stopped))
        sentences.append(f"The time limit cut the generations short on {cut}.")
    sentences += [
        f"MIP is one run of {MODEL}; > marks a time-out, and a dash means no plan.",
        measure.NO_PROOF,
        MEANS,
    ]
    return " ".join(sentences)


def _beside_the_paper(table_6: Frame, model_seconds: float) -> Exhibit:
    """Return our GAPs beside those that the paper prints for the same sizes."""
    columns = {f"{name}: GAP %": f"{HEADINGS[name]}: our GAP %" for name in METHODS}
    columns |= {f"paper, {name}: GAP %": f"{HEADINGS[name]}: {PAPERS_GAP}" for name in METHODS}
    return Exhibit(
        "gap-and-paper",
        "Our GAPs beside the paper's (Table 6)",
        f"Both follow (39), but only {OWN_SIZE} is the same instance. The paper prints one result "
        "for each heuristic, where ours is the mean over the seeds. Its MIP had an hour, and ours "
        f"{model_seconds:g} s. {MEANS}",
        table_6[["instance", *columns]].rename(columns=columns),
        is_averaged=True,
        decimals={PAPERS_GAP: 1},
    )


def _schedule(study: Study) -> Exhibit:
    """Return the lots of the best plan of the paper's own instance, for a Gantt chart."""
    rows = study.rows()
    runs = rows[(rows["case"] == OWN_SIZE) & rows["objective"].notna()]
    if not len(runs) or not len(lots := _lots(study, best := runs.nsmallest(1, "objective"))):
        return Exhibit("schedule", "", "", pd.DataFrame())
    run = best.iloc[0]
    is_proven = proven_optimum(best).notna().all()
    parts = [name for name in (*FIGURE_6, "overtime") if run.get(f"{name}_cost", 0) > 0]
    ours = " + ".join(f"{name} {run[f'{name}_cost']:,.1f}" for name in parts)
    papers = " + ".join(f"{cost:.1f}" for cost in FIGURE_6.values())
    return Exhibit(
        "schedule",
        f"{'An optimal plan' if is_proven else 'The best plan found'} of {OWN_SIZE} (Figure 6)",
        f"It costs {run['objective']:,.1f} = {ours}. The paper has {sum(FIGURE_6.values()):.1f} = "
        f"{papers}, and swaps the names of the first two. A bar is a lot, with its operation and "
        "quantity. A black line marks a setup, which takes no time here.",
        lots,
        is_figure=True,
    )


def _lots(study: Study, best: Frame) -> Frame:
    """Return a row for each lot of the one run in `best`, or none if its plan cannot be read."""
    try:
        instance = cast(JobShopInstance, study.store.instance(best["digest"].item()))
        path = study.store.run_file(best["run"].item())
        plan = cast(JobShopPlan, plan_for(instance, first_document(path, "plan")))
    except InputError:
        return pd.DataFrame()
    arrays = instance.arrays
    jobs = list(instance.job_index)
    return pd.DataFrame(
        dict(step.lot)
        | {
            "job": jobs[arrays.job[step.o]],
            "setup": step.set_for != step.o,
            "period start": arrays.begin[step.t],
            "period end": arrays.begin[step.t] + arrays.length[step.t],
        }
        for step in replay(instance, plan).all_steps()
    )


def _generations(study: Study) -> Exhibit:
    """Return each heuristic's best and worst cost by generation, in its first run."""
    columns = {
        f"{method}: {member}": by_generation(study, method, member).get(0, pd.Series(dtype=float))
        for method in HEURISTICS
        for member in ("best", "worst")
    }
    return Exhibit(
        "generations",
        f"The best and the worst member by generation on {PLOTTED_SIZE} (Figures 7 and 8)",
        "The costs are those of the feasible members, in the runs with seed 0. The instance is "
        "our draw in the paper's size.",
        pd.DataFrame(columns).rename_axis("generation").reset_index(),
        is_figure=True,
    )


def _positions(study: Study) -> Exhibit:
    """Return the models' runs on STP6 for each N, with the optimum where it is proven.

    Without any proof the chart would show only the time limit, so the report leaves it out.
    """
    runs = study.rows(BY_POSITIONS)
    frame = runs.reindex(columns=["max_lots", "method", "status", "objective", "bound", "seconds"])
    frame = frame.assign(optimum=proven_optimum(runs), time_limit=runs["time_limit"])
    return Exhibit(
        "positions",
        f"{OWN_SIZE} by the number of positions N (Figures 9 and 10)",
        f"Each time is that of one run, and > marks one that reached its limit. {MODEL} is the "
        "paper's model, and mip is ours. An optimum is shown if either has proven it. The paper's "
        f"optimum of {sum(FIGURE_6.values()):.1f} needs five lots on a machine in one period.",
        frame,
        place="main" if frame["optimum"].notna().any() else "files",
        is_figure=True,
    )
