"""When a strategy's time is up."""

import math

import numpy as np

from conicarray.optimizers.run import RunContext
from conicarray.problem import Problem

_SPARE_SHARE = 0.015
_GRACE_SHARE, _MOST_GRACE_S = 0.3, 1.5


def closing_evaluations(problem: Problem) -> int:
    """About what verifying and reporting the final design takes, in quick evaluations of it."""
    return 15 if problem.masks.sector is None else 25


class Clock:
    """Times are the run's, so what came before the search counts too. With `search_rounds`, no time is ever up."""

    def __init__(self, problem: Problem, run: RunContext):
        options = problem.options
        self._run = run
        self.timed = options.search_rounds is None
        self._end = options.search_s if self.timed and options.search_s else math.inf
        # A nearer time limit ends the search itself, but the parts are fitted to it.
        self.total = min(self._end, run.time_limit_s or math.inf) if self.timed else math.inf
        # The rounds that are asked for, however they were listed.
        self.rounds = math.inf if self.timed else int(np.sum(options.search_rounds or 0))
        self._closing_evaluations = closing_evaluations(problem)
        self._closing_s = self._grace_until = 0.0

    def expect(self, evaluation_s: float) -> None:
        """Keep time back for the final verification."""
        if self.timed:
            self._closing_s = min(_SPARE_SHARE * self.total + self._closing_evaluations * evaluation_s, self.total / 2)

    def forgive(self) -> None:
        """If choosing the start has taken all the time, a little more is better than no search."""
        if self.timed and self._run.seconds > self._end:
            self._grace_until = self._run.seconds + min(_GRACE_SHARE * self._end, _MOST_GRACE_S)

    @property
    def left(self) -> float:
        return max(self.total - self._closing_s, self._grace_until) - self._run.seconds

    @property
    def over(self) -> bool:
        return self._run.ending is not None or self._run.seconds > max(self._end - self._closing_s, self._grace_until)
