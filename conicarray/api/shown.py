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
from conicarray.plot.shown_beam import COMPONENTS, ShownBeam
from conicarray.plot.shown_layout import ShownLayout
from conicarray.support.errors import InputError
from conicarray.synthesis.result import Result, reported_direction


class ShownBeams:
    """Every beam of a result, from one evaluation, which is `found`. Matplotlib is not loaded."""

    def __init__(self, result: Result):
        _check_result(result)
        design, spec = design_and_spec(result)
        antenna = Antenna(spec)
        fields = antenna.fields(fed_like(design, result, antenna.steering))
        self.result = result
        self.found = evaluate(Scenario(spec, antenna, fields[0].planar), fields, nominal=True)

    def listed(self, number: int) -> ShownBeam:
        """`result.beams[number]`: each listed beam at the first frequency, then at the next."""
        return ShownBeam(self.result, self.result.beams[number], self.found, number)

    def worst(self) -> ShownBeam:
        """`result.worst_beam`, which with `[scan]` may be any beam of the sector."""
        result = self.result
        figures = result.worst_beam or result.beams[0]
        if "scan" not in result.spec and figures in result.beams:
            return ShownBeam(result, figures, self.found, result.beams.index(figures), worst=True)
        ratios = np.array([field.ratio for field in self.found.fields])
        frequency = int(np.abs(ratios - figures["frequency_ratio"]).argmin())
        return ShownBeam(result, figures, *self.found.of_beam(reported_direction(figures), frequency), worst=True)


def shown_beam(result: Result, beam: int | str, field: str | None = None) -> ShownBeam:
    """For a caller's `beam` and `field`, which are checked before anything is computed."""
    number = _beam_number(result, beam)
    if field is not None and (not isinstance(field, str) or field not in COMPONENTS):
        raise InputError(f'field: expected "co", "cross" or "total", not {field!r:.60}')
    if field in ("co", "cross") and result.spec.get("polarization") is None:
        raise InputError(f'field: "{field}" needs `polarization` at the top of the spec')
    beams = ShownBeams(result)
    shown = beams.worst() if number is None else beams.listed(number)
    if field == "cross":
        try:
            shown.field.gains(np.array([shown.steer]), field)
        except InputError as error:
            raise InputError('field: "cross" needs elements with a vector pattern; these are scalar') from error
    return shown if field is None else shown.in_channel(field)


def shown_layout(result: Result, beam: int | str) -> ShownLayout:
    """No pattern is read or computed."""
    number = _beam_number(result, beam)
    figures = (result.worst_beam or result.beams[0]) if number is None else result.beams[number]
    spec = result._resolved_spec or _layout_spec(result)
    return ShownLayout(result, figures, _design(result, spec), spec)


def _check_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"result: expected a Result, not {type(result).__name__}")


def _beam_number(result: Result, beam: object) -> int | None:
    """The place in `result.beams`, or None for the worst beam. A name's first place is at the first frequency."""
    _check_result(result)
    names = [figures.get("name") for figures in result.beams]
    if isinstance(beam, str):
        if beam == "worst":
            return None
        if beam in names:
            return names.index(beam)
        known = ", ".join(repr(name) for name in dict.fromkeys(names) if name)
        named = f"one of the names {known:.200}" if known else "a name, but no beam has one"
        raise InputError(f'beam: {beam!r:.60} is unknown; give a number, "worst" or {named}')
    if isinstance(beam, bool) or not isinstance(beam, Integral) or not 0 <= int(beam) < len(names):
        raise InputError(f"beam: the result's beams are numbered from 0 to {len(names) - 1}")
    return int(beam)


def _layout_spec(result: Result) -> Spec:
    """Only what a layout is drawn with, in wavelengths. The rest may name files and Python objects that are gone."""
    saved = result.spec
    data = {key: saved.get(key) for key in ("frequency", "wave_speed", "length_unit")}
    data["limits"] = {key: saved.get("limits", {}).get(key) for key in ("max_radius", "box", "outline", "keep_out")}
    data["elements"] = [
        {"name": each.get("name") or each.get("model", "isotropic")}
        | ({"model": "circular_aperture", "radius": each["radius"]} if each.get("radius") else {})
        for each in saved.get("elements") or [{}]
    ]
    return in_wavelengths(spec_from_data(data | {"array": {"positions": [[0, 0]]}}))


def _design(result: Result, spec: Spec) -> Design:
    kinds = np.array([spec.element_names.index(name) for name in result.element_names])
    return Design(result.positions, result.weights, kinds, subarrays=result.subarrays, normals=result.normals)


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
    return _design(result, spec), replace(spec, scan=None)
