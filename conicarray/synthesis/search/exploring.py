"""The smooth rounds: fresh starts and perturbations, each relaxed by the smooth stage."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from conicarray.model.design import Design
from conicarray.synthesis.search.moves import Moves
from conicarray.synthesis.search.population import MOST_LINES, Population
from conicarray.synthesis.search.ring_annealing import ring_annealer
from conicarray.synthesis.search.smooth import HOT, QUICK, RINGS, WARM, Relaxed, SmoothModel, Stage
from conicarray.synthesis.search.standings import Standings

Explored = tuple[int, Relaxed | None]

_FRESH_ROUNDS = 16
_FRESH_SHARE = 0.2
_MELTING_SHARE = 0.3
_ANNEALED_SHARE = 0.05


class Exploring:
    """Round 0 is a quick answer from the start, and round 1 a thorough one."""

    def __init__(self, model: SmoothModel, moves: Moves, standings: Standings):
        self._model, self._moves, self._standings = model, moves, standings
        self._population: Population[Relaxed] = Population()
        self._record = math.inf
        varies, weighted = model.task.spec.synthesis.vary_counts, model.task.weights != "uniform"
        self._annealer = ring_annealer(model.patches, model.site, weighted) if varies else None

    def finalists(self) -> list[Design]:
        return [member.design for member in self._population.ranked()]

    def plan(self, number: int) -> Callable[[], Explored]:
        moves, population = self._moves, self._population
        rng = np.random.default_rng([moves.task.spec.synthesis.seed, 0, number])
        fresh = number < _FRESH_ROUNDS or not population or rng.random() < _FRESH_SHARE
        line, parent = (number, None) if fresh else population.chosen(rng)
        rival = population.ranked()[-1] if fresh and len(population) == MOST_LINES else parent

        def job() -> Explored:
            design, stages = (moves.start, (QUICK, WARM)[number]) if number < 2 else self._made(parent, rng)
            return line, self._model.relax(design, moves.freedom(design), stages, rival)

        return job

    def _made(self, parent: Relaxed | None, rng: Generator) -> tuple[Design, Sequence[Stage]]:
        if self._annealer is not None and (parent is None or rng.random() < _ANNEALED_SHARE):
            design = self._moves.fresh(rng) if parent is None else parent.design
            return self._annealer.annealed(design, rng, self._model.halt), RINGS
        if parent is None:
            return self._moves.fresh(rng), HOT
        usual = RINGS if self._moves.task.spec.synthesis.layout == "rings" else WARM
        return self._moves.perturbed(
            parent.design, rng
        ), HOT if usual is WARM and rng.random() < _MELTING_SHARE else usual

    def absorb(self, found: Explored) -> None:
        line, relaxed = found
        if relaxed is None:
            return
        self._population.offer(line, (relaxed.score,), relaxed)
        if relaxed.score < self._record and (design := self._moves.admitted(relaxed.design)) is not None:
            # The quick round's coarse samples flatter it.
            self._record = relaxed.score if line else self._record
            self._standings.offer("search", self._standings.judged(design))
