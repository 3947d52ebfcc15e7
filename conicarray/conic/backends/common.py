"""What several backends need."""

import math

from conicarray.conic.problem import ConicProblem
from conicarray.conic.solution import SolveOptions, Status
from conicarray.support.compiling import working_time
from conicarray.support.errors import InputError


def refuse_integers(problem: ConicProblem, solver: str) -> None:
    if len(problem.integer):
        raise InputError(f"{solver} cannot solve a problem with integer columns: use the scip solver")


class Budget:
    """The time limit and the stop request, counted from now, so that building the model is paid for too."""

    def __init__(self, options: SolveOptions) -> None:
        self._deadline = working_time() + (math.inf if options.time_limit_s is None else options.time_limit_s)
        self._should_stop = options.should_stop

    def seconds_left(self) -> float:
        """Positive and finite, because solvers read zero as no limit and refuse infinity."""
        return min(max(self._deadline - working_time(), 1e-6), 1e9)

    def reason_to_stop(self) -> Status | None:
        if self._should_stop is not None and self._should_stop():
            return Status.INTERRUPTED
        return Status.TIME_LIMIT if working_time() >= self._deadline else None
