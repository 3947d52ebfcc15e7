"""Fold every beam, frequency and mask region into one weighted set of offsets from the beam.

With real weights and a common element pattern, each level is the array factor at an offset times a known gain.
"""

import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from conicarray.pattern.region import Arc, Region
from conicarray.strategies.multistart.tables import Sampling
from conicarray.support.arrays import Bools, Complexes, Floats

_NODE_OVERSAMPLING = 1.25
_SPARE_NODES = 6
# A hard mask must hold between the samples too, where the power is up to this much higher.
_BETWEEN_SAMPLES = 1.012


class Patch(NamedTuple):
    """A region for one beam and frequency. `gain` takes the array factor's power there to the level that counts."""

    region: Region
    steer: complex
    ratio: float
    bounded: bool
    gain: Callable[[Complexes], Floats]


class Samplings:
    """A sampling for each density, made when it is first needed."""

    def __init__(self, patches: Sequence[Patch], extents: Floats):
        self._patches, self._extents, self._lock = patches, extents, threading.Lock()
        self._made: dict[float, Sampling | None] = {}

    def at(self, density: float, halt: Bools) -> Sampling | None:
        """None if halted."""
        if self._made.get(density) is None:
            with self._lock:
                self._made[density] = self._made.get(density) or sample(self._patches, self._extents, density, halt)
        return self._made[density]


def offset_reach(patches: Sequence[Patch]) -> Floats:
    """The largest offsets along u and v."""
    corners = np.concatenate([(patch.region.corners - patch.steer) * patch.ratio for patch in patches])
    return np.array([np.abs(corners.real).max(), np.abs(corners.imag).max()])


def table_size(patches: Sequence[Patch], extents: Floats, density: float) -> float:
    """Roughly the entries in the largest array that `sample` makes."""
    lobes = 2 * extents * offset_reach(patches) + 1
    return float(max(4 * density**2 * lobes.prod(), 4 * density * lobes.max() ** 2))


def sample(patches: Sequence[Patch], extents: Floats, density: float, halt: Bools) -> Sampling | None:
    """`density` samples per sidelobe, for elements within ±`extents` along x and y. None if halted."""
    # Cuts alone need no grid.
    steps, reach = 1 / (2 * extents * density), offset_reach(patches) * any(p.region.has_area for p in patches)
    u, v = ((np.arange(int(top / step) + 1) + 0.5) * step for top, step in zip(reach, steps, strict=True))
    grid = np.zeros((1 + any(patch.bounded for patch in patches), 2, len(u), len(v)), np.float32)
    offsets = np.stack([u[:, None] + 1j * v, u[:, None] - 1j * v])
    for patch in patches:
        if halt[0]:
            return None
        for side in (1, -1) if patch.region.has_area else ():
            points = patch.steer + side / patch.ratio * offsets
            inside, gains = patch.region.contains(points), grid[int(patch.bounded)]
            gains[inside] = np.maximum(gains[inside], patch.gain(points[inside]))
    edge, edge_gains = _edges(patches, grid, steps)
    step_u, step_v = (1 / (2 * _NODE_OVERSAMPLING * extents)).tolist()
    grid_u, edge_u = _interpolators(u, edge.real, extents[0], step_u)
    grid_v, edge_v = _interpolators(v, edge.imag, extents[1], step_v)
    gains = np.concatenate([grid.reshape(len(grid), 2, -1), edge_gains], axis=2)
    gains[1:] *= _BETWEEN_SAMPLES
    return Sampling(step_u, step_v, grid_u, grid_v, edge_u, edge_v, gains)


def _edges(patches: Sequence[Patch], grid: Floats, steps: Floats) -> tuple[Complexes, Floats]:
    """Points on the regions' boundaries, where a skirt rises past the last grid point, folded into one quadrant."""
    padded = np.pad(np.pad(grid, [(0, 0), (0, 0), (1, 0), (1, 0)], "edge"), [(0, 0), (0, 0), (0, 2), (0, 2)])
    rows, columns = grid.shape[2:]
    lowest = np.minimum.reduce([padded[..., i : i + rows, j : j + columns] for i in range(3) for j in range(3)])
    parts = []
    for patch in patches:
        along = [_along(arc, steps.min() / patch.ratio) for arc in patch.region.arcs]
        points = np.concatenate([patch.region.corners, *along])
        offsets, gain = (points - patch.steer) * patch.ratio, patch.gain(points)
        half, u, v = (offsets.real * offsets.imag < 0).astype(int), np.abs(offsets.real), np.abs(offsets.imag)
        row, column = (
            np.minimum(a / step, n - 1).astype(int) for a, step, n in ((u, steps[0], rows), (v, steps[1], columns))
        )
        uncovered = gain > 1.001 * lowest[int(patch.bounded), half, row, column]
        parts.append(np.stack([u, v, np.full(len(u), patch.bounded), half, gain])[:, uncovered])
    u, v, bounded, half, gain = np.concatenate(parts, axis=1)
    points, which = np.unique(np.round(u + 1j * v, 7), return_inverse=True)
    gains = np.zeros((len(grid), 2, len(points) + 1), np.float32)
    np.maximum.at(gains, (bounded.astype(int), half.astype(int), which), gain)
    return np.append(points, 0), gains  # The spare point has no gain; BLAS refuses an empty matrix.


def _along(arc: Arc, step: float) -> Complexes:
    """Points at multiples of an angle that divides 90°, so that a circle's quadrants fold onto each other."""
    angle = np.pi / 2 / max(np.ceil(np.pi / 2 * abs(arc.b) / step), 16)
    t = angle * np.arange(np.ceil(arc.start / angle), np.floor(arc.stop / angle) + 1)
    return arc.center + arc.a * np.cos(t) + arc.b * np.sin(t)


def _interpolators(grid: Floats, edge: Floats, extent: float, node_step: float) -> tuple[Floats, Floats]:
    """Least-squares fits of cos and sin(2πux), for |x| ≤ `extent`, by the same functions at the nodes."""
    targets = np.concatenate([grid, edge])
    count = int(targets.max() / node_step) + _SPARE_NODES
    phases = 2 * np.pi * np.linspace(0, extent, 4 * count)[:, None]
    fits = []
    for wave in (np.cos, np.sin):
        # The ridge keeps the coefficients small enough for single precision.
        basis = np.vstack([wave(phases * node_step * np.arange(count)), 1e-4 * np.eye(count)])
        fits.append(np.linalg.pinv(basis)[:, : len(phases)] @ wave(phases * targets))
    both = np.array(fits, np.float32)
    return both[:, :, : len(grid)].transpose(0, 2, 1).copy(), both[:, :, len(grid) :].copy()
