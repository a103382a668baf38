"""An instance as arrays. Operations are numbered job by job, in the order of their steps."""

from typing import NamedTuple

from lotsched.core.arrays import Bools, Floats, Ints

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
    need: Floats  # [operation]: how much of it all demand takes
