"""What a paper's experiment is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from lotsched.studies.claims import Claim
from lotsched.studies.design import MAIN, Case, Contender, Task
from lotsched.studies.exhibits import Exhibit
from lotsched.studies.study import Study

HEURISTIC_SECONDS = 120  # the papers' heuristics end by their own rules, well before this


@dataclass(frozen=True)
class Scale:
    """How much of a paper's experiment to run."""

    is_full: bool
    solver: str
    exact_seconds: float


@dataclass(frozen=True)
class Experiment:
    """`exhibits` and `claims` also get folders of earlier versions, with fewer draws and parts."""

    paper: str
    instances: str  # a plain statement of whether they are the paper's
    tasks: Callable[[Scale], list[Task]]
    exhibits: Callable[[Study], list[Exhibit]]
    claims: Callable[[Study], list[Claim]]


def runs_of(
    case: Case, scale: Scale, method: str, seeds: int = 1, *, part: str = MAIN, **varied: Any
) -> list[Task]:
    contender = Contender.named(case.instance.problem, method, scale.solver, varied=varied)
    limit = HEURISTIC_SECONDS if contender.role == "heuristic" else scale.exact_seconds
    return [Task(case, contender, seed, limit, part=part) for seed in range(seeds)]
