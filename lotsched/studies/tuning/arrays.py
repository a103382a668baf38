"""Orthogonal arrays of strength 2: any two columns hold all pairs of levels equally often."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from lotsched.core.arrays import Ints

MOST_LEVELS = 9
PRIMES = (2, 3, 5, 7)
# In any two columns, the differences are 0, 1 and 2 equally often. It gives Taguchi's L18.
DIFFERENCE_SCHEME = ("000000", "012120", "021102", "022011", "001221", "010212")


def orthogonal_array(levels: Sequence[int]) -> Ints:
    """[trial, factor]: the level's number. With room to estimate the error, if any array has."""
    needed = min(2 + sum(count - 1 for count in levels), math.prod(levels))
    twos, threes = levels.count(2), levels.count(3)
    if twos <= 1 and threes <= 7 and twos + threes == len(levels) >= 4:
        return _l18(levels)
    array = np.zeros((1, len(levels)), dtype=np.int64)
    powers = {prime: [_power_in(count, prime) for count in levels] for prime in PRIMES}
    for prime in (prime for prime in PRIMES if any(powers[prime])):
        is_last = not any(any(powers[later]) for later in PRIMES if later > prime)
        part = _linear_array(prime, powers[prime], math.ceil(needed / len(array)) if is_last else 1)
        scale = prime ** np.array(powers[prime])
        array = (array[:, None] * scale + part[None]).reshape(-1, len(levels))
    return array


def _power_in(count: int, prime: int) -> int:
    return 0 if count % prime else 1 + _power_in(count // prime, prime)


def _l18(levels: Sequence[int]) -> Ints:
    scheme = np.array([[int(digit) for digit in row] for row in DIFFERENCE_SCHEME])
    block, shift = np.divmod(np.arange(18), 3)
    columns = iter([block % 3, *((scheme[block] + shift[:, None]) % 3).T])
    return np.column_stack([block // 3 if count == 2 else next(columns) for count in levels])


def _linear_array(prime: int, powers: Sequence[int], fewest_trials: int) -> Ints:
    """Trials are the vectors over the field of `prime`, and a factor reads `power` linear forms.

    Two factors are orthogonal when their forms span spaces that share nothing but zero.
    """
    for size in itertools.count(1):
        if size < sum(powers) and prime**size < fewest_trials:
            continue
        vectors = np.array(list(itertools.product(range(prime), repeat=size)))
        if (forms := _disjoint_spaces(vectors, prime, powers)) is not None:
            digits = [vectors @ basis.T % prime for basis in forms]
            return np.column_stack([each @ prime ** np.arange(each.shape[1]) for each in digits])
    raise AssertionError("a full factorial always fits")


def _disjoint_spaces(vectors: Ints, prime: int, powers: Sequence[int]) -> list[Ints] | None:
    size = vectors.shape[1]
    # Unit vectors first, so that no two trials are alike. Then the longest, which alias least.
    weight = np.count_nonzero(vectors, axis=1)
    is_unit = (weight == 1) & (vectors.sum(axis=1) == 1)
    candidates = vectors[np.lexsort((-weight, ~is_unit))][:-1]
    taken: set[tuple[int, ...]] = set()
    bases = {}
    for factor in sorted(range(len(powers)), key=lambda f: -powers[f]):
        power = powers[factor]
        mixes = np.array(list(itertools.product(range(prime), repeat=power)), dtype=np.int64)[1:]
        free = [vector for vector in candidates.tolist() if tuple(vector) not in taken]
        for chosen in itertools.combinations(free, power):
            basis = np.array(chosen, dtype=np.int64).reshape(power, size)
            space = set(map(tuple, (mixes @ basis % prime).tolist()))
            if len(space) == len(mixes) and (0,) * size not in space and taken.isdisjoint(space):
                taken |= space
                bases[factor] = basis
                break
        else:
            return None
    return [bases[factor] for factor in range(len(powers))]
