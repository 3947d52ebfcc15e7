"""The layout that a picture shows, with the weights of one beam. It needs no pattern."""

from typing import Any

import numpy as np

from conicarray.model.design import Design
from conicarray.model.spec import Spec
from conicarray.pattern.steering import Steering
from conicarray.plot.shown_beam import short_name
from conicarray.support.arrays import Floats
from conicarray.synthesis.result import WAVELENGTHS, Result, listed_directions, wavelength_in_unit

# In wavelengths: an element this near a line lies on it.
_ON_LINE = 1e-6


class ShownLayout:
    """`figures` are the beam's in the result. Of `spec`, only the limits and the elements' names and radii count.

    `weights` are without steering but with any reversal, at a largest magnitude of 1. `owner` is the beam that they
    belong to, or empty if all share them. The design wavelength is `wavelength` long in the `unit` of the picture.
    """

    def __init__(self, result: Result, figures: dict[str, Any], design: Design, spec: Spec):
        self.figures, self.design, self.spec = figures, design, spec
        self.unit = {WAVELENGTHS: "λ", "um": "µm"}.get(result.display_unit, result.display_unit)
        self.wavelength = wavelength_in_unit(result)
        directions = listed_directions(result.beams, result.spec)
        each = Steering(directions, 0 * directions).weights_for(design, result.excitations)
        weights, self.owner = result.weights, ""
        if np.abs(each - each[:, :1]).max() > 1e-9:
            number = result.beams.index(figures) % len(directions) if figures in result.beams else 0
            weights, self.owner = each[:, number], short_name(figures.get("name")) or f"beam {number + 1}"
        self.weights = weights / np.abs(weights).max()

    def along_line(self) -> tuple[str, Floats] | None:
        """For a straight line of like points: the name of the coordinate along it, and each one's, in wavelengths."""
        positions, elements = self.design.positions, self.spec.elements
        if len(elements) > 1 or elements[0].radius is not None or self.design.normals is not None:
            return None
        spans, offsets = np.ptp(positions, axis=0), positions - positions[0]
        longest = int(spans.argmax())
        if np.sum(spans > _ON_LINE) <= 1:
            return "xyz"[longest], positions[:, longest]
        farthest = offsets[np.abs(offsets[:, longest]).argmax()]
        way = farthest * np.sign(farthest[longest]) / np.linalg.norm(farthest)
        return ("along the line", positions @ way) if np.abs(np.cross(offsets, way)).max() < _ON_LINE else None

    @property
    def is_solid(self) -> bool:
        """Whether it takes three dimensions to show."""
        flat = self.design.normals is None and not np.ptp(self.design.positions[:, 2])
        return not flat and self.along_line() is None
