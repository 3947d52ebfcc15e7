"""The local maxima along the arcs of a boundary, which are all searched together."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from conicarray.pattern.region import Arc
from conicarray.support.allocation import empty
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.errors import InputError
from conicarray.support.jit import kernel

# Each round of parabolas has its samples this much closer.
_CLOSER = 4.0


def arc_peaks(
    score: Callable[[Complexes], Floats], arcs: Sequence[Arc], counts: Sequence[int], rounds: int
) -> tuple[Complexes, Floats]:
    """Points and scores, from `counts` samples an arc and so many rounds of parabolas. An arc's ends may be maxima."""
    curves = np.array(arcs, complex)
    owners, t, spacings = _samples(curves, np.array(counts))
    points = _points(curves, owners, t)
    scores = score(points)
    highest, middles, trios = _maxima(owners, scores)
    best, top, owners, center = points[highest], scores[highest], owners[highest], t[middles]
    if len(set(owners.tolist())) < len(arcs):
        raise InputError("the field is not finite: check the element patterns and the weights")
    for remaining in range(rounds, 0, -1):
        size = 3 if remaining > 1 else 1
        points = _points(curves, owners.repeat(size), _stepped(curves, owners, trios, spacings, center, size))
        trios = score(points).reshape(-1, size)
        higher = trios[:, size // 2] > top
        best, top = np.where(higher, points[size // 2 :: size], best), np.maximum(trios[:, size // 2], top)
    return best, top


@kernel
def _samples(curves: Complexes, counts: Ints) -> tuple[Ints, Floats, Floats]:
    """The arc and the t of each sample, and each arc's spacing. A row of `curves` is an `Arc`."""
    total = 0
    for count in counts:
        total += count
    owners, t, spacings, m = empty(total, np.int64), empty(total), empty(len(counts)), 0
    for arc in range(len(counts)):
        spacings[arc] = (curves[arc, 4].real - curves[arc, 3].real) / max(counts[arc] - 1, 1)
        for k in range(counts[arc]):
            owners[m], t[m] = arc, curves[arc, 3].real + spacings[arc] * k
            m += 1
    return owners, t, spacings


@kernel
def _points(curves: Complexes, owners: Ints, t: Floats) -> Complexes:
    points = empty(len(t), np.complex128)
    for m in range(len(t)):
        center, a, b = curves[owners[m], 0], curves[owners[m], 1], curves[owners[m], 2]
        cosine, sine = math.cos(t[m]), math.sin(t[m])
        points[m] = center + complex(a.real * cosine + b.real * sine, a.imag * cosine + b.imag * sine)
    return points


@kernel
def _maxima(owners: Ints, scores: Floats) -> tuple[Ints, Ints, Floats]:
    """The samples that are local maxima; and for each, the middle one and the scores of three samples about it."""
    size, count = len(scores), 0
    highest, middles, trios = empty(size, np.int64), empty(size, np.int64), empty((size, 3))
    for m in range(size):
        first, last = m == 0 or owners[m - 1] != owners[m], m == size - 1 or owners[m + 1] != owners[m]
        if scores[m] > (-np.inf if first else scores[m - 1]) and (last or scores[m] >= scores[m + 1]):
            highest[count], middles[count] = m, m + first - last
            for k in range(3):
                trios[count, k] = scores[m if first and last else middles[count] + k - 1]
            count += 1
    return highest[:count], middles[:count], trios[:count]


@kernel
def _stepped(curves: Complexes, owners: Ints, trios: Floats, spacings: Floats, center: Floats, size: int) -> Floats:
    """Move each `center` to the top of its parabola, and narrow the `spacings`. Returns `size` t about each."""
    t = empty(size * len(center))
    for m in range(len(center)):
        arc, before, here, after = owners[m], trios[m, 0], trios[m, 1], trios[m, 2]
        curvature = min(before + after - 2 * here, -1e-300 - 1e-9 * abs(here))
        shift = min(max((before - after) / (2 * curvature), -2.0), 2.0) * spacings[arc]
        center[m] = min(max(center[m] + shift, curves[arc, 3].real), curves[arc, 4].real)
        for k in range(size):
            t[size * m + k] = center[m] + (k - size // 2) * spacings[arc] / _CLOSER
    for arc in range(len(spacings)):
        spacings[arc] /= _CLOSER
    return t
