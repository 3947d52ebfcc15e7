"""exp(j2πx) for large arrays, which NumPy does not vectorise in double precision."""

import numpy as np

from conicarray.support.arrays import Complexes, Floats
from conicarray.support.jit import kernel
from conicarray.support.phasor import phasor


def phasors(turns: Floats) -> Complexes:
    """exp(j2π·turns)."""
    result = np.empty(turns.shape, complex)
    _fill(turns.ravel(), result.reshape(-1).view(float))
    return result


@kernel
def _fill(turns: Floats, interleaved: Floats) -> None:
    for index in range(turns.size):
        interleaved[2 * index], interleaved[2 * index + 1] = phasor(turns[index])
