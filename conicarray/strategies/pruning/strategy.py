"""What each round works on, decided only by the rounds before it, so that a search can be replayed."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from conicarray.model.design import Design
from conicarray.optimizers.run import RunContext
from conicarray.pattern.evaluation import decibels
from conicarray.problem import Problem
from conicarray.strategies.aperture import ApertureEstimate, aperture_for_masks
from conicarray.strategies.incumbent import Incumbent
from conicarray.strategies.pruning.free import FreeMoves, released
from conicarray.strategies.pruning.layout import OrbitLayout, layout_of
from conicarray.strategies.pruning.moves import PruningMoves, excited, typed
from conicarray.strategies.pruning.relaxing import PruningState, Relaxer, Start
from conicarray.strategies.pruning.rings import RingMoves
from conicarray.strategies.pruning.round import VerifiedLayout, pruned
from conicarray.support.arrays import Bools

_CHAINS = 12
# A record that has stood this many rounds is freed of the search's own symmetry.
_RELEASE_AFTER = 3
_FRESH_SHARE, _RELEASE_SHARE = 0.45, 0.04
# Each fruitless round makes a chain look this much dearer, so that the others get their turn.
_STALENESS = 0.004
# Until some design meets the mask, starts grow by this factor, and later in aperture too.
_GROWTH, _GROWING_ROUNDS, _STRETCHES = 1.3, 10, {4: 1.5, 7: 2.2}
_FEW_ELEMENTS = 40
_MOST_IN_FLIGHT = 8


class RoundResult(NamedTuple):
    """`name` is the chain's: the number of the round that began it."""

    name: int
    chain: PruningState
    record: VerifiedLayout | None
    relaxer: Relaxer


Round = Callable[[], RoundResult]


