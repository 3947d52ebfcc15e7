"""Figures for a layout that already exists."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from conicarray.api.job import SpecLike
from conicarray.io.layouts import LayoutFile, read_layout
from conicarray.io.sources import resolved, type_names
from conicarray.io.specs import settings_from
from conicarray.model.design import Design
from conicarray.model.schema import spec_from_data
from conicarray.model.spec import Array, Beam, Spec, Synthesis
from conicarray.model.units import units_per_wavelength
from conicarray.optimizers.run import RunContext
from conicarray.pattern.directions import cosines
from conicarray.pattern.main_lobe import line_axis, visible_region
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

# Field ratios to the highest lobe: half a dB, and the most by which a grating lobe may differ.
_STILL_BROADSIDE = 0.944
_EQUAL_LOBES = 0.999


def analyze(
    layout: PathLike | ArrayLike | Result,
    spec: SpecLike | None = None,
    *,
    weights: ArrayLike | None = None,
    beams: Sequence[Beam | Mapping[str, object]] | None = None,
    frequency: str | None = None,
    length_unit: str | None = None,
    select: Mapping[str, str] | None = None,
    fit_plane: bool = False,
    columns: str | Sequence[str] | None = None,
) -> Result:
    """The figures of a layout: a file, positions shaped (N,), (N, 2) or (N, 3), or a result. Nothing is optimised.

    `spec` lends its elements, coupling, beams, masks, limits and tolerances. With no mask, the sidelobes are what
    lies beyond the main lobe; with no beam either, weights that steer by themselves are followed to their peak.
    `length_unit` is the layout's; `select`, `fit_plane` and `columns` apply to a file.
    The status is "analyzed", or "violated" if the layout breaks one of the spec's limits or hard masks.
    """
    base = Spec() if spec is None else settings_from(spec)
    base = replace(base, frequency=frequency or base.frequency, beams=tuple(beams or base.beams))  # type: ignore[arg-type]
    if isinstance(layout, str | os.PathLike):
        read = read_layout(
            layout,
            frequency=base.frequency,
            length_unit=length_unit,
            default_unit=base.length_unit,
            select=select,
            fit_plane=fit_plane,
            columns=columns,
            weights=weights is None,
        )
        base = replace(base, name=Path(layout).stem)
    elif select or fit_plane or columns:
        raise InputError("columns, select and fit_plane apply only to a layout file")
    elif isinstance(layout, Result):
        read = LayoutFile(layout.positions, layout.weights, layout.element_names, ())
    else:
        read = LayoutFile(_positions(layout, base.frequency, length_unit), None, None, ())
    run = RunContext()
    run.notes += read.notes
    given = _spec_of(base, read, run.notes)
    problem = build_problem(resolved(given, run.notes))
    run.notes += pattern_slips(problem)
    assert problem.given is not None
    design = replace(problem.given, positions=read.positions, weights=_weights(weights, read))
    if read.steered and weights is None:
        design = _unsteered(design, problem.scenario.beams[0])
    unaimed = not (beams or base.mask or base.scan) and base.beams == Spec().beams
    if unaimed and (peak := _steered_peak(problem, design)) is not None:
        run.notes.append(f"The weights steer the beam to uv = [{peak.real:z.4f}, {peak.imag:z.4f}].")
        aimed = (Beam(uv=(peak.real, peak.imag)),)
        given, problem = replace(given, beams=aimed), build_problem(replace(problem.spec, beams=aimed), problem.antenna)
        design = _unsteered(design, peak)
    return _judged(problem, design, run, given)


def _judged(problem: Problem, design: Design, run: RunContext, given: Spec) -> Result:
    outcome = standing(problem, design)
    found = outcome.evaluation
    if found.references.min() < 1e-9 * found.fields[0].incoherent(np.array([0.1j]), "total")[0]:
        raise InputError("beams: the pattern has a null in a beam's direction, so there is no 0 dB")
    result = result_of(problem, outcome, run, given, relaxing=False)
    if not given.mask and (result.peak_sidelobe_db or 0) > 1:
        result.notes.append("A lobe is higher than the beam. A beam's steering phase is added to the weights given.")
    misses = missed(result.violations) if result.violations else ""
    status = "violated" if result.violations else "analyzed"
    return replace(result, status=status, message=f"The layout was analysed as it is. {misses}".strip())


def _steered_peak(problem: Problem, design: Design) -> complex | None:
    """Where the weights' own phases put the beam, if that is clearly not broadside."""
    if np.abs(np.angle(design.weights * design.weights[np.abs(design.weights).argmax()].conj())).max() < 1e-9:
        return None
    target = Target(problem.antenna.fields(design)[0], 0j, problem.scenario.channel)
    points, values = find_peaks(target, visible_region(line_axis(target.field), 0j), VERIFY)
    if target.score(np.zeros(1, complex))[0] >= _STILL_BROADSIDE * values.max():
        return None
    tops = points[values >= _EQUAL_LOBES * values.max()]
    return complex(tops[np.abs(tops).argmin()])


def _unsteered(design: Design, beam: complex) -> Design:
    """The weights that give the present ones once they are steered to `beam`."""
    positions = design.positions - (0, 0, design.positions[0, 2])
    turns = positions @ np.array([beam.real, beam.imag, cosines(beam)])
    return replace(design, weights=design.weights * np.exp(2j * np.pi * turns))


def _spec_of(base: Spec, layout: LayoutFile, notes: list[str]) -> Spec:
    names = type_names(layout.element_names, base)
    if len(base.elements) > 1 and names is None:
        raise InputError("the spec has several element types, so the layout needs an `element` column")
    if len(base.elements) == 1:
        if others := sorted(set(names or ()) - {base.element_names[0]}):
            listed = ", ".join(others[:5])
            notes.append(f"Elements named {listed} are taken as {base.element_names[0]}; a spec gives their patterns.")
        names = None
    scale = units_per_wavelength(base.frequency, base.length_unit)
    array = Array(
        positions=(layout.positions * scale).tolist(), elements=names, sources=base.array and base.array.sources
    )
    synthesis = Synthesis(reference=base.synthesis.reference, seed=base.synthesis.seed)
    limits = replace(base.limits, pinned=(), symmetry=None)
    return spec_from_data(replace(base, array=array, limits=limits, synthesis=synthesis))


def _positions(layout: ArrayLike, frequency: str | None, length_unit: str | None) -> np.ndarray:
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
        if frequency is None:
            raise InputError('length_unit: needs the frequency, such as "3.5 GHz"')
        given = given / units_per_wavelength(frequency, length_unit)
    return np.pad(given, ((0, 0), (0, 3 - given.shape[1])))


def _weights(weights: ArrayLike | None, layout: LayoutFile) -> np.ndarray:
    count = len(layout.positions)
    weights = layout.weights if weights is None else weights
    try:
        values = np.ones(count, complex) if weights is None else np.array(weights, complex)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (count,) or not np.isfinite(values).all() or not values.any():
        raise InputError(f"weights: expected {count} finite numbers, not all zero")
    return values / np.abs(values).max()
