"""Figures for a layout that already exists."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from conicarray.api.given_normals import spec_beside, turning, with_normals
from conicarray.api.given_subarrays import Grouping, grouping
from conicarray.api.given_weights import fed_as_given, layout_of, layout_of_design, with_further_beams, with_weights
from conicarray.api.job import SpecLike
from conicarray.io.layouts import LayoutFile, read_layout
from conicarray.io.layouts.lengths import chosen_length
from conicarray.io.sources import resolved, type_names
from conicarray.io.specs import settings_from
from conicarray.model.design import Design, listed_array
from conicarray.model.schema import spec_from_data
from conicarray.model.spec import Array, Beam, Feed, Spec, Synthesis
from conicarray.model.units import check_wave_speed, units_per_wavelength
from conicarray.optimizers.run import RunContext
from conicarray.pattern.antenna import Antenna
from conicarray.pattern.directions import beam_towards
from conicarray.pattern.main_lobe import field_of_view
from conicarray.pattern.peaks import VERIFY, Target, find_peaks
from conicarray.problem import Problem
from conicarray.support.atomic import PathLike
from conicarray.support.errors import InputError
from conicarray.synthesis.advice import missed
from conicarray.synthesis.build import build_problem
from conicarray.synthesis.plan import standing
from conicarray.synthesis.report import result_of
from conicarray.synthesis.result import Result
from conicarray.synthesis.slips import pattern_slips
from conicarray.terms.difference_beam import STEPPED_EVEN_DB, DifferenceBeam

# Field ratios to the highest lobe: half a dB, and the most by which a grating lobe may differ.
_STILL_BROADSIDE = 0.944
_EQUAL_LOBES = 0.999


def analyze(
    layout: PathLike | ArrayLike | Design | Result,
    spec: SpecLike | None = None,
    *,
    weights: ArrayLike | None = None,
    beams: Sequence[Beam | Mapping[str, object]] | None = None,
    frequency: str | None = None,
    length_unit: str | None = None,
    select: Mapping[str, str] | None = None,
    fit_plane: bool = False,
    columns: str | Sequence[str] | None = None,
    normals: ArrayLike | None = None,
    wave_speed: str | None = None,
) -> Result:
    """The figures of a layout: a file, positions shaped (N,), (N, 2) or (N, 3), a design, or a result or its folder.

    `spec` lends its elements, coupling, feed, beams, masks, limits and tolerances. With no mask, the sidelobes are what
    lies beyond the main lobe; with no beam either, weights that steer by themselves are followed to their peak.
    `weights` shaped (N,) are steered to each beam; shaped (beams, N), they are excitations, with their steering.
    `length_unit` is the layout's; `select`, `fit_plane` and `columns` apply to a file.
    `normals` shaped (N, 3) take the place of the layout's own. `frequency` and `wave_speed` replace the spec's.
    The status is "analyzed", or "violated" if the layout breaks one of the spec's limits, hard masks or feed rules.
    """
    base = Spec() if spec is None else settings_from(spec)
    base = replace(base, frequency=frequency or base.frequency)
    base = base if wave_speed is None else replace(base, wave_speed=wave_speed)
    check_wave_speed(base.wave_speed, base.frequency)
    run, made_from = RunContext(), {}
    if beams:
        base = _steered_to(base, _checked_beams(beams), run.notes)
    if isinstance(layout, str | os.PathLike):
        path = Path(layout, "elements.csv") if os.path.isfile(Path(layout, "elements.csv")) else layout
        read = read_layout(
            path,
            frequency=base.frequency,
            length_unit=length_unit,
            default_unit=base.length_unit,
            select=select,
            fit_plane=fit_plane,
            columns=columns,
            weights=weights is None,
            wave_speed=base.wave_speed,
        )
        made_from = {} if read.normals is None else spec_beside(Path(path))
        if weights is None and not (select or fit_plane or columns):
            read = with_further_beams(read, Path(path), base)
        base = replace(base, name=Path(layout).stem or None)
    elif select or fit_plane or columns:
        raise InputError("columns, select and fit_plane apply only to a layout file")
    elif isinstance(layout, Result):
        read, made_from = layout_of(layout, base), layout.spec
        if base.frequency and layout.spec.get("frequency") not in (None, base.frequency):
            run.notes.append(
                f"The result is for {layout.spec['frequency']}, and keeps its size in wavelengths at {base.frequency}. "
                "To judge the same hardware at another frequency, list that in the spec's `frequencies`."
            )
    elif isinstance(layout, Design):
        read = layout_of_design(layout, base)
    else:
        read = LayoutFile(_positions(layout, base, length_unit), None, None, ())
    read = with_normals(with_weights(read, weights, base), normals, base)
    run.notes += read.notes
    several = read.excitations is not None and len(read.excitations) > 1
    if spec is None and (several or len({beam.difference for beam in base.beams}) > 1):  # No rule says what they share.
        base = replace(base, synthesis=Synthesis(beam_weights="own"))
    groups = grouping(read, base, run.notes)
    given = _spec_of(base, read, turning(base, made_from), groups, run.notes)
    # `given` spells out the subarrays, so that it stands without a grid; a miss still names the user's own key.
    problem = _problem(replace(resolved(given, run.notes), feed=base.feed))
    run.notes += pattern_slips(problem)
    assert problem.given is not None
    design = replace(problem.given, positions=read.positions, subarrays=groups.subarrays)
    design = fed_as_given(design, read, problem.antenna.steering)
    unaimed = not (beams or base.mask or base.scan) and base.beams == Spec().beams
    if unaimed and (peak := _steered_peak(problem, design)) is not None:
        beam = beam_towards(peak)
        place = (
            f"theta {beam.theta_deg:.2f}, phi {beam.phi_deg:.2f} deg"
            if beam.uv is None
            else f"uv = [{peak.real:z.4f}, {peak.imag:z.4f}]"
        )
        run.notes.append(f"The weights steer the beam to {place}.")
        aimed, excitations = (beam,), problem.antenna.steering.excitations(design)
        given, problem = replace(given, beams=aimed), _problem(replace(problem.spec, beams=aimed), problem.antenna)
        design = fed_as_given(design, replace(read, excitations=excitations), problem.antenna.steering)
    result, own = _judged(problem, design, run, given, groups.fault), chosen_length(length_unit)
    return replace(result, display_unit=own.unit) if own and base.frequency and not base.length_unit else result


def _checked_beams(beams: Sequence[Beam | Mapping[str, object]]) -> tuple[Beam, ...]:
    return settings_from({"beams": list(beams), "synthesis": {"beam_weights": "own"}}).beams


def _steered_to(spec: Spec, beams: tuple[Beam, ...], notes: list[str]) -> Spec:
    """Beams with no names are the spec's first beam, steered, so they take its masks."""
    first = spec.beams[0]
    if any(beam.name for beam in beams) or all(mask.beams is None for mask in spec.mask):
        return replace(spec, beams=beams)
    masks = tuple(replace(mask, beams=None) for mask in spec.mask if mask.beams is None or first.name in mask.beams)
    notes.append("The beams asked for take the masks of the spec's first beam; other masks are left out.")
    beams = tuple(replace(beam, difference=beam.difference or first.difference) for beam in beams)
    return replace(spec, beams=beams, mask=masks)


