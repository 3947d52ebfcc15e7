"""The ground that a search may build on, and the sizes of layout worth trying there."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from conicarray.geometry.limits import RING_GAP
from conicarray.model.design import Design
from conicarray.problem import Problem
from conicarray.strategies.multistart.patches import main_lobe
from conicarray.strategies.multistart.tables import Room
from conicarray.support.arrays import Complexes, Floats

_FAR = 1e6
# Hexagonal packing holds this many elements per square spacing.
_PACKING = 2 / math.sqrt(3)


@dataclass(frozen=True)
class Site:
    """`room` is always bounded. Fresh layouts reach between `smallest` and `largest` from the centre.

    `spacing` is the distance that typical neighbours need, their footprints included.
    """

    room: Room
    spacing: float
    count: int
    smallest: float
    largest: float

    @property
    def is_line(self) -> bool:
        return self.room.half_height == 0

    def boundary(self, directions: Complexes) -> Floats:
        """The distance to the edge along unit directions."""
        room = self.room
        steepness = np.abs(directions.real) / room.half_width
        if not self.is_line:
            steepness = np.maximum(steepness, np.abs(directions.imag) / room.half_height)
        return 1 / np.maximum(steepness, 1 / room.radius)

    def pulled_inside(self, points: Complexes) -> Complexes:
        points = points.real + 0j if self.is_line else points
        directions = np.exp(1j * np.angle(points))
        return directions * np.minimum(np.abs(points), self.boundary(directions))

    def pitch(self, design: Design) -> float:
        """A typical distance between neighbours."""
        spread = float(np.std(design.plane))
        return max(3 * spread / len(design) if self.is_line else 2 * spread / math.sqrt(len(design)), 1e-3)

    def random_taper(self, rng: Generator) -> tuple[Floats, Floats]:
        """Radii, and the share of elements inside each: a bell on a pedestal, flattened where elements would touch."""
        outer = rng.uniform(self.smallest, self.largest)
        radii = np.linspace(0, outer, 65)
        middles, spacing = (radii[1:] + radii[:-1]) / 2 / outer, max(self.spacing, 1e-3)
        capacity = 2 * np.diff(radii) / spacing if self.is_line else _PACKING * np.pi * np.diff(radii**2) / spacing**2
        wanted = capacity * (rng.uniform(0.1, 0.4) + (1 - middles**2) ** rng.uniform(1, 3))
        for _ in range(8):
            wanted = np.minimum(wanted * self.count / wanted.sum(), 0.95 * capacity)
        return radii, np.concatenate([[0.0], np.cumsum(wanted)]) / wanted.sum()


def site_for(problem: Problem, start: Design) -> Site:
    limits, count, reach = problem.spec.limits, len(start), float(np.abs(start.plane).max())
    half_width, half_height = (side / 2 for side in limits.box or (_FAR, _FAR))
    half_height *= not problem.on_line
    spacing = max(problem.geometry.spacing, 2 * math.sqrt(np.mean(problem.geometry.radii[start.kinds] ** 2)))
    per_pitch = count / 2 if problem.on_line else math.sqrt(count / (np.pi * _PACKING))
    packed, lobe = max(spacing, 0.25) * per_pitch, main_lobe(problem)
    # Good tapers put the first null between about 0.6 and 0.9 over the radius; a sparse layout gains nothing beyond.
    low, high = (0.55 / lobe, 1.0 / lobe) if lobe > 1e-4 else (0.8 * reach, 1.2 * reach)
    # Weights can taper an aperture as wide as grating lobes allow.
    low, high = max(low, 1.1 * packed), max(high, 1.5 * packed, per_pitch * (problem.weights != "uniform"))
    strip = 0.0 if problem.on_line else 2 * packed**2 / max(min(half_width, half_height), spacing / 2, 0.1)
    allowed = min(limits.max_radius or _FAR, math.hypot(half_width, half_height))
    radius = min(allowed, max(1.25 * high, 1.1 * reach, strip))
    blocks = [(*area.center, *(side / 2 for side in area.box or (0, 0)), area.radius or 0) for area in limits.keep_out]
    ring_gap = 1.2 * RING_GAP * (problem.spec.synthesis.layout == "rings")
    lengths = map(float, (problem.geometry.spacing, ring_gap, radius, half_width, half_height))
    room = Room(*lengths, np.array(blocks, float).reshape(-1, 5))  # type: ignore[call-arg, arg-type]
    return Site(room, spacing, count, min(low, 0.9 * radius), min(high, radius))
