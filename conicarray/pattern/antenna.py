"""From a spec's element types and coupling model to the fields of any design."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from conicarray.coupling.checks import require_between
from conicarray.coupling.differences import DifferenceSlopes
from conicarray.coupling.selection import coupling_solver
from conicarray.model.design import Design, given_design, planar_design
from conicarray.model.embedded import CouplingSolver, EmbeddedPatterns, PositionSlopes
from conicarray.model.shape_rules import is_spherical
from conicarray.model.sources import SourceMap, sources_of
from conicarray.model.spec import Spec
from conicarray.model.units import parse_frequency
from conicarray.model.validation import frequency_ratios
from conicarray.pattern.coverage import PartialTable, partial_table
from conicarray.pattern.directions import beam_direction
from conicarray.pattern.elements import AnalyticRadiator, FunctionRadiator, Radiator, VectorRadiator
from conicarray.pattern.field import Field
from conicarray.pattern.orientation import LOCAL_POLARIZATION, OrientedRadiator
from conicarray.pattern.steering import Steering, difference_axes
from conicarray.support.arrays import Floats
from conicarray.support.errors import InputError, naming

Fields = tuple[Field, ...]

_EMBEDDED = "a pattern for each element"


class Antenna:
    """Makes a `Field` per working frequency. With coupling, that is a full-wave analysis of the layout."""

    def __init__(self, spec: Spec):
        self._spec = spec
        self.ratios, self.polarization = frequency_ratios(spec), spec.polarization
        self.coupling, self.steering = coupling_solver(spec), _steering(spec, self.ratios)
        self.source_map: SourceMap | None = None if spec.array is None else spec.array.sources
        models, self.spherical = {element.model for element in spec.elements}, is_spherical(spec)
        self.isotropic = self.coupling is None and models == {"isotropic"}
        # Real and the same at φ and φ + 180°, in the total field.
        self._oriented = spec.array is not None and spec.array.conformal_key is not None and not self.isotropic
        self.point_symmetric = (self.coupling is None and not self._oriented) and (
            models <= {"isotropic", "cosine", "circular_aperture"} or (models == {"dipole"} and len(spec.elements) == 1)
        )
        self.circular = self.point_symmetric and "dipole" not in models
        upright_wires = self.point_symmetric and spec.elements[0].axis == "z" and spec.polarization not in ("x", "y")
        # The magnitudes of the patterns are the same at every φ.
        self._axial = self.circular or upright_wires
        self.weakens_off_broadside = self.circular and len(spec.elements) == 1 and models <= {"isotropic", "cosine"}
        # Fitting a table at a frequency is slow, so it is done once.
        self._tables = {
            (index, ratio): _at_ratio(spec, index, ratio)
            for index, element in enumerate(spec.elements)
            for ratio in self.ratios
            if self.coupling is None and hasattr(element.pattern, "far_field")
        }
        self._sufficient: set[PartialTable] = set()
        # The last at each frequency, since a step that is rejected is tried again from the same layout.
        self._slopes: dict[float, tuple[Radiator, list[int], PositionSlopes | None]] = {}

    def is_column(self, design: Design) -> bool:
        """It stands on a line along z, and radiates the same at every φ."""
        return self._axial and not np.ptp(design.positions[:, :2], axis=0).any()

    def for_beams_of(self, spec: Spec) -> "Antenna":
        """The same elements, for a spec with other beams or another feed."""
        other = copy.copy(self)
        other.steering, other.spherical = _steering(spec, self.ratios), is_spherical(spec)
        return other

    def fields(self, design: Design, known: Fields | None = None) -> Fields:
        """`known` fields lend their patterns if the layout is the same."""
        positions, weights = (
            np.ascontiguousarray(design.positions, float),
            np.ascontiguousarray(design.weights, complex),
        )
        if positions is not design.positions or weights is not design.weights:
            design = replace(design, positions=positions, weights=weights)
        sources, old = sources_of(design, self.source_map), None if known is None else known[0].design
        if known and old and np.array_equal(old.positions, design.positions) and (old.kinds == design.kinds).all():
            return tuple(self.field(design, each.ratio, each.radiators, each.per_element, sources) for each in known)
        return tuple(self.field(design, ratio, *self._radiators(sources, ratio), sources) for ratio in self.ratios)

    def field(
        self,
        design: Design,
        ratio: float,
        radiators: Sequence[Radiator],
        per_element: bool = False,
        sources: Design | None = None,
    ) -> Field:
        """With these element patterns, behind the feed's steering."""
        if self.steering.is_plain(design):
            return Field(
                design if sources is None else sources, ratio, radiators, per_element, design, None, self.spherical
            )
        weights = np.ascontiguousarray((design.weight_sets * self.steering.factors(design, ratio)).T)
        return Field(
            replace(design, weights=weights[0]), ratio, radiators, per_element, design, weights, self.spherical
        )

    def position_slopes(self, field: Field, axes: list[int]) -> PositionSlopes | None:
        """Of a coupled field, along x (0), y (1) or both. None if the solver gives none."""
        radiator, last = field.radiators[0], self._slopes.get(field.ratio)
        if last is None or last[0] is not radiator or last[1] != axes:
            assert isinstance(radiator, VectorRadiator)
            last = self._slopes[field.ratio] = radiator, axes, self._new_slopes(field, radiator.patterns, axes)
        return last[2]

    def _new_slopes(self, field: Field, patterns: EmbeddedPatterns, axes: list[int]) -> PositionSlopes | None:
        if hasattr(patterns, "position_slopes"):
            return patterns.position_slopes(axes)
        solver, ratio = self.coupling, field.ratio
        if solver is None or (step := getattr(solver, "difference_step", None)) is None:
            return None
        require_between("coupling.solver: difference_step", step, 1e-9, 0.05, " wavelengths")

        def analysed(positions: Floats) -> EmbeddedPatterns:
            design = replace(field.sources, positions=positions / ratio)
            return _analysed(solver, design, ratio, len(self._spec.elements) > 1)

        return DifferenceSlopes(analysed, patterns, ratio * field.sources.positions, ratio * step, axes)

    @cached_property
    def lone_fields(self) -> Fields:
        """Fields whose `gains` are those of an element of each type that stands alone."""
        lone, kinds = planar_design(np.zeros(1, complex)), range(len(self._spec.elements) if self.coupling else 1)
        each = [replace(lone, kinds=np.array([kind])) for kind in kinds]
        return tuple(Field(lone, f, [r for one in each for r in self._radiators(one, f)[0]]) for f in self.ratios)

    def bare_fields(self, given: Design | None) -> Fields:
        """Fields with the pattern of every element that a design may have, and no coupling."""
        if given is None or not self._oriented:
            return self.lone_fields
        count = len(self._spec.elements)
        every = given.take(np.tile(np.arange(len(given)), count))
        return self.fields(replace(every, kinds=np.arange(count).repeat(len(given)), subarrays=None))

    def _radiators(self, design: Design, ratio: float) -> tuple[list[Radiator], bool]:
        """Also whether each element has a pattern of its own."""
        if self.isotropic:
            return [], False
        oriented = self._oriented and design.normals is not None
        polarization = LOCAL_POLARIZATION if oriented else self.polarization
        if self.coupling is not None:
            analysed = _analysed(self.coupling, design, ratio, len(self._spec.elements) > 1)
            radiators: list[Radiator] = [self._vector(analysed, len(design), "coupling.solver", polarization)]
        else:
            radiators = [self._radiator(k, ratio, len(design), polarization) for k in range(len(self._spec.elements))]
        probe = np.zeros(1, complex), np.ones(1)
        per_element = [r for r in radiators if isinstance(r, VectorRadiator) and len(r.gains(*probe)) > 1]
        if per_element and self.coupling is None:
            check_own_layout(self._spec, per_element[0].owner)
        if oriented and design.normals is not None and self._spec.array is not None:
            return [
                OrientedRadiator(radiators, design.kinds, design.normals, self._spec.array.upright, self.polarization)
            ], True
        return radiators, bool(per_element)

    def _radiator(self, index: int, ratio: float, count: int, polarization: str | None) -> Radiator:
        element = self._spec.elements[index]
        if (index, ratio) in self._tables:
            return self._vector(self._tables[index, ratio], count, f"elements[{index}]", polarization)
        if element.pattern is None:
            return AnalyticRadiator(element, ratio, polarization)
        return FunctionRadiator(element, polarization)

    def _vector(self, patterns: EmbeddedPatterns, count: int, owner: str, polarization: str | None) -> VectorRadiator:
        if not isinstance(patterns, EmbeddedPatterns):
            raise InputError(f"{owner}: patterns need far_field and half_space, which {type(patterns).__name__} lacks")
        self._check_s_matrix(getattr(patterns, "s_matrix", None), count, owner)
        partial = partial_table(patterns)
        if partial is not None and partial not in self._sufficient:
            partial.check(self._spec)
            self._sufficient.add(partial)
        return VectorRadiator(patterns, polarization, count, owner, partial)

    def _check_s_matrix(self, scattering: ArrayLike | None, count: int, owner: str) -> None:
        if scattering is None:
            if self._spec.limits.max_active_reflection_db is not None:
                raise InputError(f"limits.max_active_reflection_db: the patterns of {owner} have no s_matrix")
            return
        if self.coupling is None:
            check_own_layout(self._spec, owner, "an S-matrix")
        if np.shape(scattering) != (count, count):
            raise InputError(f"{owner}: s_matrix is shaped {np.shape(scattering)} for {count} elements")
        if np.asarray(scattering).dtype.kind not in "fciu" or not np.isfinite(scattering).all():
            raise InputError(f"{owner}: s_matrix holds a value that is not a finite number")


