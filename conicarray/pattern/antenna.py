"""From a spec's element types and coupling model to the fields of any design."""

from dataclasses import replace

import numpy as np

from conicarray.coupling.selection import coupling_solver
from conicarray.model.design import Design
from conicarray.model.spec import Element, Spec
from conicarray.model.units import parse_frequency
from conicarray.model.validation import frequency_ratios
from conicarray.pattern.elements import AnalyticRadiator, FunctionRadiator, Radiator, VectorRadiator
from conicarray.pattern.field import Field
from conicarray.support.errors import InputError

Fields = tuple[Field, ...]


class Antenna:
    """Makes a `Field` per working frequency. With coupling, that is a full-wave analysis of the layout."""

    def __init__(self, spec: Spec):
        self._spec = spec
        self.ratios = frequency_ratios(spec)
        self.coupling = coupling_solver(spec)
        models = {element.model for element in spec.elements}
        self.isotropic = self.coupling is None and models == {"isotropic"}
        # Real and the same at φ and φ + 180°, in the total field.
        self.point_symmetric = self.coupling is None and (
            models <= {"isotropic", "cosine", "circular_aperture"} or (models == {"dipole"} and len(spec.elements) == 1)
        )
        self.circular = self.point_symmetric and "dipole" not in models

    def fields(self, design: Design, known: Fields | None = None) -> Fields:
        """`known` fields lend their patterns if the layout is the same."""
        design = replace(
            design,
            positions=np.ascontiguousarray(design.positions, float),
            weights=np.ascontiguousarray(design.weights, complex),
        )
        if known is not None and np.array_equal(known[0].design.positions, design.positions):
            return tuple(Field(design, field.ratio, field.radiators, field.per_element) for field in known)
        return tuple(self._field(design, ratio) for ratio in self.ratios)

    def _field(self, design: Design, ratio: float) -> Field:
        if self.isotropic:
            return Field(design, ratio, ())
        radiators: list[Radiator]
        if self.coupling is not None:
            patterns = self.coupling.embedded_patterns(design.positions.copy(), ratio)
            radiators = [VectorRadiator(patterns, self._spec.polarization, len(design))]
        else:
            radiators = [self._radiator(element, ratio, len(design)) for element in self._spec.elements]
        probe = np.zeros(1, complex), np.ones(1)
        per_element = any(isinstance(r, VectorRadiator) and len(r.gains(*probe)) > 1 for r in radiators)
        if per_element and len(radiators) > 1:
            raise InputError("elements: a pattern for each element cannot be combined with further element types")
        return Field(design, ratio, radiators, per_element)

    def _radiator(self, element: Element, ratio: float, count: int) -> Radiator:
        spec, pattern = self._spec, element.pattern
        if pattern is None:
            return AnalyticRadiator(element, ratio, spec.polarization)
        if not hasattr(pattern, "far_field"):
            return FunctionRadiator(element, spec.polarization)
        if hasattr(pattern, "at_frequency") and spec.frequency is not None:
            pattern = pattern.at_frequency(ratio * parse_frequency(spec.frequency))
        elif ratio != 1:
            raise InputError("frequencies: tabulated patterns need the design `frequency` and a table at each one")
        return VectorRadiator(pattern, spec.polarization, count)
