"""The smooth rounds: fresh starts and perturbations, each relaxed by the smooth stage."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from conicarray.model.design import Design
from conicarray.strategies.incumbent import Incumbent
from conicarray.strategies.multistart.moves import Moves
from conicarray.strategies.multistart.population import MOST_LINES, Population
from conicarray.strategies.multistart.ring_annealing import ring_annealer
from conicarray.strategies.multistart.smooth import HOT, QUICK, RINGS, SOFT, WARM, Relaxed, SmoothModel, Stage

Explored = tuple[int, Relaxed | None]

_FRESH_ROUNDS = 16
_FRESH_SHARE = 0.2
_ANNEALED_SHARE = 0.05
_FRESH_STAGES, _PERTURBED_STAGES = (HOT, SOFT), (HOT, SOFT, WARM, WARM)
# The quick round's coarse samples flatter it by up to this much.
_QUICK_HANDICAP_DB = 0.5


class Exploring:
    """Round 0 is a quick answer from the start, and round 1 a thorough one."""

    def __init__(self, model: SmoothModel, moves: Moves, incumbent: Incumbent):
        self._model, self._moves, self._incumbent = model, moves, incumbent
        self._population: Population[Relaxed] = Population()
        self._record, self._absorbed = math.inf, 0
        varies, weighted = model.problem.spec.synthesis.vary_counts, model.problem.weights != "uniform"
        self._annealer = ring_annealer(model.patches, model.site, weighted) if varies else None

    def finalists(self) -> list[Design]:
        return [member.design for member in self._population.ranked()]

    def plan(self, number: int) -> Callable[[], Explored]:
        moves, population = self._moves, self._population
        rng = np.random.default_rng([moves.problem.spec.synthesis.seed, 0, number])
        fresh = number < _FRESH_ROUNDS or not population or rng.random() < _FRESH_SHARE
        line, parent = (number, None) if fresh else population.chosen(rng)
        rival = population.ranked()[-1] if fresh and len(population) == MOST_LINES else parent

        def job() -> Explored:
            design, stages = (moves.start, (QUICK, WARM)[number]) if number < 2 else self._made(parent, rng)
            return line, self._model.relax(design, moves.parametrization(design), stages, rival)

        return job

    def absorb(self, found: Explored) -> None:
        line, relaxed = found
        self._absorbed += 1
        if relaxed is None:
            return
        score = relaxed.score + _QUICK_HANDICAP_DB * (self._absorbed == 1)
        self._population.offer(line, (score,), relaxed)
        if score < self._record and (design := self._moves.admitted(relaxed.design)) is not None:
            self._record = score
            self._incumbent.offer("search", self._incumbent.judged(design))

    def _made(self, parent: Relaxed | None, rng: Generator) -> tuple[Design, Sequence[Stage]]:
        moves = self._moves
        if self._annealer is not None and (parent is None or rng.random() < _ANNEALED_SHARE):
            design = moves.fresh(rng) if parent is None else parent.design
            return self._annealer.annealed(design, rng, self._model.halt), RINGS
        if parent is None:
            return moves.fresh(rng), _FRESH_STAGES[rng.integers(len(_FRESH_STAGES))]
        stages = _PERTURBED_STAGES[rng.integers(len(_PERTURBED_STAGES))]
        return moves.perturbed(parent.design, rng), RINGS if moves.problem.spec.synthesis.layout == "rings" else stages
