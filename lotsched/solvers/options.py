"""A user's options for a solver: which are let through, and for which solver they are."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from lotsched.core.errors import InputError, unknown_name

FLAGS = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}


@dataclass(frozen=True)
class Rules:
    """Names are as the solver spells them."""

    title: str
    time_limit: Collection[str]
    logging: Collection[str]
    voiding: Collection[str]  # with one of these, its bound need not hold for the model
    loosest: Mapping[str, float] = field(default_factory=dict)  # tolerances, with their defaults

    def admit(self, name: str, value: Any) -> None:
        if name in self.time_limit:
            raise self.refusal(name, "is set from the run's time limit")
        if name in self.logging:
            raise self.refusal(name, "is set by lotsched, which reads the log; ask for it with log")
        if self.voids(name, value):
            looser = f"looser than {self.loosest[name]:g} " if name in self.loosest else ""
            raise self.refusal(name, f"{looser}would void its proofs, so it is refused")

    def voids(self, name: str, value: Any) -> bool:
        return name in self.voiding or (name in self.loosest and value > self.loosest[name])

    def refusal(self, name: str, cause: str) -> InputError:
        return InputError(f"{self.title}'s option {name} {cause}.")

    def unknown(self, name: str, known: Iterable[str] = ()) -> InputError:
        message = unknown_name("option", name, known).removesuffix(" (known: none)")
        return InputError(f"{self.title}: {message}")

    def typed(self, name: str, value: Any, kind: type) -> Any:
        """The command line gives text."""
        try:
            if kind is bool:
                return FLAGS[str(value).lower()]
            if kind is str:
                return str(value)
            number = float(value)
            if not math.isnan(number) and (kind is float or number.is_integer()):
                return kind(number)
        except (KeyError, TypeError, ValueError):
            pass
        wanted = {bool: "true or false", int: "a whole number"}.get(kind, "a number")
        raise self.refusal(name, f"must be {wanted}, not {value!r}")


def by_solver(options: Mapping[str, Any], solvers: Sequence[str]) -> dict[str, dict[str, Any]]:
    """From NAME, if there is one solver, and from SOLVER:NAME."""
    sorted_out: dict[str, dict[str, Any]] = {solver: {} for solver in solvers}
    for key, value in options.items():
        solver, colon, name = str(key).rpartition(":")
        if not colon and len(sorted_out) > 1:
            raise InputError(f"{key}: say which solver's option it is, as in {solvers[0]}:{key}")
        if colon and solver not in sorted_out:
            raise InputError(f"{key}: is for {solver}, and the solvers are {', '.join(solvers)}")
        sorted_out[solver or solvers[0]][name] = value
    return sorted_out