def _steering(spec: Spec, ratios: tuple[float, ...]) -> Steering:
    axes = difference_axes(beam.difference for beam in spec.beams)
    given = given_design(spec) if axes.any() else None
    by_phase = spec.feed is not None and spec.feed.steering == "phase" and ratios != (1.0,)
    beams = np.array([beam_direction(beam) for beam in spec.beams])
    return Steering(beams, axes, 0j if given is None else complex(given.plane.mean()), by_phase)


def check_own_layout(spec: Spec, owner: str, what: str = _EMBEDDED) -> None:
    """Such data hold only for the layout that they came from."""
    if len(spec.elements) > 1:
        raise InputError(f"{owner}: {what} cannot be combined with further element types")
    if spec.array is not None and (key := spec.array.conformal_key) and what == _EMBEDDED:
        raise InputError(f"{owner}: {what} is already in the array's own frame, so it cannot be combined with {key}")
    chosen = spec.array is None or spec.array.count is not None
    if chosen or spec.synthesis.layout != "fixed" or spec.synthesis.minimize == "elements" or spec.synthesis.keep:
        raise InputError(
            f"{owner}: {what} holds only for the layout that it came from, so it needs those "
            'positions in [array], layout = "fixed" and every element kept'
        )


def _at_ratio(spec: Spec, index: int, ratio: float) -> EmbeddedPatterns:
    patterns = spec.elements[index].pattern
    if hasattr(patterns, "at_frequency") and spec.frequency is not None:
        with naming(f"elements[{index}]"):
            return patterns.at_frequency(ratio * parse_frequency(spec.frequency))
    if ratio != 1:
        raise InputError("frequencies: tabulated patterns need the design `frequency` and a table at each one")
    return patterns


def _analysed(solver: CouplingSolver, design: Design, ratio: float, several_types: bool) -> EmbeddedPatterns:
    types = {"kinds": design.kinds.copy()} if several_types else {}
    return solver.embedded_patterns(design.positions.copy(), ratio, **types)
