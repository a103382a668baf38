"""The data: machines in cells, parts in families, and their times."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from lotsched.problems.base import Instance, Row
from lotsched.problems.cell.floor import FIRST, Floor
from lotsched.problems.faults import Fault
from lotsched.problems.fields import Amount, Name, Record, RefersTo
from lotsched.problems.limits import MOST_SETUPS, too_many
from lotsched.problems.names import are_names, numbered

MachineName = Annotated[Name, RefersTo("machines", "machine")]
PartName = Annotated[Name, RefersTo("parts", "part")]


class Machine(Row):
    key = ("machine",)
    machine: Name
    cell: Name | None = None  # the machines without one form a cell


class Part(Row):
    key = ("part",)
    part: Name
    family: Name


class Time(Row):
    key = ("part", "machine")
    part: PartName
    machine: MachineName
    time: Amount


class Setup(Row):
    key = ("machine", "from_", "to")
    machine: MachineName
    from_: Annotated[Name | None, RefersTo("parts", "family")] = Field(None, alias="from")
    to: Annotated[Name, RefersTo("parts", "family")]
    time: Amount


class CellInstance(Instance):
    problem = "cell"

    settings: Record = Record()
    machines: tuple[Machine, ...]
    parts: tuple[Part, ...]
    times: tuple[Time, ...]
    setups: tuple[Setup, ...] = ()

    @cached_property
    def machine_index(self) -> dict[str, int]:
        return numbered(row.machine for row in self.machines)

    @cached_property
    def cell_index(self) -> dict[str | None, int]:
        return numbered(row.cell for row in self.machines)

    @cached_property
    def part_index(self) -> dict[str, int]:
        return numbered(row.part for row in self.parts)

    @cached_property
    def family_index(self) -> dict[str, int]:
        return numbered(row.family for row in self.parts)

    @cached_property
    def floor(self) -> Floor:
        """The same data as arrays."""
        machines, families = self.machine_index, self.family_index
        time = np.zeros((len(self.parts), len(machines)))
        visits = np.zeros(time.shape, dtype=bool)
        for row in self.times:
            at = self.part_index[row.part], machines[row.machine]
            time[at], visits[at] = row.time, True
        setup = np.zeros((len(machines), len(families) + 1, len(families)))
        for change in self.setups:
            if change.from_ != change.to:
                before = FIRST if change.from_ is None else families[change.from_]
                setup[machines[change.machine], before, families[change.to]] = change.time
        family = np.array([families[row.family] for row in self.parts], dtype=np.int64)
        cell = np.array([self.cell_index[row.cell] for row in self.machines], dtype=np.int64)
        return Floor(time, visits, family, cell, setup)

    def size_faults(self) -> Iterator[Fault]:
        machines, families = len(self.machines), len(self.family_index)
        yield from too_many("parts x machines", len(self.parts), machines)
        what = "machines x families x families"
        yield from too_many(what, machines, families, families, limit=MOST_SETUPS)

    def doubts(self) -> Iterator[Fault]:
        for number, row in enumerate(self.setups):
            if row.from_ == row.to and row.time:
                cause = "is ignored, since parts of one family follow each other without a setup"
                yield Fault(cause, "setups", number, "time")

    def rule_faults(self) -> Iterator[Fault]:
        timed = {row.part for row in self.times}
        for number, row in enumerate(self.parts):
            if are_names(row.part) and row.part not in timed:
                yield Fault(
                    f"part {row.part!r} has no row in times; add one", "parts", number, "part"
                )
