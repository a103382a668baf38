"""Between plans and the value vectors that solvers take and give."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.models.formulation import BuiltIn, Formulation
from lotsched.problems.base import Plan
from lotsched.solvers.compiler import CompiledModel


@dataclass(frozen=True)
class Translator:
    instance: Any
    formulation: Formulation
    compiled: CompiledModel

    def to_values(self, plan: Plan) -> Floats:
        """NaN for variables that the formulation does not know. The model keeps its values."""
        assert self.formulation.write_plan is not None
        before = self.compiled.values()
        self.compiled.load(np.full(len(before), np.nan))
        try:
            self.formulation.write_plan(self.instance, self.compiled.model, plan)
            return self.compiled.values()
        finally:
            self.compiled.load(before)

    def to_plan(self, values: Floats) -> Plan:
        """The values stay in the model."""
        return self._read(self.formulation.read_plan, values)

    def to_exact_plan(self, values: Floats) -> Plan:
        """With no improvement, since that could break a constraint that we do not know of."""
        exactly = self.formulation.read_exactly if isinstance(self.formulation, BuiltIn) else None
        return self._read(exactly or self.formulation.read_plan, values)

    def _read(self, read: Any, values: Floats) -> Plan:
        self.compiled.load(values)
        plan: Plan = read(self.instance, self.compiled.model)
        return plan
