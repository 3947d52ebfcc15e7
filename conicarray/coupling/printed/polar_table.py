"""Reactions between distant elements over distance and angle, with the spreading and the phase taken out."""

from collections.abc import Callable

import numpy as np

from conicarray.coupling.printed.splines import Arrays, fit_spline, spline_blocks
from conicarray.support.arrays import Complexes, Floats

_OVERLAP = 3  # Nodes past each end of the half turn, so that the slope matches where the two halves meet.


def polar_offsets(distances: Floats, steps: int) -> Floats:
    """(D, steps, 2) offsets over half a turn."""
    angles = np.pi * np.arange(steps) / steps
    return distances[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def full_turn(blocks: Complexes) -> Complexes:
    """Extend blocks at `polar_offsets` by reciprocity: reversing an offset transposes its block."""
    return np.concatenate([blocks, blocks.swapaxes(2, 3)], axis=1)


def tabulate_polar(distances: Floats, steps: int, reactions: Callable[[Floats], Complexes]) -> dict[str, Complexes]:
    envelope = reactions(polar_offsets(distances, steps)) * (distances * np.exp(1j * distances))[:, None, None, None]
    columns = np.arange(-_OVERLAP, steps + _OVERLAP + 1)
    return fit_spline("polar", distances, np.pi * columns / steps, full_turn(envelope)[:, columns])


def polar_blocks(tables: Arrays, offsets: Floats) -> Complexes:
    distances, angles = np.hypot(*offsets.T), np.arctan2(offsets[:, 1], offsets[:, 0])
    below = angles < 0
    blocks = spline_blocks(tables, "polar", distances, angles + np.pi * below)
    blocks *= (np.exp(-1j * distances) / distances)[:, None, None]
    blocks[below] = blocks[below].transpose(0, 2, 1)
    return blocks
