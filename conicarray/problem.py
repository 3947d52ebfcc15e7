"""Everything that follows from a spec before any solving."""

from dataclasses import replace

import numpy as np

from conicarray.geometry.limits import Geometry
from conicarray.model.design import Design, given_design
from conicarray.model.properties import Property, parts_of
from conicarray.model.spec import Spec
from conicarray.parametrization.symmetry import orbits
from conicarray.parametrization.variables import Parametrization, grouped, ring_moves
from conicarray.pattern.antenna import Antenna, Fields
from conicarray.pattern.evaluation import Evaluation, evaluate, has_margin
from conicarray.pattern.peaks import DESCENT, VERIFY
from conicarray.pattern.scenario import Role, Scenario
from conicarray.pattern.worst_beams import worse_beams
from conicarray.support.arrays import Ints
from conicarray.support.errors import InputError
from conicarray.terms.objectives import goal_of

# Variables in one step. Its matrix is dense in them, so memory grows with their square.
MAX_VARIABLES = 10_000


class Problem:
    """A checked spec, in wavelengths and with its files read, and the objects that work on its designs.

    `scenario` skips what symmetry repeats; `full_scenario`, for verification, assumes nothing of the design.
    """

    def __init__(self, spec: Spec, antenna: Antenna | None = None):
        self.spec, self.given = spec, given_design(spec)
        self.antenna = antenna or Antenna(spec)
        self.objective = goal_of(spec)
        self.planar = self.given is None or not np.ptp(self.given.positions[:, 2])
        self.on_line = self._on_line()
        self._check_given()
        self.geometry = Geometry(spec, self.on_line)
        self.full_scenario = Scenario(spec, self.antenna, self.planar).checked()
        self._parts = tuple(parts_of(spec, self.antenna, self.planar))
        # Conjugate weights then do as well as a design's own, and by convexity so does their mean, which is real.
        mirrored = not self.lacking(Property.CONJUGATE_SYMMETRIC)
        self.use_weights("real" if mirrored and spec.synthesis.weights == "complex" else spec.synthesis.weights)

    def lacking(self, wanted: Property) -> list[str]:
        """The parts of the spec that do not declare a property. It holds if there are none."""
        return list(dict.fromkeys(part.name for part in self._parts if wanted not in part.properties))

    def use_weights(self, weights: str) -> None:
        spec, full = self.spec, self.full_scenario
        self.weights, self.scenario = weights, full
        if spec.synthesis.grid_step is None:
            self.scenario = replace(full, real_weights=weights != "complex", symmetry=spec.limits.symmetry)
        # One beam can be aimed exactly, by weights that are free to take any phase.
        free = weights == "complex" and spec.limits.symmetry is None and not self.weight_per_ring
        alone = len(full.beams) == len(self.antenna.ratios) == 1 and spec.synthesis.minimize != "elements"
        if spec.synthesis.reference == "beam_direction" and free and alone:
            self.scenario = replace(self.scenario, aiming=True)

    def parametrization(self, design: Design) -> Parametrization:
        """What the spec lets a step change."""
        parametrization = self.moving_freedom(design)
        parametrization = parametrization.without_moves() if self.spec.synthesis.layout == "fixed" else parametrization
        if parametrization.width > MAX_VARIABLES:
            raise InputError(
                f"array: {len(design):,} elements give {parametrization.width:,} variables; the limit is {MAX_VARIABLES:,}: "
                "use rings, a symmetry or fewer elements"
            )
        return parametrization

    def moving_freedom(self, design: Design) -> Parametrization:
        """The same, with a fixed layout treated as free."""
        as_rings = self.spec.synthesis.layout == "rings"
        groups, moves = orbits(design, self.spec.limits.symmetry, self.on_line)
        ports = design.rings if design.rings is not None and self.weight_per_ring else groups
        if as_rings:
            assert design.rings is not None
            groups, moves = design.rings, ring_moves(design)
        return replace(grouped(design, groups, moves, ports, self.weights), follows_rings=as_rings)

    @property
    def weight_per_ring(self) -> bool:
        synthesis = self.spec.synthesis
        return synthesis.ring_weights == "per_ring" or (synthesis.layout == "rings" and synthesis.ring_weights is None)

    @property
    def searches(self) -> bool:
        return self.spec.synthesis.search_s is not None or self.spec.synthesis.search_rounds is not None

    @property
    def closing_evaluations(self) -> int:
        """About what verifying and reporting the final design takes, in quick evaluations of it."""
        return 15 if self.spec.scan is None else 25

    @property
    def chooses_types(self) -> bool:
        return len(self.spec.elements) > 1 and (self.spec.array is None or self.spec.array.elements is None)

    def type_groups(self, design: Design) -> Ints:
        """The sets of elements that must be of one type."""
        if design.rings is not None and (self.weight_per_ring or self.spec.synthesis.layout == "rings"):
            return design.rings
        return orbits(design, self.spec.limits.symmetry, self.on_line)[0]

    def evaluate(self, design: Design, known: Fields | None = None) -> Evaluation:
        """The quick look that steers a descent."""
        return evaluate(self.scenario, self.antenna.fields(design, known), self.spec.synthesis.grid_step or DESCENT)

    def verify(self, found: Evaluation) -> Evaluation:
        """The denser look that every reported figure comes from."""
        extra = found.scenario.extra_beams
        return evaluate(self.full_scenario.with_beams(extra), found.fields, VERIFY)

    def verified(self, found: Evaluation) -> Evaluation:
        """The same, once any worse beams of a sector have been added."""
        beams = [*found.scenario.extra_beams, *worse_beams(found)]
        return evaluate(self.full_scenario.with_beams(beams), found.fields, VERIFY)

    def is_convex(self, found: Evaluation) -> bool:
        """Every field is linear in the weights, and every 0 dB is one linear function of them."""
        if self.lacking(Property.CONVEX):
            return False
        field = found.fields[0]
        # Where patterns differ, complex weights can still give one beam any phase, if all are polarised alike in it.
        one_reference = len(found.references) == 1 and not self.scenario.sector and self.weights == "complex"
        scalar = (
            np.linalg.matrix_rank(field.gains(found.reference_points, self.scenario.channel)[:, :, 0], rtol=1e-6) == 1
        )
        return field.group_count == 1 or (one_reference and scalar and not has_margin(self.scenario, Role.UPPER))

    def is_provable(self, found: Evaluation) -> bool:
        """A step in the weights relaxes the whole problem, so its duals bound the optimum."""
        synthesis = self.spec.synthesis
        whole = synthesis.minimize != "elements" and synthesis.grid_step is None and self.given is not None
        return whole and found.fields[0].group_count == 1 and self.is_convex(found)

    def _on_line(self) -> bool:
        """Elements stay on the x axis in a box of no height, or if they start there and no box says otherwise."""
        spec = self.spec
        if spec.limits.box is not None:
            return spec.limits.box[1] == 0
        if spec.synthesis.layout == "rings":
            return False
        if self.given is not None:
            return not self.given.positions[:, 1].any()
        return bool(spec.mask) and all(mask.v == (0, 0) for mask in spec.mask)

    def _check_given(self) -> None:
        spec, given = self.spec, self.given
        if given is None:
            return
        if not self.planar and spec.synthesis.layout != "fixed":
            raise InputError('synthesis.layout: elements at different heights need layout = "fixed"')
        if max(spec.limits.pinned, default=0) >= len(given):
            raise InputError(f"limits.pinned: the elements are numbered from 0 to {len(given) - 1}")
        symmetry = spec.limits.symmetry
        if self.on_line and symmetry is not None and symmetry.rotation > 2:
            raise InputError(f"limits.symmetry: a line cannot have {symmetry.rotation}-fold symmetry")