def _problem(spec: Spec, antenna: Antenna | None = None) -> Problem:
    """Nothing says how a given difference beam was made, so its even part has the looser bound."""
    problem = build_problem(spec, antenna and antenna.for_beams_of(spec))
    limits = [term for term in problem.limits if not isinstance(term, DifferenceBeam)]
    limits += [DifferenceBeam(number, STEPPED_EVEN_DB) for number, beam in enumerate(spec.beams) if beam.difference]
    return replace(problem, limits=tuple(limits))


def _judged(problem: Problem, design: Design, run: RunContext, given: Spec, misshapen: str | None) -> Result:
    outcome = standing(problem, design)
    found = outcome.evaluation
    if found.references.min() < 1e-9 * found.fields[0].incoherent(np.array([0.1j]), "total")[0]:
        raise InputError("beams: the pattern has a null in a beam's direction, so there is no 0 dB")
    result = result_of(problem, outcome, run, given, relaxing=False)
    if not given.mask and (result.peak_sidelobe_db or 0) > 1:
        result.notes.append("A lobe is higher than the beam. A beam's steering phase is added to the weights given.")
    shapes = {f"feed.{key}": 1.0 for key in (problem.spec.feed or Feed()).subarray_keys if misshapen}
    measured = {name: amount for name, amount in result.violations.items() if name not in shapes}
    sentences = "The layout was analysed as it is.", misshapen, missed(measured) if measured else None
    status = "violated" if measured or shapes else "analyzed"
    return replace(result, status=status, violations=shapes | measured, message=" ".join(filter(None, sentences)))


