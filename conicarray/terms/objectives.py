"""What a descent minimises, and which bounds it holds meanwhile."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from conicarray.model.spec import Spec
from conicarray.pattern.energy import Energy, radiated_energies, sidelobe_energies
from conicarray.pattern.evaluation import MET, Evaluation
from conicarray.pattern.scenario import Role, Scenario
from conicarray.support.arrays import Bools


@dataclass(frozen=True, eq=False)
class ObjectiveTerm:
    """The peak or mean sidelobe, the radiated power, or the excess over hard bounds.

    A margin is that of the bounds named in `aims`, with the others held; or, without `aims`, of them all. Where the
    aims are `given_up`, a design need not meet them to count as valid.
    """

    kind: Literal["peak", "mean", "power", "margin"]
    aims: tuple[str, ...] | None = None
    given_up: bool = False

    def value(self, evaluation: Evaluation) -> float:
        """A field ratio; lower is better."""
        if self.kind == "peak":
            return evaluation.peak or 1.0
        if self.kind == "mean":
            return max(*evaluation.means.values(), 1e-15)
        if self.kind == "power":
            return float(evaluation.radiated.max())
        return max(evaluation.excess if self.aims is None else evaluation.excess_of(self.aims), 1e-15)

    def holds(self, name: str) -> bool:
        """Whether this hard bound is a constraint, and not a part of what is minimised."""
        return self.kind != "margin" or (self.aims is not None and name not in self.aims)

    def excess(self, evaluation: Evaluation) -> float:
        """The worst excess over the bounds that are held; 0 if there are none."""
        return evaluation.excess_of([name for name in evaluation.excesses if self.holds(name)])

    def rank(self, evaluation: Evaluation) -> tuple[float, float]:
        """Lower is better: meeting the hard bounds comes first."""
        excess = self.excess(evaluation) if self.given_up else evaluation.excess
        return (0.0 if excess <= MET else excess), self.value(evaluation)

    def lowers(self, scenario: Scenario) -> Bools:
        """For each segment, whether its level is what is minimised."""
        return np.array(
            [segment.role == Role.MINIMISE or not self.holds(segment.name) for segment in scenario.segments], bool
        )


MARGIN = ObjectiveTerm("margin")


def objective_energies(objective: ObjectiveTerm, evaluation: Evaluation) -> list[Energy]:
    """The energies whose worst is a mean or a power."""
    if objective.kind == "mean":
        return sidelobe_energies(evaluation.scenario.segments, evaluation.fields)
    return radiated_energies(evaluation.scenario, evaluation.fields)


def goal_of(spec: Spec) -> ObjectiveTerm:
    """With only hard regions, the aim is their widest margin within the limits."""
    minimize = spec.synthesis.minimize
    if minimize == "inverse_directivity":
        return ObjectiveTerm("power")
    if minimize == "elements" or not spec.mask:
        return MARGIN
    if not any(mask.minimised for mask in spec.mask):
        return ObjectiveTerm("margin", spec.mask_bounds)
    return ObjectiveTerm("mean" if minimize == "mean_sidelobe" else "peak")
