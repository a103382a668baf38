"""Copying inside a kernel, where assigning a slice would allocate."""

from lotsched.core.arrays import Ints
from lotsched.core.compiled import kernel_step


@kernel_step
def copy_into(target: Ints, source: Ints) -> None:
    for place in range(len(source)):
        target[place] = source[place]
