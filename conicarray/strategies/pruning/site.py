"""What a spec's masks and limits say about the size of the array, before any design exists."""

import math
from functools import cached_property

import numpy as np

from conicarray.model.design import planar_design
from conicarray.model.properties import Property
from conicarray.pattern.beamwidth import radius_for_beamwidth
from conicarray.pattern.region import Region
from conicarray.pattern.scenario import MaskSegment, Role, Scenario
from conicarray.problem import Problem
from conicarray.support.arrays import Complexes, Floats

# A bound above this field ratio shapes the main beam, and says nothing of the aperture.
_SIDELOBE = 0.7
_LEAST_TRANSITION = 2e-4
# How far past the least useful aperture elements may go.
_ROOM = 1.9
MOST_ELEMENTS = 2_000


class Site:
    """`aperture` is about the least radius that gives the mask's beam, and `radius` bounds the sampled model.

    `stretch` widens both, for a spec that the first estimate did not serve. `conic` distrusts the smooth model.
    """

    def __init__(self, problem: Problem, stretch: float = 1.0, *, conic: bool = False):
        self.problem, self.spec, self._conic = problem, problem.spec, conic
        self.segments = _bounding(problem.full_scenario)
        self.costs = np.array([element.cost for element in self.spec.elements])
        self.pitches = np.maximum(2 * problem.geometry.radii, problem.geometry.spacing)
        self._lone = problem.antenna.fields(planar_design(np.zeros(1, complex)))
        ratios, limits = problem.antenna.ratios, self.spec.limits
        offsets = [np.abs(outline(p.region, 0.05) - p.steer).max() * ratios[p.frequency] for p in self.segments]
        self.reach = max(*offsets, 0.01)
        self.lowest = min((segment.level for segment in self.segments if segment.role == Role.UPPER), default=1.0)
        # How much more a small move matters to this mask than to one at −20 dB.
        self.depth = min(max(0.1 / self.lowest, 1.0), 300.0)
        self.halves = np.array(limits.box or (math.inf, 0.0 if problem.on_line else math.inf)) / 2
        self.limit = min(limits.max_radius or math.inf, math.hypot(*self.halves))
        given = 0.0 if problem.given is None else float(np.abs(problem.given.plane).max())
        wanted = stretch * max(self._least_aperture(), self.pitches.min(), self._least_allowed())
        self.aperture = min(wanted, self.limit)
        self.radius = min(max(_ROOM * wanted, 1.2 * given), self.limit)
        self.scenario = problem.full_scenario.with_stand_ins(2 * self.radius * max(ratios))
        self.segments = _bounding(self.scenario)

    def gains(self, points: Complexes, frequency: int, channel: str) -> Floats:
        """(types, M): the field of a lone element. Its sign is kept where the types can cancel each other."""
        gains = self._lone[frequency].gains(points, channel)
        signed = gains.shape[1] == 1 and not np.iscomplexobj(gains)
        return np.broadcast_to(gains[:, 0] if signed else np.linalg.norm(gains, axis=1), (len(self.costs), len(points)))

    @cached_property
    def beam_gains(self) -> Floats:
        """(beams at every frequency, types)."""
        beams = np.array(self.scenario.beams)
        return np.concatenate([self.gains(beams, f, self.scenario.channel).T for f in range(len(self._lone))])

    @cached_property
    def strengths(self) -> Floats:
        """Per type. A weight times its strength is an amplitude, which means the same for every type."""
        return np.maximum(np.abs(self.beam_gains).max(axis=0), 1e-9)

    @cached_property
    def smooth(self) -> bool:
        """The smooth model applies: it knows upper bounds, measured against a beam's own direction."""
        return not self.problem.full_scenario.shaped

    @cached_property
    def unmodelled(self) -> list[str]:
        """The parts of the spec that the smooth model does not know, and that conic steps must hold."""
        gains = self._lone[0].gains(np.zeros(1, complex), self.scenario.channel)
        scalar = len(self.costs) == 1 or (gains.shape[1] == 1 and not np.iscomplexobj(gains))
        return self.problem.lacking(Property.SMOOTH) + ["several types with vector patterns"] * (not scalar)

    @property
    def smooth_suffices(self) -> bool:
        return not (self._conic or self.unmodelled)

    @cached_property
    def round(self) -> bool:
        """Nothing but the beams prefers one azimuth to another."""
        spec, zones = self.spec, [zone for element in self.spec.elements for zone in element.regions]
        return (
            not self.problem.on_line
            and self.halves.max() <= 1.2 * self.halves.min()
            and all(mask.u is None and mask.v is None and mask.phi_deg is None for mask in spec.mask)
            and all(area.box is None and area.center == (0, 0) for area in spec.limits.keep_out)
            and not any(np.isfinite([*zone.x, *zone.y]).any() for zone in zones)
        )

    @cached_property
    def first_count(self) -> int:
        """Enough to fill the aperture without grating lobes, or to hold them down by numbers alone."""
        if self.spec.array is not None and self.spec.array.count is not None:
            return self.spec.array.count
        filled = self.filling(1.25 * self.aperture, max(0.7 / self.reach, self.pitches.min()))
        return int(np.clip(min(filled, 2.6 / self.lowest**2), 3, MOST_ELEMENTS))

    @cached_property
    def most_count(self) -> int:
        """More elements than this either do not fit or add nothing."""
        return min(self.filling(self.radius, max(0.25 / self.reach, self.pitches.min())), MOST_ELEMENTS)

    def filling(self, radius: float, pitch: float) -> int:
        """About how many elements at this pitch fit within a radius and the limits."""
        radius = min(radius, self.limit) + pitch / 2
        if self.problem.on_line:
            return int(2 * radius / pitch + 1e-9)
        sides = np.minimum(2 * self.halves + pitch, 2 * radius)
        return math.ceil(min(math.pi * radius**2, sides.prod()) / pitch**2)

    def _least_aperture(self) -> float:
        """A Chebyshev line of half-length R falls to a level within acosh(1/level) / 2πR of its beam."""
        needs = [0.5, radius_for_beamwidth(self.spec)]
        for segment in self.segments:
            if segment.role == Role.UPPER and segment.level < _SIDELOBE:
                lit = [
                    outline(p.region, 0.02) for p in self.segments if p.role == Role.LOWER and p.beam == segment.beam
                ]
                beam = np.concatenate(lit or [np.array([segment.steer])])
                apart = outline(segment.region, 0.02)[:, None] - beam
                gap = np.abs(apart).min() * self.problem.antenna.ratios[segment.frequency]
                # No aperture helps against a region that touches the beam.
                if gap > _LEAST_TRANSITION and not segment.region.contains(beam).any():
                    needs.append(math.acosh(1 / segment.level) / (math.tau * gap))
        return max(needs)

    def _least_allowed(self) -> float:
        """A radius that reaches past any ground that is closed to every type."""
        radii = np.geomspace(0.1, 1e3, 80)
        points = radii[:, None] * (np.array([1, -1]) + 0j if self.problem.on_line else np.exp(1j * np.arange(44) / 7))
        kinds = (np.full(points.size, kind) for kind in range(len(self.costs)))
        room = np.max([self.problem.geometry.clearances(points.ravel(), kind) for kind in kinds], axis=0)
        return float(radii[(room.reshape(points.shape) >= 0).any(axis=1).argmax()])


def _bounding(scenario: Scenario) -> list[MaskSegment]:
    return [segment for segment in scenario.segments if segment.role in (Role.UPPER, Role.LOWER, Role.CAP)]


def outline(region: Region, step: float) -> Complexes:
    """A region's corners, then points along its edges at most `step` apart."""
    parts = [region.corners]
    for arc in region.arcs:
        t = np.linspace(arc.start, arc.stop, math.ceil(abs(arc.b) * (arc.stop - arc.start) / step) + 8)
        parts.append(arc.center + arc.a * np.cos(t) + arc.b * np.sin(t))
    return np.concatenate(parts)
