"""What a report says of published values."""

import pandas as pd

from lotsched.studies.exhibits import Exhibit, by_instance, side_by_side
from lotsched.studies.study import Frame, Study


def published(rows: Frame) -> Exhibit:
    rows = rows[rows["reference_source"].notna()]
    by_case = rows.groupby("case", sort=False)
    known = by_case[["reference_objective", "reference_bound"]].first()
    known.columns = ["best known", "published bound"]
    flags = by_case[["new_best", "rules_differ"]].any()
    remarks = pd.Series(None, flags.index, object, "remark").mask(flags["new_best"], "new best")
    remarks = remarks.mask(flags["rules_differ"], "rules differ")
    deviations = side_by_side(rows, {"deviation %": 100 * rows["reference_deviation"]})
    sources = "; ".join(rows["reference_source"].unique())
    return Exhibit(
        "published",
        "Deviation from the published values",
        f"Means over the seeds. The values are from {sources}.",
        by_instance(
            known.dropna(axis=1, how="all"),
            deviations,
            remarks.to_frame().dropna(axis=1, how="all"),
        ),
        "deviation = (cost − best known) / best known",
        lowest=("deviation %",),
        is_averaged=True,
    )


def findings(study: Study) -> list[str]:
    """A line for each instance with a new best, and for each whose rules seem to differ."""
    frame, lines = study.frame, []
    for _, rows in frame[frame["new_best"] | frame["rules_differ"]].groupby("case", sort=False):
        row = rows.sort_values("objective").iloc[0]
        run = f"{row['label']} (seed {row['seed']})"
        if row["new_best"]:
            lines.append(
                f"New best on {row['case']}: {run} costs {row['objective']:.10g}, against the "
                f"published {row['reference_objective']:.10g}. Its plan is in "
                f"runs/{row['run']}.json."
            )
        else:
            lines.append(
                f"The rules seem to differ on {row['case']}: {run} {_conflict(row)}. The published "
                "values are left out of its measures."
            )
    return lines


def _conflict(row: Frame) -> str:
    cost, plan = row["reference_objective"], f"has a checked plan of {row['objective']:.10g}"
    if row["status"] == "infeasible":
        return f"proved that there is no plan, and a cost of {cost:.10g} is published"
    if row["bound"] > cost:
        return f"proved a bound of {row['bound']:.10g}, above the published cost of {cost:.10g}"
    if pd.isna(row["reference_bound"]):
        return f"{plan}, and it is published as infeasible"
    return f"{plan}, below the published bound of {row['reference_bound']:.10g}"
