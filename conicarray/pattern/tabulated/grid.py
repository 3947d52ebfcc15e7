"""Samples in any angle convention, brought to one grid: θ in [0°, 180°], and φ rising over less than a turn."""

from typing import NamedTuple

import numpy as np

from conicarray.pattern.coverage import SAME_ANGLE_DEG, Coverage
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.errors import InputError

MAX_SAMPLES = 20_000_000

# Two samples of one direction may differ by this share of the peak.
_REPEAT_TOLERANCE = 0.05
# A step in φ up to the first is always bridged, and one beyond the second never: two cuts at right angles are
# the least that fixes a vector at the pole.
_BRIDGED_DEG = (15.0, 90.0)


class AngleGrid(NamedTuple):
    """`fields` is (patterns, θ, φ, 2)."""

    theta_deg: Floats
    phi_deg: Floats
    fields: Complexes


def directions(theta_deg: Floats, phi_deg: Floats) -> Floats:
    """Unit vectors on the grid, shaped (θ, φ, 3)."""
    theta, phi = np.radians(theta_deg)[:, None], np.radians(phi_deg)
    return np.stack(np.broadcast_arrays(np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)), -1)


def unit_vectors(theta_deg: Floats, phi_deg: Floats) -> Floats:
    """The vectors along θ and along φ, shaped (…, 2, 3), for angles that broadcast together."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    along_theta = np.stack([np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)], -1)
    return np.stack([along_theta, np.stack([-np.sin(phi), np.cos(phi), np.zeros_like(phi)], -1)], -2)


def rotated(fields: Complexes, angle_deg: Floats) -> Complexes:
    """The two components of each vector, on axes turned by an angle."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    first, second = fields[..., 0], fields[..., 1]
    return np.stack([first * cos + second * sin, second * cos - first * sin], axis=-1)


def to_grid(theta_deg: Floats, phi_deg: Floats, fields: Complexes, source: str) -> AngleGrid:
    """Arrange K samples of each pattern, shaped (patterns, K, 2). They must fill a grid."""
    theta = 180 - (180 - theta_deg) % 360
    behind = theta < -SAME_ANGLE_DEG  # Past a pole, the direction is at φ + 180° and both unit vectors are reversed.
    thetas, rows = _distinct(np.abs(theta))
    phis, columns = _distinct((phi_deg + 180 * behind + SAME_ANGLE_DEG) % 360 - SAME_ANGLE_DEG)
    if len(thetas) * len(phis) > 4 * len(theta):
        raise InputError(f"{source}: the samples do not lie on a grid of θ and φ")
    sign = np.where(behind, -1.0, 1.0)[:, None]
    sample = np.full((len(thetas), len(phis)), -1)
    cells, first = np.unique(rows * len(phis) + columns, return_index=True)
    sample.flat[cells] = first
    grid = fields[:, sample]
    grid *= sign[sample]

    repeats = np.flatnonzero(sample[rows, columns] != np.arange(len(theta)))
    clash = np.abs(fields[:, repeats] * sign[repeats] - grid[:, rows[repeats], columns[repeats]]).max(axis=(0, 2))
    if len(repeats) and clash.max() > _REPEAT_TOLERANCE * max(np.abs(pattern).max() for pattern in grid):
        worst = repeats[clash.argmax()]
        raise InputError(f"{source}: two different fields for θ = {theta_deg[worst]:g}°, φ = {phi_deg[worst]:g}°")

    missing = sample < 0
    for row in np.flatnonzero((thetas == 0) | (thetas == 180)):  # At a pole one sample gives them all.
        known, turn = missing[row].argmin(), np.cos(np.radians(thetas[row]))
        grid[:, row, missing[row]] = rotated(grid[:, row, known, None], turn * (phis[missing[row]] - phis[known]))
        missing[row] = False
    if missing.any():
        row, column = np.argwhere(missing)[0]
        raise InputError(
            f"{source}: {missing.sum()} of the {missing.size} grid points have no sample, such as "
            f"θ = {thetas[row]:g}°, φ = {phis[column]:g}°; is the file cut short?"
        )
    return _opened_at_widest_gap(AngleGrid(thetas, phis, grid))


def _distinct(angles: Floats) -> tuple[Floats, Ints]:
    """The distinct angles, allowing for rounding in a file, and each sample's index among them."""
    values, index = np.unique(angles, return_inverse=True)
    starts = np.diff(values, prepend=-np.inf) > SAME_ANGLE_DEG
    distinct = values[starts].round(10)
    quarters = 90 * np.rint(distinct / 90)
    distinct = np.where(np.abs(distinct - quarters) <= SAME_ANGLE_DEG, quarters, distinct) + 0.0
    return distinct, (starts.cumsum() - 1)[index]


def steps_around(phi_deg: Floats) -> Floats:
    """The step from each φ to the next, the last one closing the circle."""
    return np.diff(phi_deg, append=phi_deg[0] + 360)


def _holes(phi_deg: Floats) -> Ints:
    """The columns after which the step in φ is too wide to interpolate across."""
    steps = steps_around(phi_deg)
    return np.flatnonzero(steps > np.clip(1.5 * np.median(steps), *_BRIDGED_DEG) + SAME_ANGLE_DEG)


def _opened_at_widest_gap(grid: AngleGrid) -> AngleGrid:
    """Keep a sector such as −30° to 30° in one segment."""
    theta, phi, fields = grid
    steps = steps_around(phi)
    if not len(_holes(phi)) or steps[-1] >= steps.max() - SAME_ANGLE_DEG:
        return grid
    start = steps.argmax() + 1
    return AngleGrid(theta, np.concatenate([phi[start:] - 360, phi[:start]]), np.roll(fields, -start, axis=2))


def coverage_of(grid: AngleGrid) -> Coverage:
    theta, phi, _ = grid
    low, high = float(theta[0]), float(theta[-1])
    if len(ends := _holes(phi)):
        starts = [0, *(ends[:-1] + 1)]
        return Coverage((low, high), tuple((float(phi[a]), float(phi[b])) for a, b in zip(starts, ends, strict=True)))
    if len(theta) > 1:  # Samples half a step to either side of a pole surround it.
        low = 0.0 if 3 * low <= theta[1] + SAME_ANGLE_DEG else low
        high = 180.0 if 3 * (180 - high) <= 180 - theta[-2] + SAME_ANGLE_DEG else high
    return Coverage((low, high), ((0.0, 360.0),))
