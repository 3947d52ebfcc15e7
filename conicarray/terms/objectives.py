"""What a descent minimises, and which bounds it holds meanwhile."""

import numpy as np

from conicarray.model.properties import CONVEX_IN_WEIGHTS, Property
from conicarray.pattern.energy import Energy, radiated_energies, sidelobe_energies
from conicarray.pattern.evaluation import MET, Evaluation
from conicarray.pattern.scenario import Role, Scenario
from conicarray.pattern.worst_beams import BeamFigure
from conicarray.support.arrays import Bools
from conicarray.terms.term import ConvexModel, Term


class ObjectiveTerm(Term):
    """`meaning` says in words what `value` is."""

    meaning: str
    # The roles of the segments whose highest sample is the value, if it is such a thing.
    sampled_roles: tuple[Role, ...] = ()
    # It is some norm of the sidelobes, of an order up to 2**`most_log2_p` in the power. None if it is not.
    most_log2_p: int | None = None
    # It is the excess over hard bounds, which it so has no need to hold.
    is_margin = False
    # With bounds that are `given_up`, a design need not meet those that it minimises to count as valid.
    given_up = False

    def value(self, at: Evaluation) -> float:
        """A field ratio; lower is better."""
        raise NotImplementedError

    def energies(self, at: Evaluation) -> list[Energy]:
        """The energies whose worst, over its beam's 0 dB, is the value; if it is such a thing."""
        return []

    def constrain(self, model: ConvexModel) -> None:
        model.bound_energies(None, "objective", self.energies(model.at), 1.0)

    def holds(self, name: str) -> bool:
        """Whether this hard bound is a constraint, and not a part of what is minimised."""
        return True

    def held_excess(self, at: Evaluation) -> float:
        """The worst excess over the bounds that are held; 0 if there are none."""
        return at.excess_of([name for name in at.excesses if self.holds(name)])

    def rank(self, at: Evaluation) -> tuple[float, float]:
        """Lower is better: meeting the hard bounds comes first."""
        excess = self.held_excess(at) if self.given_up else at.excess
        return (0.0 if excess <= MET else excess), self.value(at)

    def lowers(self, scenario: Scenario) -> Bools:
        """For each segment, whether its level is what is minimised."""
        return np.array([each.role == Role.MINIMISE or not self.holds(each.name) for each in scenario.segments], bool)


class PeakLevel(ObjectiveTerm):
    """The highest field in the minimised regions, over its beam's 0 dB."""

    name, meaning, properties = 'minimize = "peak_sidelobe"', "the peak sidelobe", Property.ALL
    sampled_roles, most_log2_p = (Role.MINIMISE,), 9

    def value(self, at: Evaluation) -> float:
        return at.peak or 1.0


class MeanLevel(ObjectiveTerm):
    """The rms field in the minimised regions, over the 0 dB of the worst beam."""

    name, meaning, properties = 'minimize = "mean_sidelobe"', "the mean sidelobe", CONVEX_IN_WEIGHTS
    figure, most_log2_p = BeamFigure.MEAN, 0

    def value(self, at: Evaluation) -> float:
        return max(*at.means.values(), 1e-15)

    def energies(self, at: Evaluation) -> list[Energy]:
        return sidelobe_energies(at.scenario.segments, at.fields)


class RadiatedPower(ObjectiveTerm):
    """The rms field over the sphere, over the 0 dB of the worst beam: 1 / √directivity."""

    name, meaning = 'minimize = "inverse_directivity"', "the inverse of the directivity"
    properties, figure = CONVEX_IN_WEIGHTS, BeamFigure.RADIATED

    def value(self, at: Evaluation) -> float:
        return float(at.radiated.max())

    def energies(self, at: Evaluation) -> list[Energy]:
        return radiated_energies(at.scenario, at.fields)


class Margin(ObjectiveTerm):
    """The worst excess over the bounds named in `aims`, with the others held; or, without `aims`, over them all."""

    name, meaning, properties = "the margin", "the worst excess over the hard bounds", Property.ALL
    sampled_roles, most_log2_p, is_margin = (Role.UPPER, Role.LOWER), 9, True

    def __init__(self, aims: tuple[str, ...] | None = None, *, given_up: bool = False):
        self._aims, self.given_up = aims, given_up

    def value(self, at: Evaluation) -> float:
        return max(at.excess if self._aims is None else at.excess_of(self._aims), 1e-15)

    def holds(self, name: str) -> bool:
        return self._aims is not None and name not in self._aims


MARGIN = Margin()
