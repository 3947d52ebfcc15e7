"""The best design of any strategy so far, and the progress that it reports."""

import math
from dataclasses import replace

from conicarray.model.design import Design
from conicarray.optimizers.outcome import Outcome, Settings
from conicarray.optimizers.run import Ending, RunContext
from conicarray.optimizers.sequential_convex import descend
from conicarray.pattern.evaluation import Evaluation
from conicarray.problem import Problem
from conicarray.support.compiling import working_time


class Incumbent:
    """Used by the calling thread alone, which is thus the only one that a callback sees.

    A level that is not verified may flatter its design, so the best of those is kept for each stage.
    """

    def __init__(self, problem: Problem, run: RunContext):
        self._problem, self._run = problem, run
        self.evaluation_s = math.inf
        self.verified: Outcome | None = None
        self._shown: tuple[float, ...] = (math.inf,)
        self._unverified: dict[str, Outcome] = {}

    @property
    def best(self) -> Outcome:
        return min([*filter(None, [self.verified]), *self._unverified.values()], key=self.rank)

    @property
    def cost(self) -> float:
        """Of the cheapest design that is verified to meet every bound."""
        return self._problem.cost(self.verified.design) if self.verified and self.verified.evaluation.met else math.inf

    def rank(self, outcome: Outcome) -> tuple[float, ...]:
        return self._problem.rank(outcome.evaluation)

    def evaluated(self, design: Design) -> Outcome:
        began = working_time()
        with self._run.timed("patterns_s"):
            outcome = Outcome(self._problem.evaluate(design), self._problem.objective)
        self.evaluation_s = min(self.evaluation_s, working_time() - began)
        return outcome

    def verify(self, found: Evaluation) -> Evaluation:
        with self._run.timed("verification_s"):
            return self._problem.verify(found)

    def offer(self, stage: str, outcome: Outcome) -> bool:
        """Returns whether it is now the best verified design."""
        if outcome.verified and (self.verified is None or self.rank(outcome) < self.rank(self.verified)):
            self.verified = outcome
        elif not outcome.verified and self.rank(outcome) <= self.rank(self._unverified.get(stage, outcome)):
            self._unverified[stage] = outcome
        self.show(stage, outcome)
        return self.verified is outcome

    def offer_verified(self, stage: str, found: Evaluation, fault: str | None = None) -> bool:
        outcome = Outcome(found, self._problem.objective, verified=True, fault=None if found.met else fault)
        return self.offer(stage, outcome)

    def polish(self, design: Design, settings: Settings) -> Outcome:
        """Offer and return what a descent makes of a design. The best is reported again after its steps."""
        outcome = descend(self._problem, design, self._run, settings)
        found = outcome.evaluation if outcome.verified else self.verify(outcome.evaluation)
        if not self.offer_verified(settings.stage, found, outcome.fault) and not settings.searching:
            self._shown = (math.inf,)
            self.show(settings.stage, self.best)
        return replace(outcome, evaluation=found, verified=True)

    def show(self, stage: str, outcome: Outcome) -> None:
        """Report a design if it is the best yet, unless the caller has asked to stop."""
        if self.rank(outcome) < self._shown and self._run.ending not in (Ending.STOPPED, Ending.INTERRUPTED):
            self._shown = self.rank(outcome)
            self._run.report_evaluation(stage, outcome.evaluation, outcome.value)

    def winner(self) -> Outcome:
        """Verify each design that might be the best. Of equals the latest goes first, as it knows of any fault."""
        latest_first = list(self._unverified.values())[::-1]
        for outcome in sorted(latest_first, key=self.rank):
            if self.verified is None or self.rank(outcome) < self.rank(self.verified):
                checked = replace(outcome, evaluation=self.verify(outcome.evaluation), verified=True)
                self.verified = min(self.verified or checked, checked, key=self.rank)
        assert self.verified is not None
        return self.verified
