"""The arrays that the smooth stage's kernels read."""

from typing import NamedTuple

from conicarray.support.arrays import Floats, Ints

# Slots of the `report` array, which carries figures out of the kernels and multipliers between their calls.
PEAK, HARD_PEAK, HARD_BLUR, HARD_SHIFT, BREACH, REPORT_SIZE = range(6)
MAX_SQUARINGS = 9


class Sampling(NamedTuple):
    """Sample offsets (u, v) ≥ 0 from the beam, each standing for (u, v) and (u, −v): a product grid, then edge points.

    The first axis of each matrix is cosine, sine. It interpolates cos or sin(2πux) from the same function at the
    nodes u = 0, `step_u`, 2·`step_u`…, so a fine grid costs nothing per element. All are float32.
    """

    step_u: float
    step_v: float
    grid_u: Floats  # (2, samples, nodes)
    grid_v: Floats
    edge_u: Floats  # (2, nodes, points)
    edge_v: Floats
    gains: Floats  # (minimised, then bounded if any; sign of v; grid and edge points): factors on the power


class Orbits(NamedTuple):
    """The map from variables to elements. The variables are each orbit's first move, each one's second, then feeds."""

    orbit: Ints  # (N,)
    maps: Floats  # (N, 2, 3): position = map @ (first move, second move, 1)
    leaders: Ints  # An element of each orbit.
    feed: Ints  # (N,): the variable whose square is the element's weight; -1 for equal weights
    strength: Floats  # (N,): the element's field in the beam, which stands in for an equal weight
    footprint: Floats  # (N,): its radius


class Room(NamedTuple):
    """Where elements may be. `blocks` has a row per rounded rectangle kept clear: x, y, half sides, corner radius."""

    spacing: float
    ring_gap: float  # The least difference between two orbits' radii, or 0.
    radius: float
    half_width: float
    half_height: float
    blocks: Floats


class Effort(NamedTuple):
    """The power's norm has order 2**`squarings`. `length` and `mask` weigh squared breaches of those limits.

    A positive `carry` updates the multipliers of lengths at the end, scaled for the next call's `length`.
    """

    squarings: int
    length: float
    mask: float
    iterations: int
    carry: float


class State(NamedTuple):
    """What a call leaves behind. `shifts` holds multipliers: a row per element, then per wall; a column per element."""

    report: Floats
    shifts: Floats
    gradient: Floats
