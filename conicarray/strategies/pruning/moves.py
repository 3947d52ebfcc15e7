"""What free layouts and rings have in common: the changes that a search asks of them, and the choice of types."""

from dataclasses import replace
from typing import Protocol

import numpy as np
from numpy.random import Generator

from conicarray.strategies.aperture import ApertureEstimate
from conicarray.strategies.pruning.layout import OrbitLayout
from conicarray.strategies.pruning.relaxing import Relaxer
from conicarray.support.arrays import Floats, Ints

_TYPE_DRAWS = 10


class PruningMoves(Protocol):
    """Each method returns alternatives, possibly none. The most promising is re-optimised."""

    def fresh(
        self, aperture: ApertureEstimate, count: int, relaxer: Relaxer, rng: Generator, first: bool
    ) -> list[OrbitLayout]:
        """Starts with about `count` elements."""

    def reduced(self, layout: OrbitLayout, share: float, rng: Generator) -> list[OrbitLayout]:
        """Cheaper by about this share, and at least by one step."""

    def kicked(self, layout: OrbitLayout, rng: Generator) -> list[OrbitLayout]:
        """About as dear, and in another basin."""

    def grown(self, layout: OrbitLayout, rng: Generator) -> list[OrbitLayout]:
        """Dearer by one step."""


def usefulness(layout: OrbitLayout, rng: Generator) -> Floats:
    """Per set, an element's amplitude for its cost, blurred so that a second attempt makes another choice."""
    worth = (np.abs(layout.amplitudes) + 1e-9) / layout.problem.costs[layout.kinds]
    return np.where(layout.pinned, np.inf, worth * np.exp(rng.normal(0, rng.choice([0.1, 0.5]), len(layout))))


def typed(layout: OrbitLayout, rng: Generator) -> list[OrbitLayout]:
    """Ways to give a start its types: one inside some radius, where there is least room, and another outside."""
    aperture, free = layout.aperture, np.flatnonzero(~layout.pinned)
    if len(aperture.problem.costs) == 1 or not len(free):
        return [layout]
    allowed, order = layout.clearances() >= 0, np.argsort(np.abs(layout.points - aperture.center))
    inside = np.empty(len(layout))
    inside[order] = (np.cumsum(layout.counts[order]) - layout.counts[order] / 2) / layout.counts.sum()
    found, pitches = [], layout.problem.geometry.pitches
    for _ in range(_TYPE_DRAWS):
        inner, outer = sorted(rng.integers(len(pitches), size=2), key=lambda kind: pitches[kind])
        kinds = np.where(inside < rng.uniform(0, 0.6), inner, outer)
        others = (allowed + rng.random(allowed.shape) / 2).argmax(axis=0)
        kinds = np.where(allowed[kinds, np.arange(len(layout))], kinds, others)
        found.append(layout.retyped(free, kinds[free]))
    return found


def retypings(layout: OrbitLayout, rng: Generator, *, cheaper: bool = False) -> list[OrbitLayout]:
    """One set changed to another type that is allowed where it stands, or two that exchange their types."""
    costs, own = layout.problem.costs, layout.kinds
    able = (layout.clearances() > -0.01) & ~layout.pinned & (np.arange(len(costs))[:, None] != own)
    choices: Ints = np.argwhere(able & (costs[:, None] < costs[own]) if cheaper else able)
    found = []
    for kind, changed in rng.permutation(choices)[:3]:
        partners = np.flatnonzero((own == kind) & able[own[changed]])
        found.append(layout.retyped(changed, kind))
        if len(partners) and not cheaper and rng.random() < 0.4:
            found[-1] = found[-1].retyped(rng.choice(partners), own[changed])
    return found


def excited(layout: OrbitLayout, rng: Generator) -> OrbitLayout:
    """Real weights are a stationary point of a symmetric mask, so complex ones start a little off them."""
    if layout.problem.excitation.real:
        return layout
    return replace(layout, amplitudes=layout.amplitudes * np.exp(1j * rng.normal(0, 0.1, len(layout))))
