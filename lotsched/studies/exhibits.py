"""Tables of a study, as numbers. Reports decide how they look."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lotsched.studies.design import Case, Contender, Task
from lotsched.studies.study import Frame, Study


@dataclass(frozen=True)
class Exhibit:
    name: str  # of its files
    title: str
    caption: str
    frame: Frame
    formula: str = ""


@dataclass(frozen=True)
class Claim:
    """A conclusion of a paper, and what the runs say to it."""

    text: str
    holds: bool
    evidence: str


@dataclass(frozen=True)
class Scale:
    """How much of a paper's experiment to run."""

    is_full: bool
    solver: str
    exact_seconds: float


@dataclass(frozen=True)
class Experiment:
    paper: str
    instances: str  # a plain statement of whether they are the paper's
    tasks: Callable[[Scale], list[Task]]
    exhibits: Callable[[Study], list[Exhibit]]
    claims: Callable[[Study], list[Claim]]


HEURISTIC_SECONDS = 120  # the papers' heuristics end by their own rules, well before this


def runs_of(
    case: Case, scale: Scale, method: str, seeds: int = 1, *, part: str = "main", **varied: Any
) -> list[Task]:
    contender = Contender.named(case.instance.problem, method, scale.solver, varied=varied)
    limit = HEURISTIC_SECONDS if contender.role == "heuristic" else scale.exact_seconds
    return [Task(case, contender, seed, limit, part=part) for seed in range(seeds)]


def side_by_side(rows: Frame, values: Mapping[str, Any], *, by: str = "label") -> Frame:
    """A row for each case, and each of `values` for each contender, as its mean over the seeds."""
    cases, labels = rows["case"].unique(), rows[by].unique()
    long = pd.DataFrame(
        {name: pd.Series(v, index=rows.index, dtype=float) for name, v in values.items()}
    )
    wide = long.groupby([rows["case"], rows[by]]).mean().unstack().reindex(cases)
    columns = {f"{label}: {name}": wide[name, label] for label in labels for name in values}
    return pd.DataFrame(columns, index=pd.Index(cases, name="case"))


def by_instance(*frames: Any) -> Frame:
    """Frames and series that are indexed by case, as one table."""
    return pd.concat(frames, axis=1, sort=False).rename_axis("instance").reset_index()


def claims_exhibit(claims: Sequence[Claim], has_failures: bool) -> Exhibit:
    """A run that failed says nothing about its method, so it must not decide a conclusion."""
    rows = [
        (claim.text, "cannot be judged", "some runs failed")
        if has_failures
        else (claim.text, "holds" if claim.holds else "does not hold", claim.evidence)
        for claim in claims
    ]
    return Exhibit(
        "conclusions",
        "The paper's conclusions in these runs",
        "",
        pd.DataFrame(rows, columns=["the paper says", "here it", "because"]),
    )
