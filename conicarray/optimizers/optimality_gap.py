"""How far a descent in the weights alone is from its optimum, and so how well its next step should be solved."""

from conicarray.conic import ConicProblem, Solution

# A step's accuracy, as a share of the gap and at most.
_ROUGHNESS, _ROUGHEST = 0.2, 1e-2
_WINDOW = 8


class OptimalityGap:
    """A rough solution keeps the lobes that barely matter well below their bounds, between the samples too."""

    def __init__(self, tolerance: float):
        self._tolerance, self._gaps = tolerance, [1.0]
        self.stalled = False

    @property
    def accuracy(self) -> float:
        return min(max(_ROUGHNESS * self._gaps[-1], 0.3 * self._tolerance), _ROUGHEST)

    def closes(self, promised: float, gain: float, exact: bool) -> bool:
        """Record a step. Where the model is `exact`, its bound holds for the new design too."""
        tight, left = self.accuracy <= self._tolerance, promised - max(gain, 0.0)
        self._gaps.append(left)
        recent, earlier = self._gaps[-_WINDOW:], self._gaps[1:-_WINDOW]
        self.stalled = len(earlier) > _WINDOW and gain < self._tolerance and min(recent) > 0.9 * min(earlier)
        # A rough solution proves nothing.
        return tight and (left if exact else promised) < self._tolerance


def duality_gap(conic: ConicProblem, solution: Solution) -> float:
    """The primal objective less the dual one; 0 without duals."""
    if solution.z is None or solution.x is None:
        return 0.0
    return max(float(conic.q @ solution.x + conic.b @ solution.z), 0.0)