class PruningStrategy:
    """Several chains of descents, the `record` (the cheapest verified layout), and the closest miss."""

    def __init__(self, problem: Problem, start: Design | None, run: RunContext, incumbent: Incumbent, halt: Bools):
        self.problem, self._incumbent, self._first = problem, incumbent, problem.given if start is None else start
        self._apertures = cache(partial(aperture_for_masks, problem, self._first))
        self.aperture, self.new_relaxer = self._apertures(1.0), partial(Relaxer, run, halt)
        placement = problem.placement
        self.keep_counts = placement.on_rings and problem.given is not None and not placement.vary_counts
        self._moves: PruningMoves = RingMoves(self.keep_counts) if placement.on_rings else FreeMoves()
        # A given layout is tried as it stands and, if that fails, once more with freedom to rearrange.
        self._given_rounds = 0 if self._first is None else 2
        self.record: VerifiedLayout | None = None
        self.closest: PruningState | None = None
        self.fault: str | None = None
        self._chains: dict[int, PruningState] = {}
        self._fruitless: dict[int, int] = {}
        self.fruitless_rounds, self._released, self.work = 0, False, 0.0
        if start is not None and not problem.geometry.violations(start):
            found, layout = incumbent.verify(problem.evaluate(start)), layout_of(self.aperture, start)
            chain = PruningState(layout, decibels(found.excess))
            if found.met:
                self.absorb(RoundResult(-1, chain, VerifiedLayout(layout, found), self.new_relaxer()))

    @property
    def ties(self) -> list[OrbitLayout]:
        """Other layouts of the record's cost that look as if they meet the mask."""
        chains = (chain for chain in self._chains.values() if chain.looks_met and chain.layout.cost == self._to_beat)
        return [chain.layout for chain in chains if self.record is not None and chain.layout is not self.record.layout]

    def lag(self, number: int) -> int:
        return min((number + 21) // 12, _MOST_IN_FLIGHT)

    def plan(self, number: int) -> Round:
        rng = np.random.default_rng([self.problem.options.seed, number])
        if number < self._given_rounds and self.record is None and self._first is not None:
            given = layout_of(self.aperture, self._first)
            starts = typed(excited(given, rng), rng) if self.problem.chooses_types else [excited(given, rng)]
            return self._starting(number, lambda _: starts, rng, "rough" if number else "unfed")
        names, luck = sorted(self._chains, key=self._priority), rng.random()
        # A chain that still has elements to spare is followed at once.
        spare = [name for name in names if self._has_spare(name)]
        if self.record is not None and not spare and self.fruitless_rounds >= _RELEASE_AFTER and not self._released:
            self._released = True
            if (loose := released(self.record.layout)) is not self.record.layout:
                return self._starting(number, lambda _: [loose], rng, "settled")
        growing = self.record is None and number < _GROWING_ROUNDS
        if not self.keep_counts and not spare and (growing or luck < _FRESH_SHARE or not names):
            aperture, count, conic = self._next_start(number, rng)
            fresh = partial(self._moves.fresh, aperture, count, rng=rng, first=number <= self._given_rounds)
            return self._starting(number, lambda relaxer: [replace(each, conic=conic) for each in fresh(relaxer)], rng)
        name = spare[0] if spare else names[min(int(rng.exponential(1.5)), len(names) - 1)]
        chain = self._chains[name]
        if luck > 1 - _RELEASE_SHARE and not spare and (loose := released(chain.layout)) is not chain.layout:
            return self._starting(number, lambda _: [loose], rng, "settled")
        self._fruitless[name] += 1
        return self._round(name, lambda _: chain, rng, fresh=False)

    def absorb(self, result: RoundResult) -> None:
        name, chain, record, relaxer = result
        self.work, self.fault = self.work + relaxer.work, relaxer.fault
        if better := record is not None and record.layout.cost < self._to_beat:
            self.record, self._released = record, False
            self._incumbent.offer_verified("pruning", record.evaluation)
        self.fruitless_rounds = 0 if better else self.fruitless_rounds + 1
        if self.closest is None or chain.excess_db < self.closest.excess_db:
            self.closest = chain
        # Two rounds may have worked on one chain at once.
        if (known := self._chains.get(name)) is not None:
            bar_db = min(chain.bar_db, known.bar_db)
            chain = min(chain._replace(bar_db=bar_db), known._replace(bar_db=bar_db), key=self._standing)
        if known is None or chain.layout.cost != known.layout.cost or chain.excess_db < known.excess_db - 0.01:
            self._fruitless[name] = 0
        self._chains[name] = chain
        if len(self._chains) > _CHAINS:
            del self._chains[max(self._chains, key=self._priority)]

    @property
    def _to_beat(self) -> float:
        return math.inf if self.record is None else self.record.layout.cost

    def _has_spare(self, name: int) -> bool:
        chain = self._chains[name]
        return chain.looks_met and chain.layout.cost <= self._to_beat and not self._fruitless[name]

    def _standing(self, chain: PruningState) -> tuple[float, float]:
        """Lower is better. Only what is cheaper than the record can take its place."""
        return chain.layout.cost * (chain.layout.cost >= self._to_beat), chain.merit(self._to_beat)

    def _priority(self, name: int) -> float:
        return self._chains[name].merit(self._to_beat) * (1 + _STALENESS * self._fruitless[name])

    def _next_start(self, number: int, rng: Generator) -> tuple[ApertureEstimate, int, bool]:
        """Also whether to distrust the smooth model."""
        if self.record is not None:
            layout = self.record.layout
            if np.ptp(layout.problem.costs) and rng.random() < 0.3:
                # As many of one type as the record's cost would buy.
                count = int(np.clip(layout.cost / rng.choice(layout.problem.costs), 1, layout.aperture.most_count))
                return layout.aperture, count, layout.conic
            # A given layout may be far from the least.
            least = min(1.3 * self.aperture.first_count / len(layout.design), 0.98) if rng.random() < 0.3 else 0.98
            return layout.aperture, max(round((len(layout.design) - 1) * rng.uniform(least, 1.1)), 1), layout.conic
        turn = (number - self._given_rounds) % _GROWING_ROUNDS
        stretch = max((factor for start, factor in _STRETCHES.items() if turn >= start), default=1.0)
        aperture = self._apertures(stretch)
        most = aperture.most_count * rng.uniform(0.8, 1.0) if turn else math.inf
        count = max(round(min(self.aperture.first_count * _GROWTH**turn, most)), 1)
        # Only conic steps find weights that all but cancel, as an aperture too small for its beam needs.
        return aperture, count, turn % 3 == 2 and count <= _FEW_ELEMENTS

    def _starting(
        self, number: int, starts: Callable[[Relaxer], list[OrbitLayout]], rng: Generator, start: Start = "rough"
    ) -> Round:
        # Cost is of no concern until some design meets the mask.
        thrift = 0.0 if self.record is None else rng.random()

        def chain(relaxer: Relaxer) -> PruningState:
            return relaxer.relaxed(relaxer.most_promising(starts(relaxer), thrift), start)

        return self._round(number, chain, rng, fresh=True)

    def _round(self, name: int, chain: Callable[[Relaxer], PruningState], rng: Generator, *, fresh: bool) -> Round:
        moves, to_beat, relaxer = self._moves, self._to_beat, self.new_relaxer()
        return lambda: RoundResult(name, *pruned(chain(relaxer), moves, relaxer, rng, to_beat, fresh=fresh), relaxer)
