"""A sine and cosine that LLVM can vectorise, about twenty times faster than the C library's."""

import numpy as np

from conicarray.support.jit import kernel


@kernel
def phasor(turns: float) -> tuple[float, float]:
    """cos and sin of 2π·turns, to 1e-13: Taylor series at half the angle, then the double-angle formulas."""
    half = np.pi * (turns - np.rint(turns))
    x = half * half
    sine = 1 / 362880 + x * (-1 / 39916800 + x * (1 / 6227020800 + x * (-1 / 1307674368000 + x / 355687428096000)))
    sine = half * (1 + x * (-1 / 6 + x * (1 / 120 + x * (-1 / 5040 + x * sine))))
    cosine = 1 / 479001600 + x * (-1 / 87178291200 + x * (1 / 20922789888000 - x / 6402373705728000))
    cosine = 1 + x * (-1 / 2 + x * (1 / 24 + x * (-1 / 720 + x * (1 / 40320 + x * (-1 / 3628800 + x * cosine)))))
    return cosine * cosine - sine * sine, 2 * sine * cosine
