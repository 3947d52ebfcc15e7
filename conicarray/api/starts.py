"""The designs that a caller hands in as starts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from conicarray.api.given_places import SAME_PLACE
from conicarray.model.design import Design, renumbered, ring_design
from conicarray.model.spec import Spec
from conicarray.pattern.steering import Steering, difference_axes
from conicarray.problem import Problem
from conicarray.strategies.starts.first_design import phased
from conicarray.support.arrays import Ints
from conicarray.support.errors import InputError
from conicarray.synthesis.found_symmetry import with_found_symmetry
from conicarray.synthesis.result import Result, listed_directions

# In wavelengths, or as a share of the largest weight.
_SAME = 1e-6


def checked_start(problem: Problem, given: Design | Result) -> Design:
    """Moved within the geometric limits, if it can be."""
    given = start_design(problem, given)
    if not isinstance(given, Design):
        raise InputError(f"start: expected a Design or a Result, not {type(given).__name__}")
    positions, weights, kinds = checked_arrays(given, problem.spec, "start")
    count = len(kinds)
    if (problem.masks.planar and np.ptp(positions[:, 2])) or (problem.placement.on_line and positions[:, 1].any()):
        raise InputError(
            f"start: the spec keeps the elements {'on the x axis' if problem.placement.on_line else 'in a plane'}"
        )
    rings = None if given.rings is None else np.unique(given.rings, return_inverse=True)[1]
    if (rings is None and problem.placement.on_rings) or (rings is not None and rings.shape != (count,)):
        raise InputError("start: `rings` must give the ring of each element")
    scale = np.abs(weights).max() if not problem.excitation.curved else 1.0
    design = Design(positions.astype(float), weights / scale + 0j, kinds.astype(np.int64), rings)
    if problem.placement.on_rings and not _evenly_filled(design):
        raise InputError('start: with layout = "rings", each ring must be a circle about the origin, evenly filled')
    for misfit in _misfits(problem, design):
        raise InputError(f"start: {misfit}")
    if problem.given is not None and not problem.placement.moving:
        design = replace(design, positions=problem.given.positions[_places(problem.given, design)])
    design = replace(design, pinned=_pinned(problem, design), subarrays=_subarrays(problem, design, given.subarrays))
    if problem.given is not None and problem.given.normals is not None:
        design = replace(design, normals=problem.given.normals[_places(problem.given, design)])
    design = problem.placement.symmetrised(design)
    phased(problem, design)  # Raises if the elements are dark in a beam's direction.
    return problem.within_limits(_with_allowed_weights(problem, design))


def checked_arrays(design: Design, spec: Spec, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The positions, weights and kinds of a caller's design. `name` is that of the argument."""
    positions, weights, kinds = np.array(design.positions), np.array(design.weights), np.array(design.kinds)
    count = kinds.size
    if positions.shape != (count, 3) or weights.shape not in ((count,), (count, len(spec.beams))) or kinds.ndim != 1:
        raise InputError(f"{name}: positions must be shaped (N, 3), kinds (N,), and weights (N,) or (N, beams)")
    if positions.dtype.kind not in "iuf" or weights.dtype.kind not in "iufc" or not np.isfinite(positions).all():
        raise InputError(f"{name}: positions must be finite real numbers, and weights numbers")
    if not np.isfinite(weights).all() or not weights.any():
        raise InputError(f"{name}: the weights must be finite, and not all zero")
    if kinds.dtype.kind not in "iu" or not 0 <= kinds.min() <= kinds.max() < len(spec.elements):
        raise InputError(f"{name}: kinds must be whole numbers from 0 to {len(spec.elements) - 1}")
    return positions, weights, kinds


def reduced_start(problem: Problem, given: Design, notes: list[str]) -> tuple[Problem, Design] | None:
    """With the real weights and the symmetry of a fresh run, if the design has them. Large problems need both."""
    found: list[str] = []
    reduced = with_found_symmetry(problem, found)
    try:
        first = checked_start(reduced, given)
    except InputError:
        return None
    notes += found
    return reduced, first


def _misfits(problem: Problem, design: Design) -> Iterator[str]:
    """Ways in which a design is not one that the spec describes, whatever a descent may do to it."""
    given, counting, count = problem.given, problem.counting, problem.keep or problem.count
    if not counting and count != len(design):
        yield f"has {len(design)} elements, but the spec has {count}"
    if given is None:
        return
    if not problem.placement.moving:
        places = _places(given, design)
        distances = np.linalg.norm(given.positions[places] - design.positions, axis=1)
        if distances.max() > SAME_PLACE:
            yield (
                f'element {distances.argmax()} is not at a position of the spec, whose layout is "fixed": '
                f"the nearest is {distances.max():.3g} wavelengths away"
            )
        if len(set(places.tolist())) < len(design):
            yield 'two elements are at the same position of the spec, whose layout is "fixed"'
        if not problem.chooses_types and (given.kinds[places] != design.kinds).any():
            yield "its element types are not those of array.elements"
        if problem.placement.weight_per_ring and given.rings is not None:
            pairs = set(
                zip(given.rings[places].tolist(), () if design.rings is None else design.rings.tolist(), strict=False)
            )
            if not len(pairs) == len(set(given.rings[places].tolist())) == len({ring for _, ring in pairs}):
                yield "`rings` must give the spec's ring of each element"
    elif not counting and not problem.chooses_types and sorted(given.kinds.tolist()) != sorted(design.kinds.tolist()):
        yield "its element types are not those of array.elements"
    if problem.placement.on_rings and not problem.placement.vary_counts:
        # Thinning may drop the centre.
        own, asked = (sorted(d.ring_counts[(d.plane[d.ring_leaders] != 0) | (not counting)]) for d in (design, given))
        if own != asked:
            yield "its rings do not have the counts of array.rings; vary_counts would allow that"


