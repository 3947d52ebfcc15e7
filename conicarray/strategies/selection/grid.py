"""Candidate positions for a spec that gives none."""

import math

import numpy as np

from conicarray.model.design import Design, planar_design
from conicarray.parametrization.symmetry import operations
from conicarray.pattern.beamwidth import radius_for_beamwidth
from conicarray.pattern.sampling import uniform_points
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
    """A centred grid over the useful part of the allowed area, with the spec's symmetry."""
    limits, group = problem.spec.limits, operations(problem.spec.limits.symmetry)
    needed, reach = _mask_scales(problem)
    limited = limits.max_radius is not None or limits.box is not None
    radius = min(limits.max_radius or math.inf, needed * (_MOST_ROOM if limited else _ROOM))
    width, height = (min(side / 2, radius) for side in limits.box or (math.inf, math.inf))
    height = 0.0 if problem.on_line else height
    share = len(group) / len(problem.spec.elements)

    def pitch_for(count: int) -> float:
        area = min(4 * width * height, math.pi * radius**2)
        return max(2 * max(width, height) / (count * share), math.sqrt(area / (count * share)))

    groups, density = (_LINE_GROUPS, _LINE_DENSITY) if problem.on_line else (_PLANE_GROUPS, _PLANE_DENSITY)
    pitch = max(1 / (density * reach), min(pitch_for(groups), 1 / (_LEAST_DENSITY * reach)), pitch_for(_MOST_GROUPS))
    spacing = max(problem.geometry.spacing, 2 * problem.geometry.radii.min())
    if spacing > pitch:  # So that elements can stand exactly as close as they may.
        pitch = spacing / math.floor(spacing / pitch + 1e-9)
    x, y = (pitch * np.arange(-(steps := int(half / pitch + 1e-9)), steps + 1) for half in (width, height))
    points = (x + 1j * y[:, None]).ravel()
    points = points[np.abs(points) <= radius + 1e-9]
    return planar_design(_symmetric(points, problem) if len(group) > 1 else points)


def _mask_scales(problem: Problem) -> tuple[float, float]:
    """The aperture radius that the mask calls for, and how far from its beam the mask reaches."""
    needed, reach = max(1.0, radius_for_beamwidth(problem.spec)), 1e-3
    for segment in problem.full_scenario.segments:
        region, ratio = segment.region, problem.antenna.ratios[segment.frequency]
        rim = np.array([arc.at(t) for arc in region.arcs for t in np.linspace(arc.start, arc.stop, 200)])
        reach = max(reach, ratio * np.abs(rim - segment.steer).max())
        if segment.role != Role.UPPER or segment.level >= 1:
            continue
        shaped = [
            other for other in problem.full_scenario.segments if (other.role, other.beam) == (Role.LOWER, segment.beam)
        ]
        main = np.concatenate([[segment.steer]] if not shaped else [uniform_points(p.region, 0.01) for p in shaped])
        # Chebyshev's bound on the main lobe's width at this level.
        edge = max(np.abs(rim[:, None] - main[:: 1 + len(main) // 2000]).min(), 2e-3)
        needed = max(
            needed, math.acosh(1 / segment.level) / (2 * math.pi * edge * ratio) * (1.15 - 0.15 * problem.on_line)
        )
    return needed, float(reach)


def _symmetric(points: Complexes, problem: Problem) -> Complexes:
    """The points of one sector and their images, since a square grid has few symmetries of its own."""
    symmetry, group = problem.spec.limits.symmetry, operations(problem.spec.limits.symmetry)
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
