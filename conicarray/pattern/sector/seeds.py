"""Pairs of a direction and a beam near every maximum of a level over a sector.

The level changes at the pace of the aperture with the offset between the two, and slowly with anything else. So the
offsets are sampled finely, and each is seen only by a coarse set of beams, and from a coarse set of directions on the
region's edge. Where an edge of the offsets cuts a lobe's skirt, a lattice is too rough, and the edge is followed.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from conicarray.pattern.climbing import grid_maxima
from conicarray.pattern.peaks import LEAST_LOBES, Effort
from conicarray.pattern.region import Arc
from conicarray.pattern.sector.kernels import keep_highest
from conicarray.pattern.sector.lattice import OffsetLattice, offset_lattice
from conicarray.pattern.sector.target import SectorTarget
from conicarray.support.arrays import Complexes, Floats

_MOST_DENSITY, _MOST_CELLS = 10.0, 4e6
# Pairs, or elements times directions, held at once.
_CHUNK = 1 << 19
# From this many samples a lobe, each quadrant of beams is seeded apart, so that near ties are all climbed.
_THOROUGH = 8


class Pairs(NamedTuple):
    """Directions and their beams, as u + jv, and the level of each pair."""

    points: Complexes
    beams: Complexes
    levels: Floats

    def take(self, chosen: np.ndarray) -> "Pairs":
        return Pairs(self.points[chosen], self.beams[chosen], self.levels[chosen])


def joined_pairs(parts: list[Pairs]) -> Pairs:
    return Pairs(*map(np.concatenate, zip(*parts, strict=True)))


def seeds(target: SectorTarget, effort: Effort) -> Pairs:
    """Their levels are estimates, and they may lie up to a cell outside their bounds."""
    field, sector, region = target.field, target.sector, target.region
    along_cut = sector.in_cut and (region.high - region.low).imag < 1e-9
    density = min(effort.area, _MOST_DENSITY)
    per_lobe = 2 * effort.curve if along_cut else density
    lattice = offset_lattice(field, region.low, region.high, sector, per_lobe, _MOST_CELLS)
    fine = 1 / (effort.curve * field.diameter)
    # Seen from beams this far apart, the rim falls short of a circle by a small share of a lobe.
    coarse = min(1 / (density * target.element_extent), math.sqrt(2 * sector.radius / (density * field.diameter)))
    inner = sector.interior(min(2 / (density * target.element_extent), 0.3))
    beams = np.append(inner, sector.rim(sector.rim_count(coarse)))
    edge = np.unique(np.concatenate([region.corners, *(_along(arc, coarse)[0] for arc in region.arcs)]).round(14))
    parts = list(_on_lattice(target, lattice, beams, edge, effort.area >= _THOROUGH))
    parts += _on_outer_edge(target, fine)
    for radius in target.from_beam:
        if 0 < radius < 2:
            count = 2 if along_cut else 4 * math.ceil(max(math.tau * radius / fine, LEAST_LOBES * effort.curve) / 4)
            parts.append(_on_circle(target, radius * np.exp(1j * math.tau * np.arange(count) / count), beams, edge))
    return joined_pairs(parts)


def _along(arc: Arc, step: float) -> tuple[Complexes, Complexes]:
    """Points at most `step` apart, and a unit normal at each."""
    length = abs(arc.b) * (arc.stop - arc.start)
    t = np.linspace(arc.start, arc.stop, max(math.ceil(length / step), 4) + 1 if length else 1)
    normals = np.exp(1j * t) if arc.a else np.full(len(t), np.exp(1j * np.angle(1j * arc.b)))
    return arc.points(t), normals


def _on_lattice(
    target: SectorTarget, lattice: OffsetLattice, beams: Complexes, edge: Complexes, thorough: bool
) -> Iterator[Pairs]:
    sector, region = target.sector, target.region
    step = lattice.steps.min()
    points = lattice.points_within(region.low, region.high) if region.has_area else np.zeros(0, complex)
    points = np.concatenate([points[region.contains(points)], *(_along(arc, step)[0] for arc in region.arcs)])
    if region.has_area and not target.field.plain:
        # A uv lattice does not resolve θ near the horizon.
        rim = points[np.abs(points) > 1 - 1e-9]
        heights = np.arange(1, 2 + int(8 * target.element_extent * math.sqrt(2 * step))) / (8 * target.element_extent)
        below = np.outer(np.sqrt(np.maximum(1 - heights**2, 0)), rim).ravel()
        points = np.append(points, below[region.contains(below)])
    every_beam = lattice.points_within(-sector.corner, sector.corner)
    every_beam = np.append(every_beam[sector.contains(every_beam)], sector.rim(sector.rim_count(step)))
    envelope = _Envelope(target, lattice)
    for seen, seeing in ((points, beams), (edge, every_beam)):
        quadrants = (2 * (seeing.real > 0) + (seeing.imag > 0)) * thorough
        yield from envelope.maxima(seen, [seeing[quadrants == quadrant] for quadrant in np.unique(quadrants)])


class _Envelope:
    """The highest level at each offset of a lattice, over given directions and beams."""

    def __init__(self, target: SectorTarget, lattice: OffsetLattice):
        self._target, self._lattice = target, lattice
        field, offsets = target.field, lattice.offsets
        self._factors = lattice.factors(field) if field.separable else None
        if self._factors is not None and field.group_count == 1:
            self._factors = np.abs(self._factors)
        self._scales = target.allows(offsets).astype(float)
        if target.slope is not None and target.slopes_with_offset:
            self._scales /= target.slope(offsets)

    def maxima(self, points: Complexes, beam_sets: list[Complexes]) -> Iterator[Pairs]:
        """The local maxima over the lattice, for each set of beams."""
        target, lattice = self._target, self._lattice
        tops = np.zeros((len(beam_sets), len(self._scales)), np.float32)
        who = np.zeros((len(beam_sets), len(self._scales), 2), np.int32)
        size = max(
            _CHUNK // max(target.field.group_count, 1 if target.field.separable else len(target.field.sources)), 1
        )
        for start in range(0, len(points), size):
            part = points[start : start + size]
            cells, rows = lattice.origin + lattice.strides(part), self._rows(part)
            margins = 0.0 if target.margin is None else target.margin(part)
            slopes = np.ones(len(part)) if target.slope is None or target.slopes_with_offset else target.slope(part)
            for number, beams in enumerate(beam_sets):
                own, strides, width = target.own(beams), lattice.strides(beams), max(_CHUNK // len(part), 1)
                for first in range(0, len(beams), width):
                    some = slice(first, first + width)
                    magnitudes = self._magnitudes(rows, cells, beams[some], strides[some]) + margins
                    scales = 1 / slopes, 1 / own[some]
                    keep_highest(magnitudes, *scales, cells, strides[some], start, first, tops[number], who[number])
        for beams, top, pair in zip(beam_sets, tops, who, strict=True):
            levels = top * self._scales
            found = grid_maxima(levels.reshape(lattice.shape))
            yield Pairs(points[pair[found, 0]], beams[pair[found, 1]], levels[found])

    def _rows(self, points: Complexes) -> Complexes:
        """(types or elements, C, M): what multiplies each array factor, or each element's steering phase."""
        field, channel = self._target.field, self._target.channel
        gains = field.gains(points, channel)
        return gains if field.separable else gains[field.groups] * field.terms(points, 0j)[:, None]

    def _magnitudes(self, rows: Complexes, cells: np.ndarray, beams: Complexes, strides: np.ndarray) -> Floats:
        """|F| shaped (beams, directions)."""
        if self._factors is None:
            return np.linalg.norm(self._target.field.steering(beams) @ rows.transpose(1, 0, 2), axis=0)
        factors = self._factors[:, cells - strides[:, None]]
        if len(factors) == 1:
            return factors[0] * np.linalg.norm(rows[0], axis=0)
        return np.linalg.norm(np.einsum("tcm,tbm->cbm", rows, factors), axis=0)


