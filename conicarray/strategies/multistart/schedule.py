"""How long each part of a search lasts: by the clock, or by the counts that an earlier search recorded."""

import math
from dataclasses import dataclass

from conicarray.optimizers.run import RunContext
from conicarray.problem import Problem
from conicarray.support.errors import InputError

# Shares of the time for the conic rounds: after a faithful smooth stage, and after one that only gives starts.
_LEAST_POLISH, _MOST_POLISH, _UNFAITHFUL_POLISH = 0.05, 0.25, 0.65
_POLISH_STEPS, _FEWEST_POLISH_STEPS = 30, 4
_SPARE_SHARE = 0.015
_GRACE_SHARE, _MOST_GRACE_S = 0.3, 1.5
_POLISHES = 4


@dataclass(frozen=True)
class Counts:
    """`later_steps` has the steps of each conic round from the first that was cut off."""

    smooth_rounds: float = math.inf
    descent_steps: float = math.inf
    conic_rounds: float = math.inf
    later_steps: tuple[int, ...] = ()

    def steps_of(self, number: int) -> float:
        return math.inf if number < self.conic_rounds else self.later_steps[number - int(self.conic_rounds)]


def asked_counts(asked: int | tuple[int, ...] | None, smooth: bool, faithful: bool, huge: bool) -> Counts:
    """A lone number counts the main kind of round."""
    if asked is None:
        return Counts()
    if isinstance(asked, int):
        polishes = max(min(asked, _POLISHES), 0 if faithful else asked // 10)
        return Counts(asked, 0 if huge and asked else math.inf, polishes) if smooth else Counts(0, math.inf, asked)
    if len(asked) < 3:
        raise InputError("synthesis.search_rounds: expected a number, or the list of three or more that a result gives")
    return Counts(asked[0], asked[1], asked[2], asked[3:])


def nominal_step_s(width: int, run: RunContext) -> float:
    """Roughly the seconds of a conic step with so many variables, on one core of today."""
    sparse = run.named_solver is not None and run.named_solver.name != "dense"
    return 0.005 + (1e-7 if sparse else 1e-9) * width**3


class Clock:
    """Times are the run's, so what came before the search counts too. With `search_rounds`, no time is ever up."""

    def __init__(self, problem: Problem, run: RunContext):
        synthesis = problem.spec.synthesis
        self._run = run
        self.timed = synthesis.search_rounds is None
        self._end = synthesis.search_s if self.timed and synthesis.search_s else math.inf
        # A nearer time limit ends the search itself, but the parts are fitted to it.
        self.total = min(self._end, run.time_limit_s or math.inf) if self.timed else math.inf
        self._closing_evaluations = problem.closing_evaluations
        self._closing_s = self._grace_until = 0.0

    def expect(self, evaluation_s: float) -> None:
        """Keep time back for the final verification."""
        if self.timed:
            self._closing_s = min(
                _SPARE_SHARE * self.total + self._closing_evaluations * evaluation_s, 0.5 * self.total
            )

    def forgive(self, compiled: bool) -> None:
        """If compiling or choosing the start has taken all the time, a little more is better than no search."""
        if self.timed and (compiled or self._run.seconds > self._end):
            self._grace_until = self._run.seconds + min(_GRACE_SHARE * self._end, _MOST_GRACE_S)

    @property
    def left(self) -> float:
        return max(self.total - self._closing_s, self._grace_until) - self._run.seconds

    @property
    def over(self) -> bool:
        return self._run.ending is not None or self._run.seconds > max(self._end - self._closing_s, self._grace_until)

    def polish_s(self, step_s: float, faithful: bool) -> float:
        """The time to keep for conic rounds; none if too few steps would fit."""
        most = (_MOST_POLISH if faithful else _UNFAITHFUL_POLISH) * self.total
        if _FEWEST_POLISH_STEPS * step_s > most:
            return 0.0
        return min(max(_POLISH_STEPS * step_s, _LEAST_POLISH * self.total), most) if faithful else most
