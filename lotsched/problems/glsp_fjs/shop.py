"""An instance as arrays. Operations are numbered job by job, in the order of their steps."""

from typing import NamedTuple

from lotsched.core.arrays import Bools, Floats, Ints
from lotsched.problems.rounding import NOISE, snapped

NONE = -1  # in place of an operation or a machine


class Shop(NamedTuple):
    """The paper's symbols are in the comments."""

    length: Floats  # [period]
    begin: Floats  # [period]: S
    capacity: Floats  # [period, machine]: C
    overtime_capacity: Floats  # [period, machine]: O
    run_cost: Floats  # [period, machine]: PC
    overtime_cost: Floats  # [period, machine]: OC
    max_lots: int  # N; the number of operations if there is no limit

    job: Ints  # [operation]
    first_operation: Ints  # [job + 1]
    upstream: Ints  # [operation]
    downstream: Ints  # [operation]
    usage: Floats  # [operation]: rho, how much of it one unit downstream takes
    units: Floats  # [operation]: how much of it one finished unit takes
    holding_cost: Floats  # [period, operation]: HC

    can_run: Bools  # [operation, machine]: e
    unit_time: Floats  # [operation, machine]: a
    setup_cost: Floats  # [operation, machine]: SC
    # [machine, from, to]: delta. The last `from`, and so NONE, is a machine that was never set up.
    setup_time: Floats

    demand: Floats  # [period, job]: d
    due: Floats  # [period, job]: the demand up to and including the period
    need: Floats  # [operation]: how much of it all demand takes, beyond what is there

    initial_stock: Floats  # [operation]
    initial_operation: Ints  # [machine]
    head_start: Floats  # [operation]: the finished units that are past it at the start

    # For a search that is to stay near an old plan: what a lot costs that is not as it was.
    old_machine: Ints  # [period, operation]
    move_cost: float = 0.0

    @property
    def done(self) -> Floats:
        """The head start, as far as any demand takes it."""
        return self.head_start.clip(max=self.due[-1, self.job])

    @property
    def has_surplus(self) -> bool:
        """Then it may pay to take stock further that no demand needs."""
        return bool((self.head_start > self.due[-1, self.job]).any())


def head_starts(finished_units: Floats, job: Ints, due: Floats) -> Floats:
    """Of each operation's stock and all after it. Sums leave no crumb that would need a lot."""
    ahead = finished_units.copy()
    for o in reversed(range(len(job) if finished_units.any() else 0)):
        if o + 1 < len(job) and job[o] == job[o + 1]:
            ahead[o] += ahead[o + 1]
        ahead[o] = snapped(ahead[o], due[:, job[o]], 10 * NOISE * ahead[o])
    return ahead
