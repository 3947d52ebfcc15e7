"""Starts and changes for evenly filled concentric rings."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from conicarray.model.spec import Symmetry
from conicarray.parametrization.symmetry import rotation_order
from conicarray.strategies.aperture import ApertureEstimate
from conicarray.strategies.pruning.free import outer_radius
from conicarray.strategies.pruning.layout import OrbitLayout, pinned_part
from conicarray.strategies.pruning.moves import excited, retypings, typed, usefulness
from conicarray.strategies.pruning.relaxing import Relaxer
from conicarray.strategies.pruning.ring_selection import LitRings, full_counts, selected_rings
from conicarray.support.arrays import Ints

# Populations that share an odd factor give a pattern of which only a wedge needs sampling.
_ORDERS = (3, 5, 7, 9)
_LEAST_POPULATION = 2
_TURNS = 6


def most_rings(count: int) -> int:
    """Without a cap, rings would dissolve into a free layout of many rings with a few elements each."""
    return math.ceil(1.2 * math.sqrt(count))


@dataclass(frozen=True)
class RingMoves:
    """A `PruningMoves`. With `keep_counts`, only the centre element and the types can change the cost."""

    keep_counts: bool

    def fresh(
        self, aperture: ApertureEstimate, count: int, relaxer: Relaxer, rng: Generator, first: bool
    ) -> list[OrbitLayout]:
        held, placement = pinned_part(aperture), aperture.problem.placement
        own = aperture.smooth_suffices and aperture.round and held is None
        order = int(rng.choice([1, *(order for order in _ORDERS if count >= 14 * order and own)][-3:]))
        symmetry = placement.symmetry or (None if order == 1 else Symmetry(rotation=order))
        outer = min(outer_radius(aperture, count, rng), aperture.halves.min())
        count = max(count - len(held.design if held else ()), 1)
        if aperture.smooth and (first or rng.random() < 0.15):
            selection = selected_rings(aperture, relaxer, outer, rng.uniform(2.5, 5))
            if selection is not None:
                return [_populated(aperture, selection, count, symmetry, rng) for _ in range(_TURNS)]
        rings = max(round(most_rings(count) * rng.uniform(0.45, 1.0)), 1)
        rings = max(min(rings, int(outer / max(0.7 * aperture.spacing, 1e-9))), 1)
        radii = outer * ((np.arange(rings) + rng.uniform(0.6, 1.0, rings)) / rings) ** rng.uniform(0.8, 1.1)
        shares = radii * (1 - rng.uniform(0.4, 0.8) * (radii / outer) ** 2)
        if rng.random() < 0.4:
            radii, shares = np.append(0.0, radii), np.append(shares.sum() / count, shares)
        kinds = np.full(len(radii), aperture.problem.geometry.pitches.argmin())
        return typed(_populated(aperture, LitRings(radii, kinds, shares), count, symmetry, rng), rng)

    def reduced(self, layout: OrbitLayout, share: float, rng: Generator) -> list[OrbitLayout]:
        able = np.flatnonzero(~layout.pinned & ((layout.points == 0) | (not self.keep_counts)))
        able = able[(layout.counts[able] >= layout.order + _LEAST_POPULATION) | (len(layout) > 1)]
        if (not len(able) or rng.random() < 0.3) and (cheaper := retypings(layout, rng, cheaper=True)):
            return cheaper
        if not len(able):
            lone = replace(layout, points=np.zeros(1, complex), sizes=np.ones(1, np.int64), trims=None)
            may_collapse = len(layout) == 1 < len(layout.design) and not (self.keep_counts or layout.pinned.any())
            return [lone] if may_collapse else []
        steps = max(int(share * layout.counts.sum() / layout.order), 1)
        found = []
        for _ in range(2 * _TURNS):
            weakest = able[np.argsort(usefulness(layout, rng)[able])][: min(steps, max(len(able) - 1, 1))]
            sizes = layout.counts.copy()
            sizes[weakest] -= layout.order * (steps // len(weakest))
            found.append(_resized(layout, sizes, rng))
        return found

    def kicked(self, layout: OrbitLayout, rng: Generator) -> list[OrbitLayout]:
        rings, luck = np.flatnonzero(~layout.pinned & (layout.points != 0)), rng.random()
        if luck < 0.2 and (found := retypings(layout, rng)):
            return found
        if not len(rings):
            return []
        if luck > 0.85 or self.keep_counts or len(rings) == 1:
            turned = np.isin(np.arange(len(layout)), rng.choice(rings, 3))
            turns = np.exp(2j * np.pi * rng.random((_TURNS, len(layout))) * turned / layout.counts)
            return [replace(layout, points=layout.points * turn, trims=None) for turn in turns]
        if luck > 0.75 and len(layout) < most_rings(layout.counts.sum()):
            return _split(layout, rings, rng)
        found = []
        for _ in range(2 * _TURNS):
            giver, taker = rings[np.argsort(usefulness(layout, rng)[rings])[[0, -1]]]
            sizes = layout.counts.copy()
            sizes[[giver, taker]] += -layout.order, layout.order
            found.append(_resized(layout, sizes, rng))
        return found

    def grown(self, layout: OrbitLayout, rng: Generator) -> list[OrbitLayout]:
        rings = np.flatnonzero(~layout.pinned & (layout.points != 0))
        if self.keep_counts or not len(rings):
            return []
        takers = (rings[usefulness(layout, rng)[rings].argmax()] for _ in range(2 * _TURNS))
        return [_resized(layout, layout.counts + layout.order * (np.arange(len(layout)) == t), rng) for t in takers]


def _populated(
    aperture: ApertureEstimate, selection: LitRings, count: int, symmetry: Symmetry | None, rng: Generator
) -> OrbitLayout:
    """Hand out `count` elements, an orbit at a time. A ring's need grows with its share and its radius."""
    (radii, kinds, shares), order = selection, rotation_order(symmetry)
    full, needs = full_counts(aperture, radii, kinds), np.abs(shares) ** 0.7 * radii**0.3 + 1e-12
    sizes = np.where(radii > 0, max(order, _LEAST_POPULATION + (order == 1)), 1)
    for _ in range((count - sizes.sum()) // order):
        able = (sizes + order <= full) & (radii > 0)
        if able.any():
            sizes[np.argmax(able * needs / (sizes + order / 2))] += order
    points, amplitudes = radii * np.exp(2j * np.pi * rng.random(len(radii))), shares / sizes + 0j
    layout = OrbitLayout(aperture, points, kinds, amplitudes, np.zeros(len(radii), bool), sizes, symmetry)
    if (held := pinned_part(aperture)) is not None:
        held = replace(held, amplitudes=held.amplitudes / np.abs(held.amplitudes).mean() * np.abs(amplitudes).mean())
        layout = held.joined(layout.take((radii > 0) | held.points.all()))
    return excited(layout, rng)


def _resized(layout: OrbitLayout, sizes: Ints, rng: Generator) -> OrbitLayout:
    """A ring that changes keeps its share of the beam and takes a new rotation. One with too few elements goes."""
    changed = sizes != layout.counts
    points = layout.points * np.exp(2j * np.pi * rng.random(len(layout)) * changed)
    amplitudes = layout.amplitudes * layout.counts / np.maximum(sizes, 1)
    kept = ~changed | (sizes >= _LEAST_POPULATION)
    return replace(layout, points=points, amplitudes=amplitudes, sizes=sizes).take(kept) if kept.any() else layout


def _split(layout: OrbitLayout, rings: Ints, rng: Generator) -> list[OrbitLayout]:
    """A well filled ring as two, a little apart."""
    ring = rng.choice(rings, p=layout.counts[rings] / layout.counts[rings].sum())
    point, kind, size = layout.points[ring], layout.kinds[ring], layout.counts[ring]
    part = size // layout.order // 2 * layout.order
    if part < _LEAST_POPULATION:
        return []
    sizes, points = layout.counts.copy(), layout.points.copy()
    apart = min(0.2 / layout.aperture.reach / abs(point), 0.2)
    sizes[ring], points[ring] = size - part, point * (1 + apart)
    rest = replace(layout, points=points, sizes=sizes, trims=None)
    turns = np.exp(2j * np.pi * rng.random(_TURNS))
    return [rest.adding(point * (1 - apart) * turn, kind, layout.amplitudes[ring], part) for turn in turns]
