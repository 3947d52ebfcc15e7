"""Figures for a layout that already exists."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from conicarray.api.synthesize import SpecLike, as_spec
from conicarray.io.layouts import LayoutFile, read_layout
from conicarray.io.sources import resolved
from conicarray.model.schema import spec_from_data
from conicarray.model.spec import Array, Beam, Spec, Synthesis
from conicarray.model.units import metres_per, wavelength_m
from conicarray.support.atomic import PathLike
from conicarray.support.errors import InputError
from conicarray.synthesis.pipeline import standing
from conicarray.synthesis.result import Result
from conicarray.synthesis.run import Run
from conicarray.synthesis.task import Task
from conicarray.synthesis.verdict import result_of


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
) -> Result:
    """The figures of a layout: a file, positions shaped (N,), (N, 2) or (N, 3), or a result. Nothing is optimised.

    `spec` lends its elements, coupling, beams, masks, limits and tolerances. With no mask, the sidelobes are what
    lies beyond the first null. `length_unit` is the layout's; `select` and `fit_plane` apply to a file.
    The status is "analyzed", or "violated" if the layout breaks one of the spec's limits or hard masks.
    """
    base = Spec() if spec is None else as_spec(spec)
    frequency = frequency or base.frequency
    is_file = isinstance(layout, str | os.PathLike)
    if isinstance(layout, str | os.PathLike):
        read = read_layout(layout, frequency=frequency, length_unit=length_unit, select=select, fit_plane=fit_plane)
    elif select or fit_plane:
        raise InputError("select and fit_plane apply only to a layout file")
    elif isinstance(layout, Result):
        read = LayoutFile(layout.positions, layout.weights, layout.element_names, ())
    else:
        read = LayoutFile(_positions(layout, frequency, length_unit), None, None, ())
    run = Run()
    run.notes += read.notes
    named = replace(base, name=Path(str(layout)).stem if is_file else base.name, frequency=frequency)
    given = _spec_of(replace(named, beams=tuple(beams or base.beams)), read, run.notes)  # type: ignore[arg-type]
    task = Task(resolved(given, run.notes))
    assert task.given is not None
    design = replace(task.given, positions=read.positions, weights=_weights(weights, read))
    outcome = standing(task, design)
    if outcome.survey.references.min() < 1e-9 * outcome.survey.fields[0].incoherent(np.array([0.1j]), "total")[0]:
        raise InputError("the weights put a null in a beam's direction, so there is no 0 dB: say where the beam points")
    result = result_of(task, outcome, run, given)
    if not base.mask and (result.peak_sidelobe_db or 0) > 1:
        result.notes.append(
            "The highest lobe is not in the beam's direction. If the weights steer the beam, say where."
        )
    missed = result.message[result.message.find("It misses") :] if result.violations else ""
    status = "violated" if result.violations else "analyzed"
    return replace(result, status=status, message=f"The layout was analysed as it is. {missed}".strip())


def _spec_of(base: Spec, layout: LayoutFile, notes: list[str]) -> Spec:
    names = layout.element_names
    if len(base.elements) > 1 and names is None:
        raise InputError("the spec has several element types, so the layout needs an `element` column")
    if len(base.elements) == 1:
        if others := sorted(set(names or ()) - {base.element_names[0]}):
            notes.append(
                f"Elements named {', '.join(others[:5])} are taken as {base.element_names[0]}; a spec gives their patterns."
            )
        names = None
    scale = 1.0
    if base.length_unit is not None and base.frequency is not None:
        scale = wavelength_m(base.frequency) / metres_per(base.length_unit)
    return spec_from_data(
        replace(
            base,
            array=Array(positions=(layout.positions * scale).tolist(), elements=names),
            limits=replace(base.limits, pinned=(), symmetry=None),
            synthesis=Synthesis(reference=base.synthesis.reference, seed=base.synthesis.seed),
        )
    )


def _positions(layout: ArrayLike, frequency: str | None, length_unit: str | None) -> np.ndarray:
    try:
        given = np.array(layout, float)
    except (TypeError, ValueError):
        given = np.empty(())
    given = given[:, None] if given.ndim == 1 else given
    if given.ndim != 2 or not 1 <= given.shape[1] <= 3 or not np.isfinite(given).all():
        raise InputError("layout: expected a path, or finite positions shaped (N,), (N, 2) or (N, 3)")
    if length_unit is not None:
        if frequency is None:
            raise InputError('length_unit: needs the frequency, such as "3.5 GHz"')
        given = given * metres_per(length_unit) / wavelength_m(frequency)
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
