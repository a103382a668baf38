"""What every formulation offers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Model = Any  # a Pyomo ConcreteModel; its components are attributes made at run time


@dataclass(frozen=True)
class Formulation:
    """Build a model from an instance, write a plan into all its variables, read a plan back."""

    build: Callable[[Any], Model]
    write_plan: Callable[[Any, Model, Any], None]
    read_plan: Callable[[Any, Model], Any]


@dataclass(frozen=True)
class BoundModel:
    """A relaxation: its bounds hold for the instance, and its solutions are not plans."""

    build: Callable[[Any], Model]
