"""Conic descents that can be cut off between any two steps, and repeated up to that same step."""

import math
from collections.abc import Callable
from dataclasses import replace

from conicarray.conic import Solution, Status
from conicarray.model.design import Design
from conicarray.optimizers.run import RunContext
from conicarray.optimizers.sequential_convex import Outcome, SequentialConvex, Settings
from conicarray.optimizers.step import Step
from conicarray.problem import Problem

# With more variables than this, a single iteration of Clarabel could outlast a search.
HUGE_WIDTH = 1000


class LocalRun:
    """One or more descents in a row, which together take at most `most_steps`. A descent's set-up is one step."""

    def __init__(
        self, problem: Problem, run: RunContext, should_stop: Callable[[], bool], most_steps: float = math.inf
    ):
        self.steps, self.cut = 0, False
        self._problem, self._should_stop, self._most_steps = problem, should_stop, most_steps
        # The descent itself never sees the clock, so its state depends only on the number of steps.
        self._timeless, self._solving = run.branch(None), run.branch(should_stop)
        self._descent: SequentialConvex | None = None

    @property
    def outcome(self) -> Outcome | None:
        """The latest descent's best so far. Any thread may look."""
        return None if self._descent is None else self._descent.outcome()

    def descend(self, design: Design, settings: Settings, *, dense: bool, close: bool = False) -> None:
        """`dense` prefers the dense backend, whatever the size of a step. `close` evaluates more finely."""
        if self.must_stop():
            return
        self._descent = SequentialConvex(self._problem, design, self._timeless, replace(settings, close=close))
        problems = self._descent.steps()
        try:
            self.steps += 1
            step = next(problems)
            while not self.must_stop():
                solution = self._solved(step, dense)
                self.cut = solution.status is Status.INTERRUPTED or self._should_stop()
                if not self.cut:
                    self.steps += 1
                    step = problems.send(solution)
        except StopIteration:
            pass

    def _solved(self, step: Step, dense: bool) -> Solution:
        if dense and step.parametrization.width > HUGE_WIDTH and self._solving.named_solver is None:
            return self._solving.solve_with("dense", step.conic, step.tolerance)
        return self._solving.solve(step.conic, step.tolerance, searching=dense)

    def must_stop(self) -> bool:
        self.cut = self.cut or self.steps >= self._most_steps or self._should_stop()
        return self.cut