def _steered_peak(problem: Problem, design: Design) -> complex | None:
    """Where the weights' own phases put the beam, if that is clearly not broadside."""
    if np.abs(np.angle(design.weights * design.weights[np.abs(design.weights).argmax()].conj())).max() < 1e-9:
        return None
    target = Target(problem.antenna.fields(design)[0], 0j, problem.scenario.channel)
    points, values = find_peaks(target, field_of_view(target.field, 0j), VERIFY)
    if target.score(np.zeros(1, complex))[0] >= _STILL_BROADSIDE * values.max():
        return None
    tops = points[values >= _EQUAL_LOBES * values.max()]
    return complex(tops[np.abs(tops).argmin()])


def _spec_of(base: Spec, layout: LayoutFile, like: Array, groups: Grouping, notes: list[str]) -> Spec:
    names = type_names(layout.element_names, base)
    if len(base.elements) > 1 and names is None:
        raise InputError("the spec has several element types, so the layout needs an `element` column")
    if len(base.elements) == 1:
        if others := sorted(set(names or ()) - {base.element_names[0]}):
            listed = ", ".join(others[:5])
            notes.append(f"Elements named {listed} are taken as {base.element_names[0]}; a spec gives their patterns.")
        names = None
    scale = units_per_wavelength(base.frequency, base.length_unit, base.wave_speed)
    count = len(layout.positions)
    design = Design(layout.positions, np.ones(count, complex), np.zeros(count, np.int64), normals=layout.normals)
    array = replace(listed_array(design, like, scale), elements=names)
    kept = base.synthesis
    synthesis = Synthesis(reference=kept.reference, beam_weights=kept.beam_weights, seed=kept.seed)
    limits = replace(base.limits, pinned=(), symmetry=None)
    numbers = None if groups.subarrays is None else tuple(groups.subarrays.tolist())
    feed = base.feed and replace(base.feed, subarray_shape=None, tiles=None, subarrays=numbers)
    return spec_from_data(replace(base, array=array, feed=feed, limits=limits, synthesis=synthesis))


def _positions(layout: ArrayLike, spec: Spec, length_unit: str | None) -> np.ndarray:
    try:
        given = np.asarray(layout)
        if given.dtype.kind == "c":
            given = np.c_[given.real, given.imag] if given.ndim == 1 else np.empty(())
        given = given.astype(float)
    except (TypeError, ValueError):
        given = np.empty(())
    given = given[:, None] if given.ndim == 1 else given
    if given.ndim != 2 or not 1 <= given.shape[1] <= 3 or not np.isfinite(given).all():
        raise InputError("layout: expected a path, or finite positions shaped (N,), (N, 2) or (N, 3)")
    if length_unit is not None:
        if spec.frequency is None:
            raise InputError('length_unit: needs the frequency, such as "3.5 GHz"')
        given = given / units_per_wavelength(spec.frequency, length_unit, spec.wave_speed)
    return np.pad(given, ((0, 0), (0, 3 - given.shape[1])))
