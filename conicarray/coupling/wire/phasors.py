"""exp(j2πx) for large arrays, which NumPy does not vectorise in double precision."""

import math

import numpy as np

from conicarray.support.arrays import Complexes, Floats
from conicarray.support.jit import kernel

# Taylor coefficients, highest power first; exact to rounding for angles up to π/4.
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(8, -1, -1))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8, -1, -1))


def phasors(turns: Floats) -> Complexes:
    """exp(j2π·turns)."""
    result = np.empty(turns.shape, complex)
    _fill(turns.ravel(), result.reshape(-1).view(float))
    return result


@kernel
def _fill(turns: Floats, interleaved: Floats) -> None:
    for index in range(turns.size):
        quarter = 0.5 * np.pi * (turns[index] - np.rint(turns[index]))
        square = quarter * quarter
        cosine = sine = 0.0
        for term in range(len(_COSINE)):
            cosine = cosine * square + _COSINE[term]
            sine = sine * square + _SINE[term]
        sine *= quarter
        cosine, sine = cosine * cosine - sine * sine, 2 * sine * cosine
        interleaved[2 * index] = cosine * cosine - sine * sine
        interleaved[2 * index + 1] = 2 * sine * cosine