def _places(given: Design, design: Design) -> Ints:
    """For each element, the nearest of the given positions."""
    from scipy.spatial import KDTree  # Slow to import, and only a start needs it.

    return KDTree(given.positions).query(design.positions)[1]


def _evenly_filled(design: Design) -> bool:
    assert design.rings is not None
    for ring in (design.plane[design.rings == number] for number in np.unique(design.rings)):
        even = ring[0] * np.exp(2j * np.pi * np.arange(len(ring)) / len(ring))
        if np.abs(even[:, None] - ring).min(axis=1).max() > _SAME:
            return False
    return True


def _pinned(problem: Problem, design: Design) -> np.ndarray | None:
    if problem.given is None or problem.given.pinned is None:
        return None
    pins = problem.given.positions[problem.given.pinned]
    at_pins = np.linalg.norm(design.positions[:, None] - pins, axis=2) < _SAME
    if not at_pins.any(axis=0).all():
        raise InputError("start: has no element at one of the positions of limits.pinned")
    return at_pins.any(axis=1)


def _subarrays(problem: Problem, design: Design, own: Ints | None) -> Ints | None:
    """The spec's, unless it leaves a tiling to be chosen, which a start may then bring."""
    given, feed = problem.given, problem.spec.feed
    if own is not None and (np.shape(own) != (len(design),) or np.asarray(own).dtype.kind not in "iu"):
        raise InputError("start: `subarrays` must give the whole number of each element's subarray")
    if given is None or feed is None or not feed.subarray_keys or (feed.tiles and own is None):
        return None
    places = np.arange(len(design)) if problem.placement.moving else _places(given, design)
    if given.subarrays is not None:
        return renumbered(given.subarrays[places])
    assert own is not None and problem.tiling is not None
    if not problem.tiling.allows(places, renumbered(own)):
        raise InputError(f'start: its subarrays are not those of feed.tiles = "{feed.tiles}"')
    return renumbered(own)


def _with_allowed_weights(problem: Problem, design: Design) -> Design:
    """A result does not keep the scale of a caller's own kind of weights, so the nearest allowed ones are taken."""
    if problem.quantisation is not None:
        rounded = problem.quantisation.rounded(design)
        return problem.parametrization(rounded, moving=False).tied(rounded)
    excitation, first = problem.excitation, design
    if excitation.set_count == 1:
        first = replace(design, weights=design.weights_of(0))
    allowed = problem.parametrization(first, moving=False).tied(first)
    allowed = replace(allowed, weights=excitation.nearest(allowed.weights))
    if not excitation.curved and np.abs(allowed.weight_sets - design.weight_sets).max() > _SAME:
        if np.abs(excitation.nearest(first.weights) - first.weights).max() > _SAME:
            raise InputError(f'start: its weights are not "{excitation.name}", as the spec\'s are')
        raise InputError("start: its weights differ among elements or beams that the spec ties together")
    return allowed


def start_design(problem: Problem, start: Design | Result) -> Design:
    """As it was given."""
    return _design_of(problem, start) if isinstance(start, Result) else start


def _design_of(problem: Problem, result: Result) -> Design:
    names = problem.spec.element_names
    if len(names) > 1 and (unknown := set(result.element_names) - set(names)):
        raise InputError(f"start: the spec has no element type {min(unknown)!r}")
    kinds = np.array([names.index(name) if len(names) > 1 else 0 for name in result.element_names])
    rings = None
    if (table := result.rings) is not None:
        radii, turns = table["radii"], np.radians(table.get("rotations_deg") or np.zeros(len(table["radii"])))
        even = ring_design(table["counts"], radii, turns, table.get("center", True))
        assert even.rings is not None
        rings = even.rings[np.abs((result.positions[:, :2] @ [1, 1j])[:, None] - even.plane).argmin(axis=1)]
    design = Design(result.positions, result.weights, kinds, rings, subarrays=result.subarrays)
    steering, beams = problem.antenna.steering, listed_directions(result.beams, result.spec)
    axes = difference_axes(beam.get("difference") for beam in result.spec.get("beams") or [{}])
    if np.array_equal(beams, steering.beams) and np.array_equal(axes, steering.axes):
        return fed_like(design, result, steering)
    # For other beams it is the taper that carries over, without the reversal of a difference beam.
    signs = Steering(beams, axes, complex(design.plane.mean())).signs(design)
    return replace(design, weights=result.weights * signs[:, 0])


def fed_like(design: Design, result: Result, steering: Steering) -> Design:
    """With the result's subarrays, and the weights that give its excitations: one set, if that does."""
    design = replace(design, subarrays=result.subarrays)
    weights = steering.weights_for(design, result.excitations)
    if np.abs(weights - weights[:, :1]).max() > 1e-9:
        return replace(design, weights=weights)
    return replace(design, weights=result.weights * steering.signs(design)[:, 0])
