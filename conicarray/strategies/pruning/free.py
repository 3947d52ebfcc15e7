"""Starts and changes for elements that may stand anywhere, on a line or in the plane."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from conicarray.model.spec import Symmetry
from conicarray.parametrization.symmetry import operations
from conicarray.strategies.aperture import ApertureEstimate
from conicarray.strategies.pruning.layout import OrbitLayout, layout_of, pinned_part
from conicarray.strategies.pruning.moves import excited, retypings, typed, usefulness
from conicarray.strategies.pruning.relaxing import Relaxer
from conicarray.support.arrays import Complexes, Floats

# Odd orders only: the pattern of an even one is real, and so reaches its bound sooner.
_ORDERS = (3, 5, 7, 9, 11, 13, 15)
_LEAST_SETS = 5
_SPOTS = 10
_GOLDEN = (math.sqrt(5) - 1) / 2


class FreeMoves:
    """A `PruningMoves`. Where the spec allows, it tries rotational symmetries of its own, which shrink the search."""

    def fresh(
        self, aperture: ApertureEstimate, count: int, relaxer: Relaxer, rng: Generator, first: bool
    ) -> list[OrbitLayout]:
        symmetry = aperture.problem.placement.symmetry or _own_symmetry(aperture, count, rng)
        held, size = pinned_part(aperture), len(operations(symmetry))
        sets = max((count - (0 if held is None else len(held.design))) // size, 1)
        points = aperture.center + _spread(aperture, count, sets, symmetry, rng)
        kinds, amplitudes, pinned = np.zeros(sets, np.int64), np.ones(sets, complex), np.zeros(sets, bool)
        layout = OrbitLayout(aperture, points, kinds, amplitudes, pinned, symmetry=symmetry)
        layout = layout if held is None else held.joined(layout)
        if sets * size < count and rng.random() < 0.5:
            layout = _with_center(layout) or layout
        return typed(excited(layout, rng), rng)

    def reduced(self, layout: OrbitLayout, share: float, rng: Generator) -> list[OrbitLayout]:
        most = min(len(layout) - 1, int((~layout.pinned).sum()))
        if (not most or rng.random() < 0.3) and (cheaper := retypings(layout, rng, cheaper=True)):
            return cheaper
        count = min(max(int(share * len(layout)), 1), most)
        if count <= 1 and (not most or rng.random() < 0.5) and (merged := _mirror_merges(layout, rng)):
            return merged
        # Equal weights say nothing of which element matters least, so more are looked at.
        draws = 3 if layout.problem.excitation.linear else _SPOTS
        return [layout.without(np.argsort(usefulness(layout, rng))[:count]) for _ in range(draws if count else 0)]

    def kicked(self, layout: OrbitLayout, rng: Generator) -> list[OrbitLayout]:
        aperture, luck = layout.aperture, rng.random()
        if layout.pinned.all():
            return []
        if luck < 0.25 and (found := retypings(layout, rng)):
            return found
        if luck > 0.95 and (centred := _with_center(layout)):
            return [centred]
        if luck > 0.75 or len(layout) == 1:
            moves = layout.parametrization.moves[layout.leaders] * ~layout.pinned[:, None]
            jolt = (moves * rng.normal(0, rng.uniform(0.1, 0.5) / aperture.reach, moves.shape)).sum(axis=1)
            return [replace(layout, points=layout.points + jolt)]
        return self.grown(layout.without(int(usefulness(layout, rng).argmin())), rng)

    def grown(self, layout: OrbitLayout, rng: Generator) -> list[OrbitLayout]:
        aperture, radii = layout.aperture, np.abs(layout.points - layout.aperture.center)
        outer = min(max(1.15 * radii.max(), aperture.smallest), aperture.radius)
        spots = _inside(aperture, outer * _directions(aperture, _SPOTS, rng) * rng.random(_SPOTS) ** 0.7)
        nearest = np.abs(spots[:, None] + aperture.center - layout.points).argmin(axis=1)
        kinds = layout.kinds[np.abs(np.abs(spots)[:, None] - radii).argmin(axis=1)]
        kinds = rng.integers(len(aperture.problem.costs), size=_SPOTS) if rng.random() < 0.3 else kinds
        additions = zip(aperture.center + spots, kinds, 0.6 * layout.amplitudes[nearest], strict=True)
        return [layout.adding(*new) for new in additions]


def released(layout: OrbitLayout) -> OrbitLayout:
    """The same design without a symmetry of the search's own, so that elements can go one at a time."""
    if layout.symmetry == layout.problem.placement.symmetry:
        return layout
    if layout.sizes is not None:
        return replace(layout, symmetry=None)
    return layout_of(layout.aperture, layout.design)


