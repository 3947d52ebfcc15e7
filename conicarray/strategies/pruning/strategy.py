"""What each round works on, decided only by the rounds before it, so that a search can be replayed."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from conicarray.model.design import planar_design
from conicarray.problem import Problem
from conicarray.strategies.pruning.free import FreeMoves, given_layout, released
from conicarray.strategies.pruning.layout import OrbitLayout, layout_of
from conicarray.strategies.pruning.relaxing import Relaxer, Start
from conicarray.strategies.pruning.rings import RingMoves
from conicarray.strategies.pruning.round import PruningState, VerifiedLayout, pruned
from conicarray.strategies.pruning.shapes import PruningMoves, excited, typed
from conicarray.strategies.pruning.site import Site
from conicarray.strategies.starts.first_design import phased

_LINES = 12
# A record that has stood this many rounds is freed of the search's own symmetry.
_RELEASE_AFTER = 3
_FRESH_SHARE, _RELEASE_SHARE = 0.45, 0.04
# Each fruitless round makes a line look this much dearer, so that the others get their turn.
_STALENESS = 0.004
# Until some design meets the mask, starts grow by this factor, and later in aperture too.
_GROWTH, _GROWING_ROUNDS, _STRETCHES = 1.3, 10, {4: 1.5, 7: 2.2}
_FEW_ELEMENTS = 40


class RoundResult(NamedTuple):
    """`name` is the line's: the number of the round that began it."""

    name: int
    line: PruningState
    record: VerifiedLayout | None


Round = Callable[[Relaxer], RoundResult]


