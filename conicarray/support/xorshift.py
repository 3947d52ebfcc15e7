"""Random numbers inside kernels, from a state that the caller owns, so that threads do not share one."""

import numpy as np
from numpy.random import Generator

from conicarray.support.arrays import Ints
from conicarray.support.jit import kernel


def random_state(rng: Generator) -> Ints:
    return rng.integers(1, 2**63, 1, np.uint64)


@kernel
def uniform(state: Ints) -> float:
    """In [0, 1), by Marsaglia's xorshift."""
    x = state[0]
    x ^= x << np.uint64(13)
    x ^= x >> np.uint64(7)
    x ^= x << np.uint64(17)
    state[0] = x
    return float(x >> np.uint64(11)) / 2.0**53
