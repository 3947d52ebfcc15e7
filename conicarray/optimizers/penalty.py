"""The price that a descent puts on exceeding a hard bound."""

from conicarray.conic import Solution
from conicarray.optimizers.step import AIM, Step
from conicarray.pattern.evaluation import MET, Evaluation

_FIRST, _LEAST, _MOST = 10.0, 0.3, 1e4


class Penalty:
    """Above the bounds' true price it holds them exactly. Far above it, a moving layout creeps along them.

    Steps put the design at the share `aim` of each bound, and any excess from there up to `free` costs the same.
    """

    def __init__(self) -> None:
        self.value, self._floor = _FIRST, _LEAST
        self.aim, self.free = AIM, 1.0

    def use_whole_bounds(self) -> None:
        """Where a bound has a high price, even the little room that steps keep from it costs too much."""
        self.aim, self.free = 1.0, MET**0.7

    def merit(self, step: Step, at: Evaluation) -> float:
        """The step's objective, from true levels."""
        merit = step.objective.value(at) / step.level
        if "excess" in step.conic.columns:
            excess = self.aim * max(step.objective.held_excess(at) / self.free, 1.0)
            merit += step.conic.q[step.conic.columns["excess"].start] * excess / step.excess
        return merit

    def raised(self) -> bool:
        if self.value >= _MOST:
            return False
        self.value = 10 * self.value
        self._floor = self.value / 2
        return True

    def raised_against(self, step: Step, solution: Solution) -> bool:
        """Whether it had to rise, because the step would rather break bounds that hold now."""
        if "excess" not in step.conic.columns or step.objective.held_excess(step.evaluation) > MET:
            return False
        return solution.value("excess")[0] * step.excess > (1.001 if self.aim < 1 else self.free) and self.raised()

    def follow(self, step: Step, solution: Solution) -> None:
        if solution.z is not None and "excess" in step.conic.rows:
            unused = solution.z[step.conic.rows["excess"].start]
            if unused > 1e-3 * self.value:
                self.value = max(3 * (self.value - unused), self.value / 2, self._floor)