def _own_symmetry(aperture: ApertureEstimate, count: int, rng: Generator) -> Symmetry | None:
    if pinned_part(aperture) or aperture.center or not aperture.smooth_suffices:
        return None
    if not aperture.round:
        return Symmetry(rotation=2) if rng.random() < 0.15 else None
    orders = [order for order in _ORDERS if count >= _LEAST_SETS * order]
    order = int(rng.choice(orders + [1] * (len(orders) < 4)))
    return None if order == 1 else Symmetry(rotation=order)


def _with_center(layout: OrbitLayout) -> OrbitLayout | None:
    innermost = np.abs(layout.points).argmin()
    if layout.symmetry is None or abs(layout.points[innermost]) < 1e-6:
        return None
    return layout.adding(0j, layout.kinds[innermost], layout.amplitudes[innermost])


def _mirror_merges(layout: OrbitLayout, rng: Generator) -> list[OrbitLayout]:
    """A set merged with its nearest reflection stands on a mirror line, and has half the elements."""
    mirrors = [operation for operation in operations(layout.symmetry) if operation.flips]
    if not mirrors:
        return []
    shifts = np.array([mirror(layout.points) - layout.points for mirror in mirrors]) / 2
    distances = np.where((np.abs(shifts) > 1e-6) & ~layout.pinned, np.abs(shifts), np.inf)
    blurred = distances.min(axis=0) * np.exp(rng.normal(0, 0.7, len(layout)))
    found = []
    for chosen in np.argsort(blurred)[: min(3, np.isfinite(blurred).sum())]:
        own = np.arange(len(layout)) == chosen
        points = layout.points + own * shifts[distances[:, chosen].argmin(), chosen]
        found.append(replace(layout, points=points, amplitudes=layout.amplitudes * (1 + own)))
    return found


def outer_radius(aperture: ApertureEstimate, count: int, rng: Generator) -> float:
    """Wide enough for the main beam and for the elements themselves."""
    packed = aperture.spacing * (count / 2 if aperture.on_line else 0.6 * math.sqrt(count))
    stretch = rng.uniform(0.95, 1.3) if aperture.on_line else rng.uniform(1.1, 1.45)
    return min(max(aperture.smallest * stretch, packed), aperture.radius)


def _spread(aperture: ApertureEstimate, count: int, sets: int, symmetry: Symmetry | None, rng: Generator) -> Complexes:
    """A point for each set, denser towards the centre."""
    outer = outer_radius(aperture, count, rng)
    shares = (np.arange(sets) + 0.5 + rng.uniform(-0.2, 0.2, sets) / aperture.depth) / sets
    if aperture.on_line:
        halved = len(operations(symmetry)) > 1 and symmetry != Symmetry(mirror="x")
        along: Floats = shares if halved else 2 * shares - 1
        return outer * np.sign(along) * np.abs(along) ** (1 + rng.uniform(0, 0.2) / aperture.depth) + 0j
    turns = (_GOLDEN * np.arange(sets) + rng.normal(0, rng.choice([0.02, 1.0]), sets)) % 1
    points = outer * shares ** rng.uniform(0.52, 0.72) * np.exp(2j * np.pi * turns / len(operations(symmetry)))
    squeeze = np.minimum(aperture.halves / outer, 1.0)
    return points.real * squeeze[0] + 1j * points.imag * squeeze[1]


def _directions(aperture: ApertureEstimate, count: int, rng: Generator) -> Complexes:
    return rng.choice([-1.0, 1.0], count) + 0j if aperture.on_line else np.exp(2j * np.pi * rng.random(count))


def _inside(aperture: ApertureEstimate, points: Complexes) -> Complexes:
    x, y = 0.999 * aperture.halves
    return np.clip(points.real, -x, x) + 1j * np.clip(points.imag, -y, y)
