"""The ground that a search may build on, and the sizes of layout worth trying there."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from conicarray.model.design import Design
from conicarray.model.spec import Spec
from conicarray.support.arrays import Complexes, Floats
from conicarray.synthesis.search.tables import Room

_FAR = 1e6
# Hexagonal packing holds this many elements per square spacing.
_PACKING = 2 / math.sqrt(3)


@dataclass(frozen=True)
class Site:
    """`room` is always bounded. Fresh layouts reach between `smallest` and `largest` from the centre."""

    room: Room
    count: int
    smallest: float
    largest: float

    @property
    def is_line(self) -> bool:
        return self.room.half_height == 0

    @property
    def extents(self) -> Floats:
        """How far along x and y an element can get, with some play for the penalty."""
        room = self.room
        return np.minimum([room.half_width, room.half_height], room.radius) + 0.3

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
        middles, spacing = (radii[1:] + radii[:-1]) / 2 / outer, max(self.room.spacing, 1e-3)
        capacity = 2 * np.diff(radii) / spacing if self.is_line else _PACKING * np.pi * np.diff(radii**2) / spacing**2
        wanted = capacity * (rng.uniform(0.1, 0.4) + (1 - middles**2) ** rng.uniform(1, 3))
        for _ in range(8):
            wanted = np.minimum(wanted * self.count / wanted.sum(), 0.95 * capacity)
        return radii, np.concatenate([[0.0], np.cumsum(wanted)]) / wanted.sum()


def site_for(spec: Spec, start: Design, spacing: float, main_lobe: float) -> Site:
    """`main_lobe` is the least offset from the beam that is minimised, or 0 if that is unknown."""
    limits, count, reach = spec.limits, len(start), float(np.abs(start.plane).max())
    half_width, half_height = (side / 2 for side in limits.box or (_FAR, _FAR))
    pitch = max(spacing, 0.25)
    packed = pitch * (count / 2 if half_height == 0 else math.sqrt(count / (np.pi * _PACKING)))
    # Good tapers put the first null between about 0.6 and 0.9 over the radius; a sparse layout gains nothing beyond.
    low, high = (0.55 / main_lobe, 1.0 / main_lobe) if main_lobe > 0 else (0.8 * reach, 1.2 * reach)
    low, high = max(low, 1.1 * packed), max(high, 1.5 * packed)
    radius = min(limits.max_radius or _FAR, math.hypot(half_width, half_height))
    if min(half_width, half_height) >= packed or half_height == 0:
        radius = min(radius, max(1.25 * high, reach))
    blocks = [(*area.center, *(side / 2 for side in area.box or (0, 0)), area.radius or 0) for area in limits.keep_out]
    room = Room(float(spacing), float(radius), half_width, half_height, np.array(blocks, float).reshape(-1, 5))
    return Site(room, count, min(low, 0.9 * radius), min(high, radius))