def _on_outer_edge(target: SectorTarget, step: float) -> Iterator[Pairs]:
    """The farthest offsets: from the rim to the region's edge where the two run parallel, and to its corners."""
    sector, region, curves = target.sector, target.region, []
    rim = sector.rim(max(sector.rim_count(step), 48))
    for arc in region.arcs:
        points, normals = _along(arc, step / (1 + sector.radius / abs(arc.a) if arc.a else 1))
        if region.has_area and target.field.radiators:  # Many elements have no field at the horizon itself.
            points = points / np.maximum(np.abs(points) / (1 - step / 4), 1)
        outwards = np.ones(len(points)) if sector.in_cut else normals
        curves += [(points, side * sector.radius * outwards + 0j) for side in (1, -1)]
    ends = np.array([arc.at(t) for arc in region.arcs for t in (arc.start, arc.stop)])
    curves += [(np.full(len(rim), corner), rim) for corner in np.unique(ends.round(14)) if not sector.in_cut]
    points, beams = (np.concatenate(part) for part in zip(*curves, strict=True))
    levels = target.levels(points, beams) * target.allows(points - beams)
    stops = np.cumsum([len(curve[0]) for curve in curves])[:-1]
    yield Pairs(points, beams, levels).take(np.concatenate([_are_tops(part) for part in np.split(levels, stops)]))


def _on_circle(target: SectorTarget, offsets: Complexes, beams: Complexes, edge: Complexes) -> Pairs:
    """Offsets on a circle about the beam, each with its worst beam."""
    field = target.field
    steers = np.concatenate([np.tile(beams, (len(offsets), 1)), edge - offsets[:, None]], axis=1)
    points = steers + offsets[:, None]
    valid = target.sector.contains(steers) & target.region.contains(points)
    levels, seen, seeing = np.zeros(valid.shape), points[valid], steers[valid]
    if field.separable:
        factors = field.factors(offsets, 0j)[:, np.nonzero(valid)[0]]
        magnitudes = np.linalg.norm((field.gains(seen, target.channel) * factors[:, None]).sum(axis=0), axis=0)
        levels[valid] = target.shaped(magnitudes, seen, seeing)
    elif len(seen):
        levels[valid] = target.levels(seen, seeing)
    worst = np.arange(len(offsets)), levels.argmax(axis=1)
    return Pairs(points[worst], steers[worst], levels[worst]).take(_are_tops(levels[worst]) | (len(offsets) == 2))


def _are_tops(levels: Floats) -> np.ndarray:
    padded = np.concatenate([[0.0], levels, [0.0]])
    return (levels > padded[:-2]) & (levels >= padded[2:])
