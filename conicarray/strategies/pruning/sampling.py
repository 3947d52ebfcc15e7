"""Every beam and mask folded onto one set of offsets from the beam.

Each element type has an array factor that depends only on the offset. A *view* of an offset is one beam's way of
seeing it: a gain per type, over the mask's level there, and the beam that it is measured against.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from conicarray.pattern.sampling import Samples
from conicarray.pattern.scenario import MaskSegment, Role
from conicarray.strategies.pruning.site import Site, outline
from conicarray.support.arrays import Bools, Complexes, Floats, Ints

_MOST_OFFSETS, _MOST_RADIAL = 400_000, 600
_AZIMUTHS = 24
# An edge needs samples of its own only where the bound relaxes by this factor across it.
_STEP_IN_BOUND = 1.04


class Sampling(NamedTuple):
    """`u` and `v` are the offsets, the first being the beam itself. The rest have a row per view, sorted by offset."""

    u: Floats
    v: Floats
    offsets: Ints
    gains: Floats
    beams: Ints

    def take(self, views: Bools) -> "Sampling":
        used = np.zeros(len(self.u), bool)
        used[0] = used[self.offsets[views]] = True
        offsets = (np.cumsum(used) - 1)[self.offsets[views]]
        return Sampling(self.u[used], self.v[used], offsets, self.gains[views], self.beams[views])

    def joined(self, other: "Sampling") -> "Sampling":
        other = other._replace(offsets=other.offsets + len(self.u))
        return Sampling(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


class Samplings:
    """Builds each sampling once, for all the threads of a search."""

    def __init__(self) -> None:
        self._built: dict[tuple[float, int, float], Sampling] = {}
        self._lock = threading.Lock()

    def get(self, site: Site, fold: int, density: float) -> Sampling:
        """A `fold` of 0 stands for rings so full that they have no azimuth."""
        with self._lock:
            if (key := (site.radius, fold, density)) not in self._built:
                self._built[key] = sampled(site, fold, density) if fold else radial(site, density)
            return self._built[key]


def sampled(site: Site, fold: int, density: float) -> Sampling:
    """`density` samples a sidelobe, for layouts whose array factors repeat in size `fold` times about the beam."""
    extents = np.maximum(np.minimum(site.halves if fold <= 2 else np.inf, [site.radius] * 2), 1.0)
    steps = 1 / (2 * density * extents)
    if areas := any(segment.region.has_area for segment in site.segments):
        steps *= max(math.sqrt(math.pi * site.reach**2 / (fold * steps.prod() * _MOST_OFFSETS)), 1.0)
    edges = _edges(site, fold, steps.min() * (1.0 if areas else 0.7))
    if not areas:
        return _viewed(site, edges, fold)
    beside = (edges + steps.min() * np.array([0, 0.5, -0.5, 0.5j, -0.5j])[:, None]).ravel()
    bounds = np.maximum(_best_views(site, beside, fold)[0][0], 0).reshape(5, -1)
    edges = edges[bounds[0] > _STEP_IN_BOUND * bounds[1:].min(axis=0)]
    return _viewed(site, np.concatenate([edges, _lattice(site.reach, steps, fold)]), fold)


def radial(site: Site, density: float) -> Sampling:
    """Offsets along u, for array factors that are the same at every azimuth."""
    ratios, upper = site.problem.antenna.ratios, [segment for segment in site.segments if segment.role == Role.UPPER]
    skirts = [np.abs(outline(p.region, 0.01) - p.steer).min() * ratios[p.frequency] for p in upper]
    count = min(math.ceil(2 * density * site.radius * site.reach) + 8, _MOST_RADIAL)
    return _viewed(site, np.unique(np.round([*skirts, *np.linspace(0, site.reach, count)], 11)) + 0j, _AZIMUTHS)


def at_samples(site: Site, segments: list[MaskSegment], samples: Samples) -> Sampling:
    """Exactly these directions, each seen by its own beam."""
    parts, known, channel = [], np.array(site.scenario.beams), site.scenario.channel
    for number in np.unique(samples.segments):
        segment, (points, _, steers) = segments[number], samples.take(samples.segments == number)
        gains, beams = view_gains(site, segment, points, steers), np.zeros(len(points), np.int64)
        if site.scenario.own_references:
            # The model knows only some beams of a sector, so each sample is scaled to the nearest of them.
            beams = np.abs(steers[:, None] - known).argmin(axis=1)
            own, nearest = (
                np.abs(site.gains(b, segment.frequency, channel)).T @ (1 / site.strengths)
                for b in (steers, known[beams])
            )
            gains = gains * (nearest / (own + 1e-30))[:, None]
        parts.append(
            (
                (points - steers) * site.problem.antenna.ratios[segment.frequency],
                gains,
                beams + segment.frequency * len(known),
            )
        )
    offsets, gains, beams = map(np.concatenate, zip(*parts, strict=True))
    return _packed(offsets, np.arange(len(offsets)), gains, beams)


def view_gains(site: Site, segment: MaskSegment, points: Complexes, steers: Complexes | None = None) -> Floats:
    """(M, types): from each type's amplitude to the field over the bound."""
    levels = segment.level * segment.slope(points, steers)
    return (site.gains(points, segment.frequency, segment.channel) / levels).T / site.strengths


