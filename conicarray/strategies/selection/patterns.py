"""The element patterns of candidates, most of which are not in any design yet."""

from dataclasses import dataclass, replace

import numpy as np

from conicarray.model.design import Design
from conicarray.pattern.antenna import Fields
from conicarray.pattern.elements import Radiator
from conicarray.pattern.evaluation import Evaluation
from conicarray.pattern.field import Field
from conicarray.problem import Problem
from conicarray.support.arrays import Bools, Complexes, Floats
from conicarray.support.errors import InputError


@dataclass(frozen=True, eq=False)
class _PartlyEmbedded:
    """Embedded patterns for the elements that are `built`, and a lone element's for the rest."""

    lone: Radiator
    embedded: Radiator
    built: Bools

    @property
    def extent(self) -> float:
        return self.embedded.extent

    @property
    def half_space(self) -> bool:
        return self.embedded.half_space

    def gains(self, points: Complexes, heights: Floats) -> Complexes:
        gains = np.repeat(self.lone.gains(points, heights).astype(complex), len(self.built), axis=0)
        gains[self.built] = self.embedded.gains(points, heights)
        return gains


def candidate_fields(problem: Problem, design: Design, anchor: Evaluation | None, built: Bools | None) -> Fields:
    """Fields of all the candidates: fed as in `anchor`, an evaluation of those that are `built`, or else equally."""
    weights = np.ones(len(design), complex)
    if anchor is not None and built is not None:
        weights[~built], weights[built] = 0, anchor.design.weights
    design = replace(design, weights=weights, positions=np.ascontiguousarray(design.positions, float))
    if problem.antenna.coupling is None:
        fields = problem.antenna.fields(design)
        if fields[0].per_element:
            raise InputError(
                'elements: minimize = "elements" cannot use a tabulated pattern for each element, since removing one '
                "changes the others: give one shared pattern, or use [coupling]"
            )
        return fields
    lone = problem.antenna.fields(design.take(np.zeros(1, np.int64)))
    if anchor is None or built is None:
        return tuple(Field(design, field.ratio, field.radiators) for field in lone)
    return tuple(
        Field(design, one.ratio, [_PartlyEmbedded(one.radiators[0], all_.radiators[0], built)], per_element=True)
        for one, all_ in zip(lone, anchor.fields, strict=True)
    )
