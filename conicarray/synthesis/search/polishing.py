"""The conic rounds: descents from the smooth stage's best designs, from perturbations, and from fresh starts."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from conicarray.model.design import Design
from conicarray.synthesis.descent import Outcome, Settings
from conicarray.synthesis.search.errands import Errand
from conicarray.synthesis.search.moves import Moves
from conicarray.synthesis.search.population import Population
from conicarray.synthesis.search.standings import Standings
from conicarray.synthesis.trust_region import FIRST_RADIUS

# The round's line of descent, the name of its stage, and its work.
Polished = tuple[int, str, Errand]

# In wavelengths: the trust region for a design that is near its optimum.
NEAR = 0.004
_FIRST_FINALISTS = 6
_FRESH_SHARE = 0.25
_ROUGH_DB, _ROUGH_STEPS = 0.004, 150
# A rough descent that comes within this field ratio of the best design is finished and verified.
_CONTENDER = 10 ** (0.05 / 20)


class Polishing:
    """`errand` makes the errand of a round. `finished` counts the leading rounds that ran to their end."""

    def __init__(
        self, moves: Moves, standings: Standings, finalists: Sequence[Design], errand: Callable[[int], Errand]
    ):
        self._moves, self._standings, self._finalists, self._errand = moves, standings, list(finalists), errand
        self._population: Population[Design] = Population()
        self.finished = 0
        self.later_steps: list[int] = []

    def adopt(self, line: int, outcome: Outcome) -> None:
        self._population.offer(line, outcome.rank, outcome.design)

    def plan(self, number: int) -> Callable[[], Polished]:
        moves, errand, best = self._moves, self._errand(number), self._standings.best_verified
        rng = np.random.default_rng([moves.task.spec.synthesis.seed, 1, number])
        finalist = self._finalists.pop(0) if self._finalists and (number < _FIRST_FINALISTS or number % 2) else None
        fresh = finalist is not None or not self._population or rng.random() < _FRESH_SHARE
        line, parent = (number, None) if fresh else self._population.chosen(rng)

        def job() -> Polished:
            if not errand.must_stop():
                made = finalist or (moves.fresh(rng) if parent is None else moves.perturbed(parent, rng))
                self._descend(errand, made, finalist is not None, best)
            return line, "restart" if finalist is None else "polish", errand

        return job

    def absorb(self, found: Polished) -> None:
        line, stage, errand = found
        if errand.cut or self.later_steps:
            self.later_steps.append(errand.steps)
        else:
            self.finished += 1
        if (outcome := errand.outcome) is not None:
            self.adopt(line, outcome)
            self._standings.offer(stage, outcome)

    def _descend(self, errand: Errand, made: Design, near: bool, best: Outcome | None) -> None:
        if (design := self._moves.admitted(made)) is None:
            return
        freedom, radius = self._moves.freedom(design), NEAR if near else FIRST_RADIUS
        rough = Settings(freedom=freedom, searching=True, radius=radius, tolerance_db=_ROUGH_DB, max_steps=_ROUGH_STEPS)
        errand.descend(design, rough, dense=True, close=near)
        bar = (math.inf, math.inf) if best is None else (best.rank[0] * _CONTENDER, best.value * _CONTENDER)
        if (outcome := errand.outcome) is not None and outcome.fault is None and outcome.rank < bar:
            errand.descend(outcome.design, Settings(freedom=freedom, radius=NEAR), dense=True, close=True)
