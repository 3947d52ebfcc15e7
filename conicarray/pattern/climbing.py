"""Kernels that find the local maxima of samples and climb from them."""

import numpy as np

from conicarray.support.allocation import empty
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.jit import kernel

# The centre, then the points that give a gradient and a Hessian by central differences.
STENCIL = np.array([0, 1, -1, 1j, -1j, 1 + 1j, -1 - 1j])


@kernel
def grid_maxima(values: Floats) -> Ints:
    """Flat indices of the inner samples that no neighbour exceeds. Of equal neighbours, only the first counts."""
    found = empty(values.size // 4 + 1, np.int64)
    count, width = 0, values.shape[1]
    for i in range(1, values.shape[0] - 1):
        above, row, below = values[i - 1], values[i], values[i + 1]
        for j in range(1, width - 1):
            value = row[j]
            if value > row[j - 1] and value >= row[j + 1] and value > above[j] and value >= below[j]:  # noqa: SIM102
                if value > max(above[j - 1], above[j + 1]) and value >= max(below[j - 1], below[j + 1]):
                    found[count] = i * width + j
                    count += 1
    return found[:count]


@kernel
def _advance(slope: float, curvature: float, reach: float) -> float:
    """Newton's step where the function is concave, and uphill as far as allowed elsewhere."""
    if curvature < 0 and abs(slope) < -curvature * reach:
        return -slope / curvature
    return reach if slope > 0 else -reach


@kernel
def newton_steps(scores: Floats, spacing: float, trial: Complexes, best: Complexes, top: Floats, reach: Floats) -> None:
    """One safeguarded step for every lobe, in place. `scores` is (M, 7): the stencil about each trial point.

    Each principal direction of the Hessian is stepped on its own, so that a ridge's flat one does no harm.
    """
    for m in range(len(trial)):
        f = scores[m]
        if f[0] < top[m]:
            reach[m] *= 0.4
        else:
            reach[m] *= 1.3
            best[m], top[m] = trial[m], f[0]
        gx, gy = (f[1] - f[2]) / (2 * spacing), (f[3] - f[4]) / (2 * spacing)
        xx, yy = (f[1] + f[2] - 2 * f[0]) / spacing**2, (f[3] + f[4] - 2 * f[0]) / spacing**2
        xy = ((f[5] + f[6] - 2 * f[0]) / spacing**2 - xx - yy) / 2
        # The direction (c, s) of the larger eigenvalue, from whichever row of the Hessian does not cancel.
        skew = (xx - yy) / 2
        spread = np.sqrt(skew * skew + xy * xy)
        c, s = (spread + skew, xy) if skew >= 0 else (xy, spread - skew)
        length = np.sqrt(c * c + s * s)
        c, s = (c / length, s / length) if 0 < length < np.inf else (1.0, 0.0)
        flat = _advance(gx * c + gy * s, (xx + yy) / 2 + spread, reach[m])
        steep = _advance(gy * c - gx * s, (xx + yy) / 2 - spread, max(reach[m], 2 * spacing))
        if f[0] < top[m]:
            # Off a curved ridge, step back onto it, halfway to the best point.
            both = trial[m] + complex(-steep * s, steep * c) + best[m]
            trial[m] = complex(both.real / 2, both.imag / 2)
        else:
            trial[m] += complex(flat * c - steep * s, flat * s + steep * c)
