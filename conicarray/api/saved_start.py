"""A start that is read from a run's files or from a layout file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from conicarray.api.given_subarrays import grouping
from conicarray.api.given_weights import steering_about, with_further_beams
from conicarray.io.layouts import LayoutFile, read_layout
from conicarray.io.results import load_result
from conicarray.io.sources import type_names
from conicarray.model.design import Design
from conicarray.model.spec import Spec
from conicarray.support.arrays import Floats, Ints
from conicarray.support.errors import InputError
from conicarray.synthesis.result import Result

# In wavelengths.
_SAME_RADIUS = 1e-6


def read_start(path: str, spec: Spec) -> tuple[Design | Result, tuple[str, ...]]:
    """The start, and the choices made in reading it. A layout file is in the spec's unit unless it states its own."""
    if Path(path).is_dir() or Path(path).suffix.lower() == ".json":
        return load_result(path), ()
    layout = read_layout(path, frequency=spec.frequency, default_unit=spec.length_unit, wave_speed=spec.wave_speed)
    layout, notes = with_further_beams(layout, Path(path), spec), list[str]()
    fed = layout.weights is not None and spec.array is not None and spec.feed is not None and spec.feed.subarray_keys
    # A feed table does not number its subarrays, but its equal weights show them.
    subarrays = grouping(layout, spec, notes).subarrays if fed else layout.subarrays
    on_rings = spec.synthesis.layout == "rings" or (spec.array is not None and spec.array.rings is not None)
    design = Design(
        layout.positions,
        np.ones(len(layout.positions), complex) if layout.weights is None else layout.weights,
        _kinds(layout, spec, path),
        _rings(layout.positions) if on_rings else None,
        subarrays=subarrays,
    )
    return _unsteered(design, layout, spec) if layout.excitations is not None else design, (*layout.notes, *notes)


def unused_seed(spec: Spec, start: Design | Result | None) -> int:
    """With the seed of the run that it goes on from, a search would make the same random choices again."""
    used = start.spec.get("synthesis", {}).get("seed", 0) if isinstance(start, Result) else -1
    return max(spec.synthesis.seed, used + 1)


def _kinds(layout: LayoutFile, spec: Spec, path: str) -> Ints:
    if len(spec.elements) == 1:
        return np.zeros(len(layout.positions), np.int64)
    if (names := type_names(layout.element_names, spec)) is None:
        raise InputError(f"{path}: the spec has several element types, so the layout needs an `element` column")
    if unknown := set(names) - set(spec.element_names):
        raise InputError(f"{path}: the spec has no element type {min(unknown)!r}")
    return np.array([spec.element_names.index(name) for name in names])


def _rings(positions: Floats) -> Ints:
    """Elements that are equally far from the origin make a ring."""
    radii = np.hypot(positions[:, 0], positions[:, 1])
    ordered = np.sort(radii)
    return np.searchsorted(ordered[1:][np.diff(ordered) > _SAME_RADIUS], radii, side="right")


def _unsteered(design: Design, layout: LayoutFile, spec: Spec) -> Design:
    """A feed table holds each beam with its steering, and with the reversal of a difference beam."""
    assert layout.excitations is not None
    beams = spec.beams if len(layout.excitations) == len(spec.beams) else spec.beams[:1]
    weights = steering_about(design, beams).weights_for(design, layout.excitations[: len(beams)])
    return replace(design, weights=weights if len(beams) > 1 else weights[:, 0])
