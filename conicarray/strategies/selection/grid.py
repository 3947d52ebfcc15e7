"""Candidate positions for a problem that gives none."""

import math

import numpy as np

from conicarray.model.design import Design, planar_design
from conicarray.parametrization.symmetry import operations
from conicarray.pattern.scales import least_aperture, mask_reach
from conicarray.pattern.scenario import Role
from conicarray.problem import Problem
from conicarray.support.arrays import Complexes

# Groups of all types together. More are used only if the mask would otherwise hold a grating lobe.
_LINE_GROUPS, _PLANE_GROUPS, _MOST_GROUPS = 240, 400, 3000
# Grid points per period of the fastest phase change that the mask sees.
_LINE_DENSITY, _PLANE_DENSITY, _LEAST_DENSITY = 16, 4, 1.15
# Over the least aperture for the main lobe: the room to use without limits, and the most that is worth using.
_ROOM, _MOST_ROOM = 1.3, 2.0


def candidate_grid(problem: Problem) -> Design:
    """A centred grid over the useful part of the allowed area, with the problem's symmetry."""
    geometry, masks, group = problem.geometry, problem.masks, operations(problem.placement.symmetry)
    needed = max(1.0, least_aperture(masks) * (1.0 if geometry.on_line else 1.15))
    reach = mask_reach(masks, tuple(Role))
    room = _MOST_ROOM if geometry.farthest < math.inf else _ROOM
    radius = min(geometry.max_radius + abs(geometry.center), needed * room)
    width, height = np.minimum(geometry.halves, radius)
    share = len(group) / len(problem.costs)

    def pitch_for(count: int) -> float:
        area = min(4 * width * height, math.pi * radius**2)
        return max(2 * max(width, height) / (count * share), math.sqrt(area / (count * share)))

    groups, density = (_LINE_GROUPS, _LINE_DENSITY) if problem.placement.on_line else (_PLANE_GROUPS, _PLANE_DENSITY)
    pitch = max(1 / (density * reach), min(pitch_for(groups), 1 / (_LEAST_DENSITY * reach)), pitch_for(_MOST_GROUPS))
    spacing = geometry.pitches.min()
    if spacing > pitch:  # So that elements can stand exactly as close as they may.
        pitch = spacing / math.floor(spacing / pitch + 1e-9)
    x, y = (pitch * np.arange(-(steps := int(half / pitch + 1e-9)), steps + 1) for half in (width, height))
    points = (x + 1j * y[:, None]).ravel()
    points = points[np.abs(points) <= radius + 1e-9]
    return planar_design(_symmetric(points, problem) if len(group) > 1 else geometry.center + points)


def _symmetric(points: Complexes, problem: Problem) -> Complexes:
    """The points of one sector and their images, since a square grid has few symmetries of its own."""
    symmetry, group = problem.placement.symmetry, operations(problem.placement.symmetry)
    middle = np.exp(1j * np.pi / len(group)) * (1j if symmetry is not None and symmetry.mirror == "y" else 1)
    along = np.array([(operation(points) / middle).real for operation in group])
    sector = points[along[0] >= along.max(axis=0) - 1e-9]
    images = np.array([operation(sector) for operation in group])
    # A point on the sector's edge has an image that another point has too, or nearly so.
    kept: list[Complexes] = []
    for orbit in images.T:
        orbit = orbit[np.abs(orbit[:, None] - orbit).round(6).argmin(axis=1) == np.arange(len(orbit))]
        if not kept or np.abs(np.concatenate(kept) - orbit[0]).min() > 0.01:
            kept.append(orbit)
    return np.concatenate(kept)