class PruningStrategy:
    """Several lines of descent, the best verified design, and the closest miss."""

    def __init__(self, problem: Problem):
        # Both refuse what cannot be done: a beam that the elements do not radiate, and too many variables.
        phased(problem, planar_design(np.zeros(1, complex)))
        if problem.given is not None and problem.spec.limits.symmetry is None:
            problem.parametrization(problem.given)
        self.problem, self._site = problem, Site(problem)
        self.unmodelled = self._site.unmodelled
        synthesis, given = problem.spec.synthesis, problem.given
        self.keep_counts = synthesis.layout == "rings" and given is not None and not synthesis.vary_counts
        self._shape: PruningMoves = RingMoves(self.keep_counts) if synthesis.layout == "rings" else FreeMoves()
        # A given layout is tried as it stands and, if that fails, once more with freedom to rearrange.
        self._given_rounds = 0 if given is None else 2
        self.record: VerifiedLayout | None = None
        self.closest: PruningState | None = None
        self._lines: dict[int, PruningState] = {}
        self._fruitless: dict[int, int] = {}
        self.fruitless_rounds, self._released = 0, False

    def _given(self) -> OrbitLayout | None:
        design = self.problem.given
        if design is not None and design.rings is not None and isinstance(self._shape, RingMoves):
            return layout_of(self._site, design, design.rings, None)
        return given_layout(self._site)

    def plan(self, number: int) -> Round:
        rng = np.random.default_rng([self.problem.spec.synthesis.seed, number])
        if number < self._given_rounds and self.record is None and (given := self._given()) is not None:
            starts = typed(excited(given, rng), rng) if self.problem.chooses_types else [excited(given, rng)]
            return self._starting(number, lambda _: starts, rng, "rough" if number else "unfed")
        names, luck = sorted(self._lines, key=self._priority), rng.random()
        # A line that still has elements to spare is followed at once.
        spare = [name for name in names if self._has_spare(name)]
        if self.record is not None and not spare and self.fruitless_rounds >= _RELEASE_AFTER and not self._released:
            self._released = True
            if (loose := released(self.record.layout)) is not self.record.layout:
                return self._starting(number, lambda _: [loose], rng, "settled")
        growing = self.record is None and number < _GROWING_ROUNDS
        if not self.keep_counts and not spare and (growing or luck < _FRESH_SHARE or not names):
            site, count = self._next_start(number, rng)
            first = number <= self._given_rounds
            return self._starting(number, lambda relaxer: self._shape.fresh(site, count, relaxer, rng, first), rng)
        name = spare[0] if spare else names[min(int(rng.exponential(1.5)), len(names) - 1)]
        line = self._lines[name]
        if luck > 1 - _RELEASE_SHARE and not spare and (loose := released(line.layout)) is not line.layout:
            return self._starting(number, lambda _: [loose], rng, "settled")
        self._fruitless[name] += 1
        return self._round(name, lambda _: line, rng, fresh=False)

    def absorb(self, result: RoundResult) -> bool:
        """True if the record fell."""
        name, line, record = result
        if better := record is not None and record.layout.cost < self._to_beat:
            self.record, self._released = record, False
        self.fruitless_rounds = 0 if better else self.fruitless_rounds + 1
        if self.closest is None or line.excess_db < self.closest.excess_db:
            self.closest = line
        # Two rounds may have worked on one line at once.
        if (known := self._lines.get(name)) is not None:
            bar_db = min(line.bar_db, known.bar_db)
            line = min(line._replace(bar_db=bar_db), known._replace(bar_db=bar_db), key=self._standing)
        if known is None or line.layout.cost != known.layout.cost or line.excess_db < known.excess_db - 0.01:
            self._fruitless[name] = 0
        self._lines[name] = line
        if len(self._lines) > _LINES:
            del self._lines[max(self._lines, key=self._priority)]
        return better

    @property
    def _to_beat(self) -> float:
        return math.inf if self.record is None else self.record.layout.cost

    def _has_spare(self, name: int) -> bool:
        line = self._lines[name]
        return line.looks_met and line.layout.cost <= self._to_beat and not self._fruitless[name]

    def _standing(self, line: PruningState) -> tuple[float, float]:
        """Lower is better. Only what is cheaper than the record can take its place."""
        return line.layout.cost * (line.layout.cost >= self._to_beat), line.merit(self._to_beat)

    def _priority(self, name: int) -> float:
        return self._lines[name].merit(self._to_beat) * (1 + _STALENESS * self._fruitless[name])

    def _next_start(self, number: int, rng: Generator) -> tuple[Site, int]:
        if self.record is not None:
            layout = self.record.layout
            if np.ptp(layout.site.costs) and rng.random() < 0.3:
                # As many of one type as the record's cost would buy.
                return layout.site, int(np.clip(layout.cost / rng.choice(layout.site.costs), 1, layout.site.most_count))
            # A given layout may be far from the least.
            least = min(1.3 * self._site.first_count / len(layout.design), 0.98) if rng.random() < 0.3 else 0.98
            return layout.site, max(round((len(layout.design) - 1) * rng.uniform(least, 1.1)), 1)
        turn = (number - self._given_rounds) % _GROWING_ROUNDS
        stretch = max((factor for start, factor in _STRETCHES.items() if turn >= start), default=1.0)
        site = self._site if stretch == 1 else Site(self.problem, stretch)
        most = site.most_count * rng.uniform(0.8, 1.0) if turn else math.inf
        count = max(round(min(self._site.first_count * _GROWTH**turn, most)), 1)
        # Only conic steps find weights that all but cancel, as an aperture too small for its beam needs.
        return Site(self.problem, stretch, conic=True) if turn % 3 == 2 and count <= _FEW_ELEMENTS else site, count

    def _starting(
        self, number: int, starts: Callable[[Relaxer], list[OrbitLayout]], rng: Generator, start: Start = "rough"
    ) -> Round:
        # Cost is of no concern until some design meets the mask.
        thrift = 0.0 if self.record is None else rng.random()

        def line(relaxer: Relaxer) -> PruningState:
            return PruningState(*relaxer.relaxed(relaxer.most_promising(starts(relaxer), thrift), start))

        return self._round(number, line, rng, fresh=True)

    def _round(self, name: int, line: Callable[[Relaxer], PruningState], rng: Generator, *, fresh: bool) -> Round:
        shape, to_beat = self._shape, self._to_beat
        return lambda relaxer: RoundResult(name, *pruned(line(relaxer), shape, relaxer, rng, to_beat, fresh=fresh))
