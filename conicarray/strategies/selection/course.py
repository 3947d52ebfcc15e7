"""The fewest of a fixed set of candidates: reweight, make the choice buildable, refine it, and prove it if asked."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from conicarray.model.design import Design
from conicarray.model.properties import Property
from conicarray.optimizers.outcome import Outcome, Settings
from conicarray.optimizers.run import Ending, RunContext
from conicarray.optimizers.sequential_convex import descend
from conicarray.problem import Problem
from conicarray.strategies.clock import Clock
from conicarray.strategies.driver import Driver
from conicarray.strategies.selection import exact
from conicarray.strategies.selection.candidates import problem_candidates
from conicarray.strategies.selection.feasibility import FeasibilityCheck, FixedWeightCheck, solve_work
from conicarray.strategies.selection.model import CandidateModel
from conicarray.strategies.selection.reweighting import MAX_STEPS, first_prices, merged, reweighted, untangled
from conicarray.strategies.selection.scope import refuse_unsearchable
from conicarray.strategies.selection.tabu_search import TabuSearch
from conicarray.strategies.selection.verification import ChoiceVerifier
from conicarray.strategies.starts.prepared import with_first_weights
from conicarray.support.arrays import Bools, Floats
from conicarray.terms.objectives import MARGIN

# Without search_s, refinement ends after this many rounds with no gain, or after this much work: a few seconds'.
_PATIENCE_PER_GROUP, _MOST_PATIENCE = 6, 400
_WORK = 2e10
_ROUNDS_PER_START = 30
_RESTART_STEPS = 5


def select(problem: Problem, start: Design | None, run: RunContext) -> Outcome:
    """The cheapest choice found that meets the hard bounds or, failing that, the closest."""
    selection = Selection(problem, run, start)
    try:
        selection.reweight()
        selection.refine()
        if problem.options.exact:
            selection.prove()
        selection.break_ties()
    except KeyboardInterrupt:
        run.stop(Ending.INTERRUPTED)
    return selection.outcome()


class Selection:
    """The stages, in the order in which they are called. `verifier` holds the best choice after each.

    As a strategy, its rounds are those of the tabu search.
    """

    def __init__(self, problem: Problem, run: RunContext, start: Design | None = None):
        refuse_unsearchable(problem)
        self.problem, self.run, self.candidates = problem, run, problem_candidates(problem, start)
        model = CandidateModel(problem, self.candidates)
        if problem.options.exact:
            exact.announce(model, run)
        if drifting := problem.lacking(Property.LINEAR):
            run.notes.append(
                f"Descents test the choices, since the linear model only approximates {', '.join(drifting)}."
            )
        self._held = model.held
        self.check = (FixedWeightCheck if self._held else FeasibilityCheck)(model.cover(), run)
        self.verifier = ChoiceVerifier(self.check, run)
        self._rng = np.random.default_rng(problem.options.seed)
        self._tabu, self._restarting = TabuSearch(self.verifier, self._rng), self._restarts()
        self._sizes: Floats | None = None
        self._start, self._given = self._fullest(), start
        self._gained_at = self._started_at = 0
        self._exhausted = False

    def reweight(self) -> None:
        """The paper's method, with its clusters merged."""
        masks = self.problem.masks
        if self._given is not None:
            self._adopt(*self.candidates.choice_of(self._given))
        # Under coupling alone, a lone element's pattern is a good enough start.
        elif self.verifier.drifts and (self.problem.antenna.coupling is None or masks.shaped or masks.floating):
            design = self.candidates.design.take(self._start[self.candidates.groups])
            design = replace(design, weights=self.problem.excitation.nearest(design.weights))
            self._adopt(self._start, with_first_weights(self.problem, design, self.run))
        # Held weights cannot follow a sparse solution. They follow the first step's taper by their density.
        self._sizes = reweighted(self.check.model, self.run, steps=1 if self._held else MAX_STEPS)
        if self._sizes is not None:
            self._start = self._thinned(self._sizes) if self._held else self._buildable(self._sizes)
            if self.verifier.is_cheaper(self._start):
                self.verifier.accepts(self._start)

    def refine(self) -> None:
        options, clock, self.verifier.stage = self.problem.options, Clock(self.problem, self.run), "refinement"
        if self._sizes is not None and self.candidates.conflicts.any():
            self._try_packings()
        clock.forgive()
        # A proof needs its share of a time limit to raise the lower bound.
        share_s = (self.run.time_limit_s or np.inf) / 2 if options.exact else np.inf
        limit = clock.rounds if options.searches else None
        rounds = self._search(self._start, lambda: clock.over or self.run.seconds > share_s, limit)
        if options.searches:
            self.run.search_rounds = rounds

    def prove(self) -> None:
        self.verifier.stage = "exact"
        exact.prove(self.verifier)

    def break_ties(self) -> None:
        """Search on among the choices of the least cost, for the one whose minimised regions are lowest."""
        if not self.problem.objective.is_margin and self.verifier.chosen is not None and self.run.ending is None:
            self.verifier.begin_ties()
            self._search(self.verifier.chosen, lambda: self.run.ending is not None, None)

    def outcome(self) -> Outcome:
        incumbent, settings = self.verifier.incumbent, Settings(stage="weights")
        if self.verifier.chosen is not None:
            incumbent.polish(incumbent.best.design, settings)
        else:
            choices = [self._fullest()] + ([] if self._tabu.closest is None else [self._tabu.closest.chosen])
            closest = min(map(self.check.trial, choices), key=lambda trial: trial.slack)
            incumbent.polish(self.check.model.design(closest.x, closest.chosen), replace(settings, objective=MARGIN))
        exact.conclude(self.check.model, incumbent.winner(), self.run)
        return incumbent.winner()

    def plan(self, number: int) -> Callable[[], tuple[int, bool]]:
        def job() -> tuple[int, bool]:
            best = self.verifier.chosen
            if number - max(self._gained_at, self._started_at) >= _ROUNDS_PER_START:
                self._tabu.start(next(self._restarting))
                self._started_at = number
            self._exhausted = not self._tabu.step()
            return number + 1, self.verifier.chosen is not best

        return job

    def absorb(self, found: tuple[int, bool]) -> None:
        self._gained_at = found[0] if found[1] else self._gained_at

    def lag(self, number: int) -> int:
        return 1

    def _search(self, start: Bools, ended: Callable[[], bool], limit: float | None) -> int:
        """Without a `limit` on the rounds, until patience or the budget of work runs out. Returns the rounds made."""
        self._tabu.start(start)
        self._gained_at, self._started_at, self._exhausted = 0, 0, False
        patience = min(_PATIENCE_PER_GROUP * len(self.candidates), _MOST_PATIENCE)
        budget = self.check.work * (1 if self.verifier.ties else 2) + _WORK

        def stalled() -> bool:
            spent = self.check.work > budget * (1 + (self.verifier.chosen is None))
            return limit is None and (spent or driver.absorbed - self._gained_at >= patience)

        with Driver(threads=0) as driver:
            driver.run(self, lambda: self._exhausted or ended() or stalled(), np.inf if limit is None else limit)
        return driver.absorbed

    def _adopt(self, chosen: Bools, design: Design | None) -> None:
        """Begin from a design, and linearise at its phases."""
        self._start = chosen
        if design is not None:
            found = self.problem.evaluate(design)
            if not found.met or self._given is None:
                settings = Settings(objective=MARGIN, tolerance_db=0.01, searching=True)
                found = descend(self.problem, design, self.run, settings).evaluation
            if self.verifier.drifts:
                self.verifier.anchor(chosen, found)
            if found.met and (found := self.verifier.incumbent.verify(found)).met:
                self.verifier.keep(chosen, found)

    def _try_packings(self) -> None:
        """Where spacing is tight, a regular packing may be the only valid choice that is easy to find."""
        for packing in map(self._fullest, range(len(self.problem.costs))):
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
            if self._held and self._sizes is not None and (number % 2 or best is None):
                yield self._thinned(self._sizes * rng.uniform(0.5, 1.5, len(candidates)))
                continue
            if number % 3 == 0 and self._sizes is not None and not self._held:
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
