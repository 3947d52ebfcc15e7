"""The main lobe of a beam: its width, its first null, and the sidelobes beyond it where there is no mask."""

import math

import numpy as np

from conicarray.pattern.coverage import covered
from conicarray.pattern.directions import cosines
from conicarray.pattern.field import Field
from conicarray.pattern.lobe_outline import LobeOutline
from conicarray.pattern.peaks import VERIFY, Target, find_peaks
from conicarray.pattern.region import Circle, HalfPlane, Region
from conicarray.support.arrays import Complexes, Floats

_RAYS = 180
_PER_LOBE = 16
# How far below the top the search for a sidelobe looks, in turn.
_WINDOWS = (0.1, 0.02, 3e-3, 1e-6)
# A rise smaller than this share of the top is rounding error.
_RISE = 1e-9
_MOST_GRID_SIDE = 3000


def line_axis(field: Field) -> complex | None:
    """The direction of the line that holds every element, if one does."""
    plane = field.design.plane - field.design.plane[0]
    farthest = plane[np.abs(plane).argmax()]
    if not field.planar or not farthest:
        return None
    axis = farthest / abs(farthest)
    return complex(axis) if np.abs((plane / axis).imag).max() < 1e-6 else None


def first_nulls(field: Field, steer: complex, channel: str) -> tuple[Complexes, Floats]:
    """Rays from the beam, and the uv distance of the first minimum on each: infinite if it has none in sight."""
    axis = line_axis(field)
    if axis is not None:
        rays = np.array([axis, -axis])
    else:
        # Crowded along the long axis of an elliptical lobe.
        turns = np.arange(_RAYS) * math.tau / _RAYS
        rays = np.exp(1j * np.arctan2(np.sin(turns) / field.extents[1], np.cos(turns) / field.extents[0]))
    step, nulls = 1 / (_PER_LOBE * field.diameter), np.full(len(rays), np.inf)
    open_rays, count = np.arange(len(rays)), 3 * _PER_LOBE
    while len(open_rays):
        points = steer + rays[open_rays, None] * step * np.arange(count)
        visible = np.abs(points) <= 1
        powers = np.full(points.shape, np.nan)
        powers[visible] = field.magnitude(points[visible], steer, channel) ** 2
        before, here, after = powers[:, :-2], powers[:, 1:-1], powers[:, 2:]
        # A ripple on a flat top is no null.
        dips = (here < before * (1 - _RISE)) & (here <= after) & (here < np.fmax.accumulate(before, axis=1) / 2)
        found = np.flatnonzero(dips.any(axis=1))
        at = found, dips[found].argmax(axis=1)
        shift = (before[at] - after[at]) / (2 * (before[at] + after[at] - 2 * here[at]))
        nulls[open_rays[found]] = step * (at[1] + 1 + shift)
        open_rays, count = open_rays[~dips.any(axis=1) & visible[:, -1]], 4 * count
    return rays, nulls


def highest_sidelobe(field: Field, steer: complex, channel: str) -> float | None:
    """The highest peak that a dip below half power parts from the beam, or None. For a line, in the cut along it."""
    region, target = _visible(field, steer), Target(field, steer, channel)
    top, outline = _top_of_lobe(field, steer, channel), None
    half_power = field.magnitude(np.array([top]), steer, channel)[0] / math.sqrt(2)
    for window in _WINDOWS:
        points, values = find_peaks(target, region, VERIFY._replace(window=window))
        for index in np.argsort(-values):
            count = math.ceil(abs(points[index] - top) * field.diameter * 4 * _PER_LOBE) + 2
            way = field.magnitude(np.linspace(top, points[index], count), steer, channel)
            level = min(way[-1], half_power)
            if way.min() >= level - _RISE * half_power:
                continue
            if region.has_area:
                outline = outline or LobeOutline(field, steer, channel, top)
                if outline.joins(points[index], level):
                    continue
            return float(values[index])
    return None


def _top_of_lobe(field: Field, steer: complex, channel: str) -> complex:
    """Uphill from the beam's direction, which the elements' patterns or the weights' phases may leave on a slope."""
    axis = line_axis(field)
    compass = np.array([0, axis, -axis] if axis else [0, 1, -1, 1j, -1j, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
    top, step = steer, 1 / (_PER_LOBE * field.diameter)
    for _ in range(4 * _PER_LOBE):
        points = top + step * compass
        values = field.magnitude(points, steer, channel) * (np.abs(points) <= 1)
        if values.max() <= values[0] * (1 + _RISE):
            break
        top = complex(points[values.argmax()])
    return top


def mean_sidelobe(field: Field, steer: complex, channel: str) -> float | None:
    """The rms field over visible uv space beyond the first null, or None."""
    rays, nulls = first_nulls(field, steer, channel)
    if len(rays) == 2:
        points = steer + rays[0] * np.linspace(-2, 2, int(8 * _PER_LOBE * field.diameter))
        points = points[np.abs(points) <= 1]
        values = field.magnitude(points, steer, channel)
    else:
        sides = [min(max(int(8 * extent), 240), _MOST_GRID_SIDE) for extent in field.extents]
        u, v = ((2 * np.arange(side) + 1) / side - 1 for side in sides)
        points, values = (u[:, None] + 1j * v).ravel(), field.magnitude_on_grid(u, v, steer, channel).ravel()
    edges = np.interp(np.angle(points - steer), np.angle(rays), np.minimum(nulls, 9.0), period=math.tau)
    beyond = (np.abs(points) <= 1) & (np.abs(points - steer) >= edges)
    return float(np.sqrt(np.mean(values[beyond] ** 2))) if beyond.any() else None


def beamwidths_deg(field: Field, steer: complex, channel: str, top: float) -> list[float | None]:
    """Full widths at half the power of `top`: in the plane of scan (xz at broadside), and across it.

    A width is None where the field does not fall that far before the horizon.
    """
    height, outwards = float(cosines(steer)), steer / abs(steer) if steer else 1 + 0j
    across = np.array([1, -1, 0, 0]) * height * outwards + np.array([0, 0, 1j, -1j]) * outwards
    down = np.array([1, -1, 0, 0]) * abs(steer)

    def excess(angles: Floats) -> Floats:
        points = steer * np.cos(angles) + across[:, None] * np.sin(angles)
        visible = height * np.cos(angles) - down[:, None] * np.sin(angles) >= -1e-12
        visible &= np.logical_and.accumulate(covered(field.radiators, points), axis=1)
        values = np.full(points.shape, np.inf)
        values[visible] = field.magnitude(points[visible], steer, channel) - top / math.sqrt(2)
        return values

    count = math.ceil(8 * field.diameter)
    low, span, sides = np.zeros(4), math.pi / 2, np.arange(4)
    found = np.ones(4, bool)
    for samples in (count, 16):
        span /= samples
        values = excess(low[:, None] + span * np.arange(samples + 1))
        first = (values < 0).argmax(axis=1)
        found &= first > 0
        low = low + span * (first - 1)
    above, below = np.where(found, values[sides, first - 1], 1.0), np.where(found, values[sides, first], -1.0)
    halves = np.degrees(low + span * above / (above - below))
    return [float(halves[k] + halves[k + 1]) if found[k] and found[k + 1] else None for k in (0, 2)]


def _visible(field: Field, steer: complex) -> Region:
    axis = line_axis(field)
    if axis is None:
        return Region([Circle(0j, 1.0, 1)])
    normal = 1j * axis
    offset = (steer / normal).real
    return Region([Circle(0j, 1.0, 1), HalfPlane(normal, offset), HalfPlane(-normal, -offset)])
