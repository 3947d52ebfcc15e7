"""`limits.min_directivity_dbi`, in every beam."""

from conicarray.model.properties import CONVEX_IN_WEIGHTS, Property
from conicarray.pattern.energy import radiated_energies
from conicarray.pattern.evaluation import Evaluation
from conicarray.pattern.worst_beams import BeamFigure
from conicarray.terms.term import ConvexModel, Term


class Directivity(Term):
    name, figure = "limits.min_directivity_dbi", BeamFigure.RADIATED
    properties = CONVEX_IN_WEIGHTS | Property.SUBSET_INDEPENDENT

    def __init__(self, least_dbi: float):
        self._most_rms = 10 ** (-least_dbi / 20)

    def excess(self, at: Evaluation) -> float:
        return float(at.radiated.max()) / self._most_rms

    def constrain(self, model: ConvexModel) -> None:
        energies = radiated_energies(model.at.scenario, model.at.fields)
        model.bound_energies(self.name, "min_directivity_dbi", energies, self._most_rms)
