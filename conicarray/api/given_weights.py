"""How a design that is handed in for analysis feeds each beam. Nothing is rounded, tied or reversed."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from conicarray.api.starts import checked_arrays
from conicarray.io.feeds import read_feeds
from conicarray.io.layouts import LayoutFile
from conicarray.io.results import has_own_beams, load_result
from conicarray.model.design import Design
from conicarray.model.spec import Beam, Spec
from conicarray.pattern.directions import beam_direction
from conicarray.pattern.steering import Steering, difference_axes
from conicarray.support.arrays import Complexes
from conicarray.support.errors import InputError
from conicarray.synthesis.result import Result, listed_directions

# In uv, and as a share of the largest weight.
_SAME = 1e-9


def layout_of(result: Result, spec: Spec) -> LayoutFile:
    """A result's beams are its own only in the directions that they were made for."""
    layout = LayoutFile(
        result.positions, result.weights, result.element_names, (), subarrays=result.subarrays, normals=result.normals
    )
    if not has_own_beams(result):
        return layout
    own, asked = listed_directions(result.beams, result.spec), _directions(spec)
    if len(own) == len(asked) and np.abs(own - asked).max() < _SAME:
        return replace(layout, excitations=result.excitations)
    note = (
        f"The design has {len(own)} beams of its own, which are not those asked for; the first one's weights are used."
    )
    return replace(layout, notes=(note,))


def steering_about(design: Design, beams: Sequence[Beam]) -> Steering:
    """With difference beams parted at the middle of this design."""
    directions = np.array([beam_direction(beam) for beam in beams])
    return Steering(directions, difference_axes(beam.difference for beam in beams), complex(design.plane.mean()))


def layout_of_design(design: Design, spec: Spec) -> LayoutFile:
    """A design's weights lack the steering and the reversal, which are those of the spec's beams."""
    checked_arrays(design, spec, "layout")
    steering, names = steering_about(design, spec.beams), spec.element_names
    return LayoutFile(
        design.positions.astype(float),
        design.weights_of(0) * steering.signs(design)[:, 0] + 0j,
        tuple(names[int(kind)] for kind in design.kinds),
        (),
        excitations=steering.excitations(design) if design.weights.ndim > 1 else None,
        subarrays=design.subarrays,
        normals=design.normals,
    )


def with_further_beams(layout: LayoutFile, path: Path, spec: Spec) -> LayoutFile:
    """An elements.csv holds the first beam, and the feeds.csv beside it holds them all."""
    if path.name.casefold() != "elements.csv" or layout.weights is None or layout.steered or len(spec.beams) == 1:
        return layout
    if path.with_name("result.json").exists():
        try:
            whole = layout_of(load_result(path.with_name("result.json")), spec)
        except InputError:
            if _has_own_beams(spec):
                raise
            return layout
        return replace(layout, excitations=whole.excitations, notes=layout.notes + whole.notes)
    if not (_has_own_beams(spec) and path.with_name("feeds.csv").exists()):
        return layout
    design = Design(layout.positions, layout.weights, np.zeros(len(layout.weights), int), subarrays=layout.subarrays)
    first = Steering(_directions(spec)[:1], np.zeros(1, complex)).excitations(design)[0]
    return replace(
        layout, excitations=read_feeds(path.with_name("feeds.csv"), design.positions, first, len(spec.beams))
    )


def with_weights(layout: LayoutFile, weights: ArrayLike | None, spec: Spec) -> LayoutFile:
    """With checked `weights`, the caller's or else its own; and `excitations` only if those are what is to be used."""
    count, beams, notes = len(layout.positions), len(spec.beams), layout.notes
    given = weights if weights is not None else layout.weights if layout.excitations is None else layout.excitations
    try:
        values = np.ones(count, complex) if given is None else np.array(given, complex)
    except (TypeError, ValueError):
        values = np.empty(0)
    one_set = spec.scan is not None or (spec.array is not None and spec.array.sources is not None)
    if weights is None and values.ndim == 2 and len(values) > 1 and (one_set or len(values) != beams):
        notes += (f"Of the {len(values)} beams in the design, only the first is used; a spec may list them all.",)
        values = values[:1]
    elif weights is not None and values.ndim == 2 and (len(values) != beams or (one_set and beams > 1)):
        values = np.empty(0)
    if values.ndim not in (1, 2) or values.shape[-1] != count or not np.isfinite(values).all():
        values = np.zeros(1)
    if not values.any(axis=-1).all():
        rows = "" if one_set and beams > 1 else f"; or such a row for each listed beam, shaped ({beams}, {count})"
        raise InputError(f"weights: expected {count} finite numbers, not all zero{rows}")
    values = values / np.abs(values).max(axis=-1, keepdims=True)
    if values.ndim == 1 or len(values) < beams:
        notes += _one_set_notes(spec)
    excitations = values if values.ndim == 2 else None
    return replace(layout, weights=np.atleast_2d(values)[0], excitations=excitations, notes=notes)


def fed_as_given(design: Design, layout: LayoutFile, steering: Steering) -> Design:
    """With the weights that this feed turns into the layout's own. So they undo a difference beam's reversal."""
    excitations, signs = layout.excitations, steering.signs(design)
    if excitations is None:
        assert layout.weights is not None
        weights = layout.weights[:, None] * signs
    else:
        weights = steering.weights_for(design, excitations)
        weights = weights if len(excitations) > 1 else weights[:, :1] * signs[:, :1] * signs
    return replace(design, weights=weights[:, 0] if np.abs(weights - weights[:, :1]).max() < _SAME else weights)


def _one_set_notes(spec: Spec) -> tuple[str, ...]:
    notes = ["The design has one set of weights, which is steered to every beam."] * _has_own_beams(spec)
    if len({beam.difference for beam in spec.beams}) > 1:
        notes.append("No half of the array is reversed for a difference beam; give each beam's excitation.")
    return tuple(notes)


def _has_own_beams(spec: Spec) -> bool:
    shifters = spec.feed is not None and spec.feed.phase_bits is not None
    return len(spec.beams) > 1 and (spec.synthesis.beam_weights != "shared" or shifters)


def _directions(spec: Spec) -> Complexes:
    return np.array([beam_direction(beam) for beam in spec.beams])
