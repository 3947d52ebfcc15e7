"""One step of the loop: the design linearised, as a conic problem.

Every bound has the form |field| ≤ level × reference. The level is the variable "level" where it is minimised, and
"excess" for bounds that are held, which a penalty keeps at 1; so a step is always feasible. Both, and each
reference, are measured against their values at the current design, which keeps every row of order 1.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from conicarray.conic import ConicProblem
from conicarray.geometry.limits import Geometry
from conicarray.model.design import Design
from conicarray.parametrization.variables import Parametrization
from conicarray.pattern.energy import Energy, radiated_energies
from conicarray.pattern.evaluation import Evaluation, has_margin
from conicarray.pattern.pointing import ALLOWED_SQUINT, slope_probes
from conicarray.pattern.sampling import Samples
from conicarray.pattern.scenario import POINTING, MaskSegment, Role
from conicarray.pattern.tolerances import error_margin
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.terms.builder import NONNEGATIVE, ZERO, Block, Pattern, Rows, build, rows_of, stacked
from conicarray.terms.objectives import ObjectiveTerm, objective_energies
from conicarray.terms.pattern_rows import aligned, block_name, dense_rows, energy_rows

# Hard bounds are aimed at from this far inside, so that they still hold between the samples.
AIM = 10 ** (-0.002 / 20)
# Without any cap, dense arrays give unbounded weights and the solvers lose their accuracy.
MAX_TAPER_LOSS_DB = 60.0


class Trust(NamedTuple):
    """The largest change of each move column, in wavelengths, and of a weight, if that is limited."""

    moves: Floats
    weights: float | None = None


@dataclass(frozen=True, eq=False)
class Step:
    """`level` and `excess` are the current values, by which the variables of those names are scaled.

    `tolerance` is the accuracy to which the problem is best solved.
    """

    conic: ConicProblem
    evaluation: Evaluation
    parametrization: Parametrization
    objective: ObjectiveTerm
    samples: Samples
    sample_rows: Ints
    sample_sizes: Ints
    level: float
    excess: float
    tolerance: float = 1e-6

    def design(self, x: Floats) -> Design:
        return self.parametrization.applied(self.evaluation.design, x)

    def slacks(self, x: Floats) -> Floats:
        """How far inside its bound each sample is, as a share of the bound."""
        slack = self.conic.b - self.conic.A @ x
        squares = np.append(0.0, np.cumsum(slack**2))
        rows, heads = self.sample_rows, slack[self.sample_rows]
        tails = np.sqrt(np.maximum(squares[rows + self.sample_sizes] - squares[rows + 1], 0.0))
        return np.where(self.sample_sizes > 1, 1 - tails / np.maximum(heads, 1e-12), heads)


def build_step(
    evaluation: Evaluation,
    samples: Samples,
    parametrization: Parametrization,
    geometry: Geometry,
    objective: ObjectiveTerm,
    trust: Trust,
    penalty: float,
    aim: float = AIM,
) -> Step:
    return _Assembler(evaluation, parametrization, objective, penalty, aim).step(samples, geometry, trust)


class _Assembler:
    def __init__(
        self,
        evaluation: Evaluation,
        parametrization: Parametrization,
        objective: ObjectiveTerm,
        penalty: float,
        aim: float,
    ):
        self.evaluation, self.scenario, self.parametrization, self.objective = (
            evaluation,
            evaluation.scenario,
            parametrization,
            objective,
        )
        self.blocks: list[Block] = []
        self.columns: dict[str, slice] = {}
        self.width = 0
        self.level = objective.value(evaluation)
        holding = any(map(objective.holds, evaluation.excesses))
        self.excess = max(objective.excess(evaluation), aim) if holding else self.level
        self._add_columns("move", parametrization.move_count)
        self._add_columns("weight", parametrization.width - parametrization.move_count)
        self.level_column = self._add_columns("level", 1)
        self.costs = {self.level_column: 1.0}
        self.excess_column = self.level_column
        if holding:
            self.excess_column = self._add_columns("excess", 1)
            self.costs[self.excess_column] = penalty
            self._add("excess", NONNEGATIVE, rows_of(np.array([-aim / self.excess]), (self.excess_column, 1.0)))
        self.reference_columns = self._references()
        self.cap_columns = self._add_columns("cap", len(evaluation.references) * self.scenario.floating)
        self.norm_column = self._weight_norm()

    def step(self, samples: Samples, geometry: Geometry, trust: Trust) -> Step:
        design = self.evaluation.design
        self._bound_variables(trust)
        if self.parametrization.move_count:
            self.blocks += geometry.blocks(design, self.parametrization, trust.moves)
        self._limits()
        self._objective()
        first_mask_block = len(self.blocks)
        samples = self._masks(samples)
        q = np.zeros(self.width)
        q[list(self.costs)] = list(self.costs.values())
        conic, firsts = build(self.blocks, self.parametrization, q, self.columns)
        masks = list(zip(self.blocks, firsts, strict=True))[first_mask_block:]
        rows = np.concatenate(
            [samples.segments[:0], *(np.arange(f, f + block.height, block.stride) for block, f in masks)]
        )
        sizes = np.repeat([b.stride for b, _ in masks], [len(b.rows.constants) for b, _ in masks]).astype(np.int64)
        return Step(
            conic, self.evaluation, self.parametrization, self.objective, samples, rows, sizes, self.level, self.excess
        )

    def _add_columns(self, name: str, count: int) -> int:
        if count:
            self.columns[name] = slice(self.width, self.width + count)
        self.width += count
        return self.width - count

    def _add(self, name: str, cone: int, rows: Rows, pattern: Pattern | None = None) -> None:
        self.blocks.append(Block(name, cone, rows, pattern))

    def _bound(self, name: str) -> tuple[int, float]:
        """The variable that a hard bound is measured by, and its present value."""
        return (self.excess_column, self.excess) if self.objective.holds(name) else (self.level_column, self.level)

    def _heads(self, column: int, references: Ints, *terms: tuple[int, Floats | float]) -> Rows:
        """variable × reference, to first order about 1 × 1."""
        columns = self.reference_columns[references]
        return rows_of(-1.0 * (columns >= 0), (column, 1.0), (columns, 1.0), *terms)

    def _references(self) -> Ints:
        """The column of each beam's reference, or −1 where it cannot change. The first fixes the weights' scale."""
        evaluation, scenario, weighted = self.evaluation, self.scenario, self.parametrization.weight_parts > 0
        count, beams = len(evaluation.references), np.array(scenario.beams)
        own_patterns = evaluation.fields[0].group_count > 1
        varying = np.full(count, scenario.floating or (weighted and own_patterns))
        varying[0] &= not weighted
        columns = np.where(varying, self._add_columns("reference", varying.sum()) + np.cumsum(varying) - 1, -1)
        needed = varying | (np.arange(count) < weighted)
        for field, numbers in zip(evaluation.fields, np.arange(count).reshape(-1, len(beams)), strict=True):
            if len(chosen := numbers[needed[numbers]]):
                points, steers = evaluation.reference_points[chosen], beams[chosen % len(beams)]
                pattern = aligned(field, points, steers, scenario.channel, 1 / evaluation.references[chosen])
                self._add("reference", ZERO, rows_of(-1.0 * ~varying[chosen], (columns[chosen], -1.0)), pattern)
        return columns

    def _weight_norm(self) -> int:
        """The column that bounds ‖w‖ over its current value, or −1 where the weights cannot change."""
        parametrization, limits = self.parametrization, self.scenario.spec.limits
        asked = limits.max_taper_loss_db is not None or limits.max_weight_norm is not None
        signed = parametrization.weights in ("real", "complex")
        if not parametrization.weight_parts or not (asked or signed or has_margin(self.scenario, Role.UPPER)):
            return -1
        column = self._add_columns("weight_norm", 1)
        scales = np.repeat(np.sqrt(parametrization.group_sizes), parametrization.weight_parts)
        tail = (
            np.arange(parametrization.move_count, parametrization.width),
            scales / np.linalg.norm(self.evaluation.design.weights),
        )
        rows = stacked([rows_of(np.zeros(1), (column, 1.0)), rows_of(np.zeros(len(scales)), tail)])
        self._add("weight_norm", len(rows.constants), rows)
        # A tenfold growth a step is ample, and keeps the problem's size in proportion.
        growth = min(10.0, max(10 ** (MAX_TAPER_LOSS_DB / 20) / self.evaluation.taper, 1.0))
        self._add("weight_growth", NONNEGATIVE, rows_of(np.ones(1), (column, -1 / growth)))
        return column

    def _bound_variables(self, trust: Trust) -> None:
        parametrization = self.parametrization
        start, reach = parametrization.start(self.evaluation.design), trust.moves[: parametrization.move_count]
        if trust.weights is not None:
            reach = np.append(reach, np.full(parametrization.width - parametrization.move_count, trust.weights))
        columns, start = np.arange(len(reach)), start[: len(reach)]
        signs = np.repeat([1.0, -1.0], len(reach))
        constants = np.concatenate([reach - start, reach + start])
        self._add("trust_region", NONNEGATIVE, rows_of(constants, (np.concatenate([columns, columns]), signs)))
        if parametrization.weights == "nonnegative":
            columns = np.arange(parametrization.move_count, parametrization.width)
            self._add("nonnegative_weights", NONNEGATIVE, rows_of(np.zeros(len(columns)), (columns, 1.0)))

    def _linear_limit(self, name: str, ratios: Floats, columns: Ints, references: Ints) -> None:
        """ratios × x[columns] ≤ excess × reference, where column −1 stands for a constant 1."""
        column, excess = self._bound(f"limits.{name}")
        rows = self._heads(column, references, (columns, -ratios / excess))  # type: ignore[arg-type]
        self._add(name, NONNEGATIVE, rows._replace(constants=rows.constants - ratios / excess * (columns < 0)))

    def _limits(self) -> None:
        evaluation, limits = self.evaluation, self.scenario.spec.limits
        for key in ("max_taper_loss_db", "max_weight_norm"):
            if (ratio := evaluation.excesses.get(f"limits.{key}")) is not None:
                self._linear_limit(key, np.array([ratio]), np.array([self.norm_column]), np.zeros(1, np.int64))
        if limits.max_scan_loss_db is not None:
            beams = np.arange(len(evaluation.references))
            firsts = beams - beams % len(self.scenario.beams)
            ratios = evaluation.references[firsts] / evaluation.references / 10 ** (limits.max_scan_loss_db / 20)
            self._linear_limit("max_scan_loss_db", ratios, self.reference_columns[firsts], beams)
        if limits.min_directivity_dbi is not None:
            column, excess = self._bound("limits.min_directivity_dbi")
            energies = radiated_energies(self.scenario, evaluation.fields)
            self._energies("min_directivity_dbi", energies, column, excess / 10 ** (limits.min_directivity_dbi / 20))
        if self.scenario.aiming:
            self._squints()

    def _squints(self) -> None:
        """1 ± slope − what is allowed ≤ excess, along each axis."""
        (field, steer), (column, excess) = self.evaluation.aimed(0), self._bound(POINTING)
        points, gains = slope_probes(field, steer, self.scenario.channel, self.scenario.in_cut)
        if len(points):
            parts = Pattern(field, field.offsets(points, steer), gains).dense(self.parametrization)[::2]
            slopes = (parts[::2] + parts[1::2]) / excess
            heads = rows_of(np.full(2 * len(slopes), (ALLOWED_SQUINT - 1) / excess), (column, 1.0))
            self._add("beam_direction.slope", NONNEGATIVE, dense_rows(heads, np.vstack([slopes, -slopes])))

    def _objective(self) -> None:
        if self.objective.kind in ("mean", "power"):
            self._energies(
                "objective", objective_energies(self.objective, self.evaluation), self.level_column, self.level
            )

    def _energies(self, name: str, energies: list[Energy], column: int, bound: float) -> None:
        for energy in energies:
            tail = energy_rows(energy, self.parametrization, 1 / (bound * self.evaluation.references[energy.reference]))
            rows = stacked([self._heads(column, np.array([energy.reference])), tail])
            self._add(name, len(rows.constants), rows)

    def _masks(self, samples: Samples) -> Samples:
        """A block per mask, role and frequency. Returns the samples in the order of their rows."""
        table = self.scenario.table
        keys = ((table["index"] * len(Role) + table["role"]) * len(self.evaluation.fields) + table["frequency"]).astype(
            int
        )
        if self.objective.kind != "peak" and len(keys):
            samples = samples.take(table["role"][samples.segments] != Role.MINIMISE)
        samples = samples.take(np.argsort(keys[samples.segments], kind="stable"))
        edges = np.flatnonzero(np.diff(keys[samples.segments], prepend=-1, append=-1))
        for start, stop in pairwise(edges):
            self._mask_block(samples.take(slice(start, stop)))
        return samples

    def _mask_block(self, samples: Samples) -> None:
        scenario, evaluation, (points, segments, steers) = self.scenario, self.evaluation, samples
        segment, references = scenario.segments[segments[0]], scenario.table["reference"][segments]
        field, name = evaluation.fields[segment.frequency], block_name(segment)
        column, excess = (self.level_column, self.level) if segment.role == Role.MINIMISE else self._bound(segment.name)
        zeros = evaluation.references[references]
        # A sample of a sector has a beam, and so a 0 dB, of its own.
        own = (steers != scenario.table["steer"][segments]) & scenario.own_references
        if own.any():
            zeros[own] = field.beam_fields(steers[own], scenario.channel)
        if segment.role == Role.WIDTH:  # Half power counts from the top of the lobe, which follows the reference.
            tops = {number: evaluation.flanks(number).top for number in set(references.tolist())}
            zeros = np.array([tops[number] for number in references.tolist()])
        scales = 1 / (segment.level * segment.slope(points, steers) * zeros)
        if segment.role == Role.LOWER:
            # |F| ≥ (2 − excess) × 0 dB, with |F| bounded from below by its part along the current phase.
            share = max(2 - excess, 0.0)
            caps = self.cap_columns + references if scenario.floating else self.reference_columns[references]
            rows = rows_of(share * (caps >= 0) - 2.0, (column, excess), (caps, -share))
            self._add(name, NONNEGATIVE, rows, aligned(field, points, steers, segment.channel, scales))
            return
        if segment.role == Role.CAP:
            heads = rows_of(np.zeros(len(points)), (self.cap_columns + references, 1.0))
        else:
            scales /= excess
            heads = self._guarded(self._heads(column, references), segment, points, scales)
            if own.any() and field.group_count > 1 and self.parametrization.weight_parts:
                # Where patterns differ, the weights change each beam's own field in their own way.
                fields = aligned(field, steers, steers, scenario.channel, own / zeros).dense(self.parametrization)[::2]
                fields[:, -1] -= own & (heads.columns[:, 1] < 0)
                heads.columns[own, 1] = -1
                heads = dense_rows(heads, fields)
        gains = field.gains(points, segment.channel) * scales
        self._add(name, 1 + 2 * gains.shape[1], heads, Pattern(field, field.offsets(points, steers), gains))

    def _guarded(self, heads: Rows, segment: MaskSegment, points: Complexes, scales: Floats) -> Rows:
        """The margin against tolerances grows with ‖w‖, and comes off the bound."""
        tolerances = self.scenario.spec.tolerances
        if tolerances is None or not has_margin(self.scenario, segment.role):
            return heads
        margins = scales * error_margin(tolerances, self.evaluation.fields[segment.frequency], points, segment.channel)
        columns = np.c_[heads.columns, np.full(len(points), self.norm_column)]
        return Rows(columns, np.c_[heads.coefficients, -margins], heads.constants - margins * (self.norm_column < 0))
