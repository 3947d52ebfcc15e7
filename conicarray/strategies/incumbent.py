"""The best designs of a search so far, and the progress that it reports."""

import math
import time
from dataclasses import replace

from conicarray.model.design import Design
from conicarray.optimizers.run import Ending, RunContext
from conicarray.optimizers.sequential_convex import Outcome
from conicarray.pattern.evaluation import decibels
from conicarray.problem import Problem


class Incumbent:
    """Used by the calling thread alone, which is thus the only one that a callback sees.

    A level that is not verified may flatter its design, so the best of those is kept for each stage.
    """

    def __init__(self, problem: Problem, start: Design, run: RunContext):
        self._problem, self._run = problem, run
        self.evaluation_s = math.inf
        self._shown = (math.inf, math.inf)
        self._verified: Outcome | None = None
        self._unverified: dict[str, Outcome] = {}
        self.offer("start", self.judged(start))

    @property
    def best(self) -> Outcome:
        verified = [] if self._verified is None else [self._verified]
        return min([*verified, *self._unverified.values()], key=lambda outcome: outcome.rank)

    @property
    def best_verified(self) -> Outcome | None:
        return self._verified

    def judged(self, design: Design) -> Outcome:
        began = time.perf_counter()
        with self._run.timed("patterns_s"):
            outcome = Outcome(self._problem.evaluate(design), self._problem.objective)
        self.evaluation_s = min(self.evaluation_s, time.perf_counter() - began)
        return outcome

    def offer(self, stage: str, outcome: Outcome) -> None:
        if outcome.verified and (self._verified is None or outcome.rank < self._verified.rank):
            self._verified = outcome
        elif not outcome.verified and outcome.rank <= self._unverified.get(stage, outcome).rank:
            self._unverified[stage] = outcome
        self.show(stage, outcome)

    def show(self, stage: str, outcome: Outcome) -> None:
        """Report a design if it is the best yet, unless the caller has asked to stop."""
        if outcome.rank < self._shown and self._run.ending not in (Ending.STOPPED, Ending.INTERRUPTED):
            self._shown, excesses = outcome.rank, outcome.evaluation.excesses
            excess_db = decibels(max(excesses.values())) if excesses else None
            self._run.report(stage, outcome.design, decibels(outcome.value), excess_db)

    def winner(self) -> Outcome:
        """Verify each design that might be the best. Of equals the latest goes first, as it knows of any fault."""
        latest_first = list(self._unverified.values())[::-1]
        for outcome in sorted(latest_first, key=lambda outcome: outcome.rank):
            if self._verified is None or outcome.rank < self._verified.rank:
                with self._run.timed("verification_s"):
                    found = self._problem.verified(outcome.evaluation)
                checked = replace(outcome, evaluation=found, verified=True)
                self._verified = min(self._verified or checked, checked, key=lambda outcome: outcome.rank)
        assert self._verified is not None
        return self._verified
