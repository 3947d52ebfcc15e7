"""A spec made ready for embedding, and the designs that a caller hands in."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from conicarray.api.synthesize import SpecLike, as_spec, problem_of
from conicarray.geometry.repair import repaired
from conicarray.model.design import Design, ring_design
from conicarray.model.spec import Spec
from conicarray.optimizers.run import RunContext
from conicarray.parametrization.symmetry import symmetrised
from conicarray.parametrization.variables import Parametrization
from conicarray.problem import Problem
from conicarray.strategies.starts.first_design import SHAKES, phased
from conicarray.support.arrays import Floats
from conicarray.support.errors import InputError
from conicarray.synthesis.plan import prepared_start
from conicarray.synthesis.result import Result

# In wavelengths, or as a share of the largest weight.
_SAME = 1e-6


@dataclass(frozen=True, eq=False)
class PreparedSpec:
    """`given` is the spec as it was written, and `notes` are the choices made in reading it."""

    given: Spec
    problem: Problem
    notes: tuple[str, ...]

    def new_run(self, **options: object) -> RunContext:
        """`options` are those of `RunContext`; a solver among them replaces the spec's."""
        synthesis = self.given.synthesis
        solver = options.pop("solver", None) or synthesis.solver
        run = RunContext(solver, time_limit_s=synthesis.time_limit_s, **options)  # type: ignore[arg-type]
        run.notes += self.notes
        return run

    def with_every_weight(self) -> "PreparedSpec":
        """Real weights do as well as complex ones in some specs, but no longer once a caller has added to them."""
        problem = copy.copy(self.problem)
        problem.use_weights(problem.spec.synthesis.weights)
        return replace(self, problem=problem)

    def start(self, given: Design | Result | None, run: RunContext) -> Design:
        """The caller's design or else the spec's own start, within the geometric limits if it can be brought there."""
        problem = self.problem
        if given is not None:
            return self.within_limits(_checked(problem, given))
        if problem.spec.synthesis.minimize == "elements":
            raise InputError('synthesis.minimize: "elements" is not one descent, so it needs a `start` to work on')
        return prepared_start(problem, run)

    def within_limits(self, design: Design) -> Design:
        problem = self.problem
        return repaired(
            design, problem.parametrization(design), problem.geometry, shakes=SHAKES, seed=problem.spec.synthesis.seed
        )


def job_of(spec: SpecLike) -> PreparedSpec:
    given, notes = as_spec(spec), list[str]()
    problem = problem_of(given, notes)
    return PreparedSpec(given, problem, tuple(notes))


def variables(parametrization: Parametrization, base: Design, design: Design) -> Floats:
    """The inverse of `freedom.applied(base, ·)`. An element's two moves are at right angles."""
    x, moving = parametrization.start(design), parametrization.move_columns >= 0
    along = (parametrization.moves.conj() * (design.plane - base.plane)[:, None]).real
    x[parametrization.move_columns[moving]] = along[moving] / np.abs(parametrization.moves[moving]) ** 2
    return x


def copied(design: Design) -> Design:
    """What a caller does with the copy cannot reach the loop."""
    return copy.deepcopy(design)


def _checked(problem: Problem, given: Design | Result) -> Design:
    if isinstance(given, Result):
        given = _design_of(problem, given)
    if not isinstance(given, Design):
        raise InputError(f"start: expected a Design or a Result, not {type(given).__name__}")
    positions, weights, kinds = np.array(given.positions), np.array(given.weights), np.array(given.kinds)
    count, spec = weights.size, problem.spec
    if positions.shape != (count, 3) or weights.ndim != 1 or kinds.shape != (count,):
        raise InputError("start: positions must be shaped (N, 3), and weights and kinds (N,)")
    if positions.dtype.kind not in "iuf" or weights.dtype.kind not in "iufc" or not np.isfinite(positions).all():
        raise InputError("start: positions must be finite real numbers, and weights numbers")
    if not np.isfinite(weights).all() or not weights.any():
        raise InputError("start: the weights must be finite, and not all zero")
    if kinds.dtype.kind not in "iu" or not 0 <= kinds.min() <= kinds.max() < len(spec.elements):
        raise InputError(f"start: kinds must be whole numbers from 0 to {len(spec.elements) - 1}")
    if (problem.planar and np.ptp(positions[:, 2])) or (problem.on_line and positions[:, 1].any()):
        raise InputError(f"start: the spec keeps the elements {'on the x axis' if problem.on_line else 'in a plane'}")
    rings = None if given.rings is None else np.unique(given.rings, return_inverse=True)[1]
    if (rings is None and spec.synthesis.layout == "rings") or (rings is not None and rings.shape != (count,)):
        raise InputError("start: `rings` must give the ring of each element")
    design = Design(positions.astype(float), weights / np.abs(weights).max() + 0j, kinds.astype(np.int64), rings)
    if spec.synthesis.layout == "rings" and not _evenly_filled(design):
        raise InputError('start: with layout = "rings", each ring must be a circle about the origin, evenly filled')
    for misfit in _misfits(problem, design):
        raise InputError(f"start: {misfit}")
    design = replace(design, pinned=_pinned(problem, design))
    if spec.limits.symmetry is not None:
        design = symmetrised(design, spec.limits.symmetry)
    phased(problem, design)  # Raises if the elements are dark in a beam's direction.
    return _with_allowed_weights(problem, design)


def _misfits(problem: Problem, design: Design) -> Iterator[str]:
    """Ways in which a design is not one that the spec describes, whatever a descent may do to it."""
    spec, given = problem.spec, problem.given
    counting = spec.synthesis.minimize == "elements"
    count = len(given) if given is not None else None if spec.array is None else spec.array.count
    if not counting and count != len(design):
        yield f"has {len(design)} elements, but the spec has {count}"
    if given is None:
        return
    if spec.synthesis.layout == "fixed":
        from scipy.spatial import KDTree  # Slow to import, and only a start needs it.

        distances, places = KDTree(given.positions).query(design.positions)
        if distances.max() > _SAME or len(set(places.tolist())) < len(design):
            yield f'element {distances.argmax()} is not at a position of the spec, whose layout is "fixed"'
        if not problem.chooses_types and (given.kinds[places] != design.kinds).any():
            yield "its element types are not those of array.elements"
        if problem.weight_per_ring and given.rings is not None:
            pairs = set(
                zip(given.rings[places].tolist(), () if design.rings is None else design.rings.tolist(), strict=False)
            )
            if not len(pairs) == len(set(given.rings[places].tolist())) == len({ring for _, ring in pairs}):
                yield "`rings` must give the spec's ring of each element"
    elif not counting:
        if not problem.chooses_types and sorted(given.kinds.tolist()) != sorted(design.kinds.tolist()):
            yield "its element types are not those of array.elements"
        if spec.synthesis.layout == "rings" and not spec.synthesis.vary_counts:
            assert given.rings is not None and design.rings is not None
            if sorted(np.bincount(given.rings).tolist()) != sorted(np.bincount(design.rings).tolist()):
                yield "its rings do not have the counts of array.rings; vary_counts would allow that"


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


def _with_allowed_weights(problem: Problem, design: Design) -> Design:
    parametrization = problem.parametrization(design)
    allowed = parametrization.applied(design, parametrization.start(design))
    if problem.weights == "uniform":
        allowed = replace(design, weights=np.ones(len(design), complex))
    if np.abs(allowed.weights - design.weights).max() > _SAME:
        raise InputError(
            f'start: its weights are not "{problem.weights}", or differ among elements that a ring or a symmetry ties'
        )
    return allowed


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
    return Design(result.positions, result.weights, kinds, rings)
