"""The fewest of a fixed set of candidates: reweight, make the choice buildable, refine it, and prove it if asked."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from conicarray.optimizers.run import Ending, RunContext
from conicarray.optimizers.sequential_convex import Outcome, Settings, descend
from conicarray.problem import Problem
from conicarray.strategies.selection import exact
from conicarray.strategies.selection.candidates import spec_candidates
from conicarray.strategies.selection.feasibility import FeasibilityCheck, FixedWeightCheck, solve_work
from conicarray.strategies.selection.model import LinearModel
from conicarray.strategies.selection.reweighting import (
    MAX_STEPS,
    covered_model,
    first_prices,
    merged,
    reweighted,
    untangled,
)
from conicarray.strategies.selection.scope import unsearchable
from conicarray.strategies.selection.tabu_search import TabuSearch
from conicarray.strategies.selection.verification import ChoiceVerifier
from conicarray.strategies.starts.first_design import phased
from conicarray.strategies.starts.shaped import with_shaped_weights
from conicarray.support.arrays import Bools, Floats
from conicarray.support.errors import InputError
from conicarray.terms.objectives import MARGIN

# Without search_s, refinement ends after this many rounds with no gain, or after this much work: a few seconds'.
_PATIENCE_PER_GROUP, _MOST_PATIENCE = 6, 400
_WORK = 2e10
_ROUNDS_PER_START = 30
_RESTART_STEPS = 5


def fewest_fixed(problem: Problem, run: RunContext) -> Outcome:
    selection = Selection(problem, run)
    try:
        selection.reweight()
        selection.refine()
        if problem.spec.synthesis.exact:
            selection.prove()
    except KeyboardInterrupt:
        run.stop(Ending.INTERRUPTED)
    return selection.outcome()


class Selection:
    """The stages, in the order in which they are called. `judge` holds the best choice after each."""

    def __init__(self, problem: Problem, run: RunContext):
        for fault in unsearchable(problem):
            raise InputError(fault)
        self.problem, self.run, self.candidates = problem, run, spec_candidates(problem)
        model = LinearModel(problem, self.candidates)
        design = self.candidates.design
        phased(
            problem, design.take(np.unique(design.kinds, return_index=True)[1])
        )  # Refuses a beam that no type lights.
        if problem.spec.synthesis.exact:
            exact.announce(model, run)
        self._uniform = problem.weights == "uniform"
        self.check = (FixedWeightCheck if self._uniform else FeasibilityCheck)(covered_model(model), run)
        self.verifier = ChoiceVerifier(self.check, run)
        self._rng = np.random.default_rng(problem.spec.synthesis.seed)
        self._tabu = TabuSearch(self.verifier, self._rng)
        self._sizes: Floats | None = None
        self._start = self._fullest()

    def reweight(self) -> None:
        """The paper's method, with its clusters merged."""
        if self.problem.scenario.shaped:
            self._anchor_shaped_beams()
        # Equal weights cannot follow a sparse solution. They follow the first step's taper by their density.
        self._sizes = reweighted(self.check.model, self.run, steps=1 if self._uniform else MAX_STEPS)
        if self._sizes is not None:
            self._start = self._thinned(self._sizes) if self._uniform else self._buildable(self._sizes)
            if self.verifier.is_cheaper(self._start):
                self.verifier.accepts(self._start)

    def refine(self) -> None:
        synthesis, tabu, verifier = self.problem.spec.synthesis, self._tabu, self.verifier
        verifier.stage = "refinement"
        if self._sizes is not None and self.candidates.conflicts.any():
            self._try_packings()
        tabu.start(self._start)
        rounds, began, restarts = 0, self.run.seconds, self._restarts()
        asked = None if synthesis.search_rounds is None else np.sum(synthesis.search_rounds)
        patience = min(_PATIENCE_PER_GROUP * len(self.candidates), _MOST_PATIENCE)
        budget = 2 * self.check.work + _WORK
        cost, gained_at, started_at = verifier.cost, 0, 0
        while self.run.ending is None:
            if asked is not None or synthesis.search_s is not None:
                done = rounds >= asked if asked is not None else self.run.seconds - began >= (synthesis.search_s or 0)
            else:
                done = rounds - gained_at >= patience or self.check.work > budget * (1 + (verifier.chosen is None))
            # A proof needs its share of a time limit to raise the lower bound.
            if done or (synthesis.exact and self.run.seconds > (self.run.time_limit_s or np.inf) / 2):
                break
            if rounds - max(gained_at, started_at) >= _ROUNDS_PER_START:
                tabu.start(next(restarts))
                started_at = rounds
            rounds += 1
            if not tabu.step():
                break
            cost, gained_at = verifier.cost, rounds if verifier.cost < cost else gained_at
        if asked is not None or synthesis.search_s is not None:
            self.run.search_rounds = rounds

    def prove(self) -> None:
        self.verifier.stage = "exact"
        exact.prove(self.verifier)

    @property
    def proven(self) -> bool:
        return self.run.lower_bound is not None and self.run.lower_bound >= self.verifier.cost * (1 - 1e-12)

    def outcome(self) -> Outcome:
        verifier = self.verifier
        if verifier.chosen is not None and verifier.found is not None:
            outcome = verifier.polished(verifier.chosen, verifier.found.design)
        else:
            choices = [self._fullest()] + ([] if self._tabu.closest is None else [self._tabu.closest.chosen])
            closest = min(map(self.check.trial, choices), key=lambda trial: trial.slack)
            outcome = verifier.polished(closest.chosen, self.check.model.design(closest.x, closest.chosen))
        exact.conclude(self.check.model, outcome, self.run)
        return outcome

    def _try_packings(self) -> None:
        """Where spacing is tight, a regular packing may be the only valid choice that is easy to find."""
        for packing in map(self._fullest, range(len(self.problem.spec.elements))):
            if self.verifier.chosen is not None or self.run.ending is not None:
                return
            if self.check.is_quick(packing):
                self._tabu.start(packing)
            else:
                self.verifier.accepts(packing)

    def _buildable(self, sizes: Floats) -> Bools:
        return merged(self.candidates, untangled(self.check.model, self.run, sizes))

    def _fullest(self, kind: int = 0) -> Bools:
        """As many groups as fit in their given order, those of one type first."""
        kinds = self.candidates.design.kinds[self.candidates.leaders]
        return self.candidates.packed(np.argsort(kinds != kind, kind="stable"))

    def _restarts(self) -> Iterator[Bools]:
        """Reweighting from random prices, in turn with the best choice less a random part of it."""
        candidates, rng = self.candidates, self._rng
        for number in count():
            start, best = None, self.verifier.chosen
            if self._uniform and self._sizes is not None and (number % 2 or best is None):
                yield self._thinned(self._sizes * rng.uniform(0.5, 1.5, len(candidates)))
                continue
            if number % 3 == 0 and self._sizes is not None and not self._uniform:
                prices = first_prices(candidates) * np.exp(rng.normal(0, 0.5, len(candidates)))
                model, solves = self.check.model, self.run.solver_calls.total()
                sizes = reweighted(model, self.run, prices, _RESTART_STEPS)
                start = None if sizes is None else self._buildable(sizes)
                solves = self.run.solver_calls.total() - solves
                self.check.work += solves * solve_work(3 * model.cone_count, model.width)
            if start is not None:
                yield start
            elif best is None:
                yield candidates.packed(rng.permutation(len(candidates)))
            else:
                kept = rng.permutation(np.flatnonzero(best))[: max(1, 2 * best.sum() // 3)]
                yield candidates.packed(np.append(kept, rng.permutation(len(best))[: best.sum() - len(kept)]))

    def _thinned(self, sizes: Floats) -> Bools:
        """Groups drawn with chances that follow their weights."""
        weights = sizes / self.check.model.units
        chances = weights / weights.max() * self._rng.uniform(1, 1.5) - self._rng.random(len(sizes))
        return self.candidates.packed(np.argsort(-chances)[: max(np.count_nonzero(chances > 0), 1)])

    def _anchor_shaped_beams(self) -> None:
        """The phases to linearise at are those of a good design on the fullest layout."""
        chosen = self._fullest()
        design = with_shaped_weights(
            self.problem, self.candidates.design.take(chosen[self.candidates.groups]), self.run
        )
        found = descend(
            self.problem, design, self.run, Settings(objective=MARGIN, tolerance_db=0.01, searching=True)
        ).evaluation
        self.verifier.anchor(chosen, found)
        if found.met and (found := self.verifier.verified(found)).met:
            self.verifier.keep(chosen, found)
