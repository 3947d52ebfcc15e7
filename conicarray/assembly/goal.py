"""What a descent minimises."""

from dataclasses import dataclass
from typing import Literal

from conicarray.model.spec import Spec
from conicarray.pattern.survey import Survey


@dataclass(frozen=True, eq=False)
class Goal:
    """The peak or mean sidelobe, the radiated power, or the excess over the hard bounds."""

    kind: Literal["peak", "mean", "power", "margin"]

    def value(self, survey: Survey) -> float:
        """A field ratio; lower is better."""
        if self.kind == "peak":
            return survey.peak or 1.0
        if self.kind == "mean":
            return max(*survey.means.values(), 1e-15)
        if self.kind == "power":
            return float(survey.radiated.max())
        return max(survey.excess, 1e-15)


def goal_of(spec: Spec) -> Goal:
    """With only hard regions, or on a given number of elements, the aim is the widest margin."""
    minimize = spec.synthesis.minimize
    if minimize == "inverse_directivity":
        return Goal("power")
    if minimize == "elements" or not any(mask.minimised for mask in spec.mask):
        return Goal("margin")
    return Goal("mean" if minimize == "mean_sidelobe" else "peak")
