"""What each part of a spec preserves. A problem has a property only if every one of its parts declares it.

A key that is not listed here declares nothing, so it costs speed and proofs, and never truth.
"""

from collections.abc import Iterator
from dataclasses import fields
from enum import Flag, auto
from typing import NamedTuple

from conicarray.model.spec import Limits, Spec
from conicarray.pattern.antenna import Antenna
from conicarray.pattern.scenario import point_symmetric


class Property(Flag):
    """Of a part of the problem, with the elements' patterns alike in the beams."""

    NONE = 0
    # It is convex in the variables.
    CONVEX = auto()
    # It is convex in the weights and unchanged when they are conjugated, which mirrors the pattern about broadside.
    CONJUGATE_SYMMETRIC = auto()
    # With a choice of candidates held, it is convex in the weights, and leaving one out is the same as a zero weight.
    SUBSET_INDEPENDENT = auto()
    # The smooth models of search and thinning hold it, and need no conic steps.
    SMOOTH = auto()
    ALL = CONVEX | CONJUGATE_SYMMETRIC | SUBSET_INDEPENDENT | SMOOTH


class Part(NamedTuple):
    """`name` is the spec's key, for notes and errors."""

    name: str
    properties: Property


_CONVEX_IN_WEIGHTS = Property.CONVEX | Property.CONJUGATE_SYMMETRIC
# Limits of length bind only what moves, and the layout's own part answers for that.
_LIMITS = dict.fromkeys(("min_spacing", "max_radius", "box", "keep_out", "pinned", "symmetry"), Property.ALL) | {
    "max_scan_loss_db": Property.ALL,
    "min_directivity_dbi": _CONVEX_IN_WEIGHTS | Property.SUBSET_INDEPENDENT,
    # Measured against the best weights of the elements that are built.
    "max_taper_loss_db": _CONVEX_IN_WEIGHTS,
    # Each step holds it in fixed directions, which is convex but stricter. The proof leaves those rows out.
    "max_beamwidth_deg": _CONVEX_IN_WEIGHTS,
}
_OBJECTIVES = {
    "peak_sidelobe": Property.ALL,
    "elements": Property.ALL,
    "mean_sidelobe": _CONVEX_IN_WEIGHTS,
    "inverse_directivity": _CONVEX_IN_WEIGHTS,
}
_WEIGHTS = {"uniform": ~Property.CONVEX, "nonnegative": Property.ALL, "real": Property.ALL, "complex": Property.ALL}
_REFERENCES = {"each_beam": Property.ALL, "first_beam": Property.ALL, "beam_direction": ~Property.SMOOTH}


def parts_of(spec: Spec, antenna: Antenna, planar: bool) -> Iterator[Part]:
    synthesis, limits = spec.synthesis, spec.limits
    yield Part("synthesis.layout", Property.ALL if synthesis.layout == "fixed" else Property.SMOOTH)
    yield Part("synthesis.weights", _WEIGHTS.get(synthesis.weights, Property.NONE))
    yield Part(f'minimize = "{synthesis.minimize}"', _OBJECTIVES.get(synthesis.minimize, Property.NONE))
    yield Part(f'reference = "{synthesis.reference}"', _REFERENCES.get(synthesis.reference, Property.NONE))
    if len(spec.elements) > 1 and (spec.array is None or spec.array.elements is None):
        yield Part("a choice of element types", ~Property.CONVEX)
    if spec.coupling is not None:
        yield Part("[coupling]", Property.CONVEX)
    mirrored = planar and antenna.point_symmetric and spec.polarization is None
    if not mirrored or any(beam.direction() != (0, 0) for beam in spec.beams):
        yield Part("the elements and the beams", ~Property.CONJUGATE_SYMMETRIC)
    for mask in spec.mask:
        if mask.min_db is not None:
            yield Part("min_db", Property.NONE)
        elif not point_symmetric(mask):
            yield Part("mask", ~Property.CONJUGATE_SYMMETRIC)
    # With several types or equal weights, the norm's scale follows the choice.
    one_scale = len(spec.elements) == 1 and synthesis.weights != "uniform"
    norm = _CONVEX_IN_WEIGHTS | (Property.SUBSET_INDEPENDENT if one_scale else Property.NONE)
    declared = _LIMITS | {"max_weight_norm": norm}
    for key in (entry.name for entry in fields(Limits) if getattr(limits, entry.name) != entry.default):
        yield Part(f"limits.{key}", declared.get(key, Property.NONE))
    if spec.tolerances is not None and spec.tolerances.margin_sigmas > 0:
        yield Part("tolerances.margin_sigmas", norm)
