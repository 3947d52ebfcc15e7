"""Whether a choice really meets the spec, and the cheapest one so far that does."""

import math
from dataclasses import replace

import numpy as np

from conicarray.model.design import Design
from conicarray.optimizers.run import RunContext
from conicarray.optimizers.sequential_convex import Outcome, Settings, descend
from conicarray.pattern.evaluation import Evaluation, decibels, evaluate
from conicarray.strategies.selection.feasibility import MISS, FeasibilityCheck
from conicarray.strategies.selection.model import LinearModel
from conicarray.strategies.selection.reweighting import covered_model
from conicarray.support.arrays import Bools
from conicarray.terms.objectives import MARGIN

_REFINEMENTS = 40
# Where phases or coupling change with the choice, a choice whose slack is below this may still do.
_ALLOWANCE = 0.15
_DESCENT_STEPS = 40
_EVALUATION_WORK, _STEP_WORK = 3e6, 3e7


class ChoiceVerifier:
    """`chosen` and `found` are the cheapest choice verified over the continuous region, and its evaluation."""

    def __init__(self, check: FeasibilityCheck, run: RunContext):
        self.check, self.run, self.problem, self.candidates = check, run, check.model.problem, check.model.candidates
        self.chosen: Bools | None = None
        self.found: Evaluation | None = None
        self.cost, self.stage = math.inf, "reweighting"
        self.drifts = self.problem.antenna.coupling is not None or self.problem.scenario.shaped
        self._missed: set[bytes] = set()

    def is_cheaper(self, chosen: Bools) -> bool:
        return self.candidates.cost(chosen) < self.cost * (1 - 1e-9)

    def is_promising(self, chosen: Bools, slack: float) -> bool:
        near = slack <= (_ALLOWANCE if self.drifts else MISS)
        return near and self.is_cheaper(chosen) and chosen.tobytes() not in self._missed

    def accepts(self, chosen: Bools) -> bool:
        """Keep a cheaper choice if it meets the spec. If it does not, the screen learns why."""
        found = self._descended(chosen) if self.drifts else self._refined(chosen)
        if found is None or not found.met:
            self._missed.add(chosen.tobytes())
            return False
        self.keep(chosen, found)
        return True

    def keep(self, chosen: Bools, found: Evaluation) -> None:
        self.chosen, self.found, self.cost = chosen, found, self.candidates.cost(chosen)
        self.run.report(self.stage, found.design, decibels(found.excess), decibels(max(found.excesses.values())))

    def anchor(self, chosen: Bools, found: Evaluation) -> None:
        """Linearise again, at this design's phases and embedded patterns."""
        model = covered_model(LinearModel(self.problem, self.candidates, found, chosen))
        model.add_peaks(found, above=0.5)
        self.check.use(model)

    def polished(self, chosen: Bools, design: Design) -> Outcome:
        """The weights with the widest margin, verified. The accepted design stands if they are no better."""
        outcome = descend(self.problem, design, self.run, Settings(objective=MARGIN, stage="weights"))
        found = outcome.evaluation if outcome.verified else self.verified(outcome.evaluation)
        if self.found is not None and chosen is self.chosen and self.found.excess < found.excess:
            found = self.found
        fault = None if found.met else outcome.fault
        return replace(outcome, evaluation=found, verified=True, fault=fault)

    def verified(self, found: Evaluation) -> Evaluation:
        with self.run.timed("verification_s"):
            return self.problem.verified(found)

    def _refined(self, chosen: Bools) -> Evaluation | None:
        model = self.check.model
        for _ in range(_REFINEMENTS):
            trial = self.check.trial(chosen, MISS, fine=True)
            if trial.slack > MISS or not np.isfinite(trial.needed):
                return None
            self.check.work += _EVALUATION_WORK
            with self.run.timed("patterns_s"):
                found = evaluate(model.scenario, self.problem.antenna.fields(model.design(trial.x, chosen)))
            found = self.verified(found) if found.met else found
            known = model.cone_count
            if not found.met:
                model.add_peaks(found)
            if known == model.cone_count or self.run.ending is not None:
                return found
        return None

    def _descended(self, chosen: Bools) -> Evaluation:
        design = self.check.model.design(self.check.trial(chosen).x, chosen)
        settings = Settings(
            objective=MARGIN, tolerance_db=0.005, max_steps=_DESCENT_STEPS, until_met=True, searching=True
        )
        outcome = descend(self.problem, design, self.run, settings)
        self.check.work += _STEP_WORK * (3 + outcome.steps)
        found = self.verified(outcome.evaluation) if outcome.evaluation.met else outcome.evaluation
        if outcome.evaluation.met and not found.met:
            found = descend(self.problem, found.design, self.run, replace(settings, until_met=False)).evaluation
            found = self.verified(found)
        self.anchor(chosen, found)
        return found