def _lattice(reach: float, steps: Floats, fold: int) -> Complexes:
    """A hexagonal lattice over one wedge."""
    across, along = steps[1] * math.sqrt(0.75), steps[0]
    height = reach * math.sin(min(math.tau / fold, math.pi / 2))
    rows = np.arange(0 if fold > 1 else -int(height / across) - 1, int(height / across) + 1)[:, None]
    columns = np.arange(-int(reach / along) - 1, int(reach / along) + 1)
    points = ((columns + 0.25 + rows % 2 / 2) * along + 1j * (rows + 0.5) * across).ravel()
    return points[(np.abs(points) <= reach) & (np.angle(points) % math.tau <= math.tau / fold)]


def _edges(site: Site, fold: int, step: float) -> Complexes:
    """Offsets on the regions' edges, turned into the first wedge and thinned where beams repeat each other."""
    keys, found = [], []
    for segment in (segment for segment in site.segments if segment.role == Role.UPPER):
        ratio = site.problem.antenna.ratios[segment.frequency]
        offsets = (outline(segment.region, step / ratio / 3) - segment.steer) * ratio
        offsets = offsets * np.exp(-1j * math.tau / fold * np.floor(np.angle(offsets) * fold / math.tau + 1e-9))
        cells = offsets / np.where(np.arange(len(offsets)) < len(segment.region.corners), 1e-9, step)
        keys.append(np.c_[np.rint(cells.real), np.rint(cells.imag), np.full((len(cells), 2), [segment.index, ratio])])
        found.append(offsets)
    return np.concatenate(found)[np.unique(np.concatenate(keys), axis=0, return_index=True)[1]]


def _best_views(site: Site, offsets: Complexes, fold: int) -> tuple[Floats, Floats, Ints]:
    """Per offset: the strongest view, then the one in which each type stands out most from the others.

    The other views lie nearly between these, and a magnitude is convex. Returns scores, gains and beams.
    """
    types = len(site.costs)
    tastes = np.vstack([np.full(types, 1 / types), np.eye(types) - 1 / types])[: 1 + types * (types > 1)]
    scores = np.full((len(tastes), len(offsets)), -np.inf)
    gains, beams = np.zeros((*scores.shape, types), np.float32), np.zeros(scores.shape, np.int64)
    for turn in np.exp(1j * math.tau * np.arange(fold) / fold):
        turned = turn * offsets
        for segment in (segment for segment in site.segments if segment.role == Role.UPPER):
            points = segment.steer + turned / site.problem.antenna.ratios[segment.frequency]
            inside = np.flatnonzero(segment.region.contains(points))
            if not len(inside):
                continue
            seen = view_gains(site, segment, points[inside])
            reference = np.abs(site.beam_gains[segment.reference] / site.strengths).mean() + 1e-9
            for taste, score in enumerate(tastes @ np.abs(seen).T / reference):
                better = score > scores[taste, inside] + 1e-9
                where = taste, inside[better]
                scores[where], gains[where], beams[where] = score[better], seen[better], segment.reference
    return scores, gains, beams


def _viewed(site: Site, offsets: Complexes, fold: int) -> Sampling:
    scores, gains, beams = _best_views(site, offsets, fold)
    fresh = np.isfinite(scores)
    for taste in range(1, len(scores)):
        alike = (np.abs(gains[:taste] - gains[taste]) <= 0.01 * np.abs(gains[taste])).all(axis=2)
        fresh[taste] &= ~(alike & fresh[:taste] & (beams[:taste] == beams[taste])).any(axis=0)
    offset, kept = np.nonzero(fresh.T)
    return _packed(offsets, offset, gains[kept, offset], beams[kept, offset]).take(np.ones(len(offset), bool))


def _packed(offsets: Complexes, numbers: Ints, gains: Floats, beams: Ints) -> Sampling:
    u, v = (np.append(0, part).astype(np.float32) for part in (offsets.real, offsets.imag))
    return Sampling(u, v, numbers + 1, np.ascontiguousarray(gains, np.float32), beams)
