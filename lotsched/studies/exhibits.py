"""Tables of a study, as numbers. Reports decide how they look."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import pandas as pd

from lotsched.studies.study import Frame


@dataclass(frozen=True)
class Exhibit:
    """A column is named by its figure, or "contender: figure" if each contender has one."""

    name: str  # of its files
    title: str
    caption: str
    frame: Frame
    formula: str = ""
    _: KW_ONLY
    # The figures whose best value is marked. A tuple names columns that compete within a row.
    lowest: Sequence[str | tuple[str, ...]] = ()
    highest: Sequence[str] = ()
    is_averaged: bool = False  # whether its rows are instances, and it ends with their means


def side_by_side(rows: Frame, values: Mapping[str, Any], *, by: str = "label") -> Frame:
    """A row for each case, and each of `values` for each contender, as its mean over the seeds.

    A contender with a plan from only some of a case's seeds gets a column that counts the others.
    """
    cases, labels, groups = rows["case"].unique(), rows[by].unique(), [rows["case"], rows[by]]
    long = pd.DataFrame(
        {name: pd.Series(v, index=rows.index, dtype=float) for name, v in values.items()}
    )
    wide = long.groupby(groups).mean().unstack().reindex(cases)
    lacking = rows["objective"].isna().groupby(groups)
    is_partial = (lacking.any() & ~lacking.all()).groupby(level=1).any()
    columns: dict[str, Any] = {}
    for label in labels:
        columns |= {f"{label}: {name}": wide[name, label] for name in values}
        if is_partial[label]:
            columns[f"{label}: runs without a plan"] = lacking.sum().xs(label, level=1)
    return pd.DataFrame(columns, index=pd.Index(cases, name="case"))


def by_instance(*frames: Any) -> Frame:
    """Frames and series that are indexed by case, as one table."""
    whole = pd.concat(frames, axis=1, sort=False)
    return whole.loc[:, ~whole.columns.duplicated()].rename_axis("instance").reset_index()


def by_method(rows: Frame, *frames: Frame) -> Frame:
    """Frames that are indexed by problem and label, as one table in the order of the runs."""
    order = pd.MultiIndex.from_frame(rows[["problem", "label"]].drop_duplicates())
    order = order[order.get_level_values(0).factorize()[0].argsort(kind="stable")]
    whole = pd.concat([frame.reindex(order) for frame in frames], axis=1)
    whole = whole.rename_axis(["problem", "method"]).reset_index()
    return whole if rows["problem"].nunique() > 1 else whole.drop(columns="problem")


def shared_instances(rows: Frame, figures: Frame) -> Any:
    """For each row, whether every method of its problem has all of `figures` on its instance.

    That means from every seed. A method that never has a figure is not waited for.
    """
    method = [rows["problem"], rows["label"]]
    is_ever = figures.notna().groupby(method).transform("any")
    is_lacking = (figures.isna() & is_ever).any(axis=1).groupby(rows["case"]).transform("any")
    expected = rows["label"].where(is_ever.any(axis=1))
    methods = expected.groupby(rows["problem"]).transform("nunique")
    return ~is_lacking & (expected.groupby(rows["case"]).transform("nunique") == methods)


def shared_means(rows: Frame, figures: Frame, deciding: Sequence[str], count: str) -> Frame:
    """By problem and label, over the instances on which all have the `deciding` figures.

    Their number is in the column `count`. Any figure is blank unless it covers them all.
    """
    rows = rows[shared_instances(rows, figures[list(deciding)])]
    figures, method = figures.loc[rows.index], [rows["problem"], rows["label"]]
    means = figures.groupby([*method, rows["case"]]).mean().groupby(level=[0, 1]).mean()
    means = means.mask(figures.isna().groupby(method).any())
    covered = rows["case"].groupby(method).nunique().where(means.notna().any(axis=1), 0)
    return pd.concat([covered.astype("Int64").rename(count), means], axis=1)
