"""From a result to the beams that pictures and reports show."""

from dataclasses import replace
from numbers import Integral

import numpy as np

from conicarray.api.starts import fed_like
from conicarray.io.sources import resolved
from conicarray.model.design import Design, listed_array
from conicarray.model.schema import in_wavelengths, spec_from_data
from conicarray.model.spec import Spec, Synthesis
from conicarray.pattern.antenna import Antenna
from conicarray.pattern.evaluation import evaluate
from conicarray.pattern.scenario import Scenario
from conicarray.plot.shown_beam import ShownBeam
from conicarray.support.errors import InputError
from conicarray.synthesis.result import Result, reported_direction


class ShownBeams:
    """Every beam of a result, from one evaluation, which is `found`. Matplotlib is not loaded."""

    def __init__(self, result: Result):
        if not isinstance(result, Result):
            raise InputError(f"result: expected a Result, not {type(result).__name__}")
        design, spec = design_and_spec(result)
        antenna = Antenna(spec)
        fields = antenna.fields(fed_like(design, result, antenna.steering))
        self.result = result
        self.found = evaluate(Scenario(spec, antenna, fields[0].planar), fields, nominal=True)

    def listed(self, number: int) -> ShownBeam:
        """`result.beams[number]`: each listed beam at the first frequency, then at the next."""
        beams = self.result.beams
        if isinstance(number, bool) or not isinstance(number, Integral) or not 0 <= number < len(beams):
            raise InputError(f"beam: the result's beams are numbered from 0 to {len(beams) - 1}")
        return ShownBeam(self.result, beams[number], self.found, int(number))

    def worst(self) -> ShownBeam:
        """`result.worst_beam`, which with `[scan]` may be any beam of the sector."""
        result = self.result
        figures = result.worst_beam or result.beams[0]
        if "scan" not in result.spec and figures in result.beams:
            return ShownBeam(result, figures, self.found, result.beams.index(figures), worst=True)
        ratios = np.array([field.ratio for field in self.found.fields])
        frequency = int(np.abs(ratios - figures["frequency_ratio"]).argmin())
        return ShownBeam(result, figures, *self.found.of_beam(reported_direction(figures), frequency), worst=True)


def design_and_spec(result: Result) -> tuple[Design, Spec]:
    """The layout with the result's `weights`, and its spec in wavelengths and without a sector."""
    spec, kinds = result._resolved_spec, np.zeros(result.element_count, np.int64)
    layout = Design(result.positions, result.weights, kinds, subarrays=result.subarrays, normals=result.normals)
    if spec is None:
        # The result holds the layout itself, so a layout file need not exist any more.
        # A caller's own weights and boundaries are only named there, and do not change the pattern.
        limits = result.spec.get("limits", {}) | {"boundaries": None}
        synthesis = result.spec.get("synthesis", {}) | {"weights": None}
        spec = in_wavelengths(spec_from_data(result.spec | {"limits": limits, "synthesis": synthesis}))
        array = listed_array(layout, spec.array and replace(spec.array, sources=None))
        kept = Synthesis(reference=spec.synthesis.reference, beam_weights=spec.synthesis.beam_weights)
        kept = replace(kept, seed=spec.synthesis.seed)
        spec = resolved(replace(spec, array=array, synthesis=kept), [])
    kinds = np.array([spec.element_names.index(name) for name in result.element_names])
    return replace(layout, kinds=kinds), replace(spec, scan=None)
