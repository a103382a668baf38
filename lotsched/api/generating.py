"""Drawing instances."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lotsched import registry
from lotsched.problems.base import Instance
from lotsched.problems.building import build_instance
from lotsched.problems.fields import Record, Seed
from lotsched.problems.validation import validated


def generate(problem: str, *, seed: int = 0, params: Mapping[str, Any] | None = None) -> Instance:
    """Draw an instance. The same seed and parameters give the same one."""
    entry = registry.problem_named(problem)
    kind = entry.generator_parameters.load()
    parameters = validated(kind, dict(params or {}), "generate", names_are="parameter")
    rng = np.random.default_rng(validated(_Seeded, {"seed": seed}, "generate").seed)
    tables = entry.generator.load()(parameters, rng)
    return build_instance(entry.instance.load(), tables, "generate")


class _Seeded(Record):
    seed: Seed
