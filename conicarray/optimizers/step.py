"""One step of the descent: the design linearised, as a conic problem.

Every bound has the form |field| ≤ level × reference. The level is the variable "level" where it is minimised, and
"excess" for bounds that are held, which a penalty keeps at 1; so a step is always feasible. Both, and each
reference, are measured against their values at the current design, which keeps every row of order 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from conicarray.conic import ConicProblem
from conicarray.conic.builder import NONNEGATIVE, ZERO, ConicBuilder, Rows, rows_of, stacked
from conicarray.model.design import Design
from conicarray.parametrization.variables import Parametrization
from conicarray.pattern.evaluation import Evaluation
from conicarray.pattern.field import Field
from conicarray.pattern.sampling import Samples
from conicarray.pattern.scenario import MaskSegment, Role
from conicarray.problem import Problem
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.terms.mask import constrain_masks
from conicarray.terms.objectives import ObjectiveTerm
from conicarray.terms.pattern_rows import LinearResponse, PatternRows
from conicarray.terms.term import ConvexModel

# Hard bounds are aimed at from this far inside, so that they still hold between the samples.
AIM = 10 ** (-0.002 / 20)
# Without any cap, dense arrays give unbounded weights and the solvers lose their accuracy.
MAX_TAPER_LOSS_DB = 60.0


class Trust(NamedTuple):
    """The largest change of each local variable (moves in wavelengths), and of every other, if that is limited."""

    local: Floats
    weights: float | None = None


@dataclass(frozen=True, eq=False)
class Step:
    """`level` and `excess` are the current values, by which the variables of those names are scaled.

    Sample k has `sample_sizes[k]` rows from `sample_rows[k]` on. `added` names the row blocks that came with a caller's
    constraint. `tolerance` is the accuracy to which the problem is best solved.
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
    added: frozenset[str]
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


class StepModel(ConvexModel):
    """`penalty` is the price of the excess, and `aim` the share of each held bound at which a step puts the design."""

    def __init__(
        self,
        at: Evaluation,
        parametrization: Parametrization,
        objective: ObjectiveTerm,
        penalty: float,
        aim: float = AIM,
    ):
        self.at, self._parametrization, self._objective = at, parametrization, objective
        self._jacobian = parametrization.jacobian(at.design)
        self.responses = [LinearResponse(field, self._jacobian) for field in at.fields]
        self._builder = builder = ConicBuilder()
        self._level, holding = objective.value(at), any(map(objective.holds, at.excesses))
        self._excess = max(objective.held_excess(at), aim) if holding else self._level
        parametrization.add_variables(builder)
        self._level_column = self._excess_column = builder.variables("level", 1, 1.0)
        if holding:
            self._excess_column = builder.variables("excess", 1, penalty)
            self.add("excess", NONNEGATIVE, rows_of(np.array([-aim / self._excess]), (self._excess_column, 1.0)))
        self._reference_columns = self._add_references()
        self._first_cap = builder.variables("cap", len(at.references) * at.scenario.floating)
        self._norm_column = -1

    def step(self, problem: Problem, samples: Samples, trust: Trust) -> Step:
        """Have every part of the problem add its rows, with the masks at these samples."""
        at, builder, parametrization, objective = self.at, self._builder, self._parametrization, self._objective
        guarded = at.scenario.errors_against(Role.UPPER) is not None or parametrization.excitation.signed
        if parametrization.weights_vary and (guarded or any(term.uses_weight_norm for term in problem.limits)):
            self._add_weight_norm()
        reach = trust.local[: parametrization.local_count]
        if trust.weights is not None:
            reach = np.append(reach, np.full(parametrization.width - len(reach), trust.weights))
        parametrization.constrain(builder, at.design, reach)
        problem.geometry.constrain(builder, at.design, parametrization, trust.local[: parametrization.move_count])
        for term in (*at.scenario.limits, objective):
            term.constrain(self)  # type: ignore[attr-defined]
        if Role.MINIMISE not in objective.sampled_roles:
            samples = samples.take(at.scenario.table["role"][samples.segments] != Role.MINIMISE)
        first, samples, stop = len(builder.blocks), constrain_masks(self, samples), len(builder.blocks)
        if problem.constraint is not None:
            problem.constraint.impose(builder, at.fields[0], parametrization)
        conic, masks = builder.build(), list(zip(builder.blocks, builder.first_rows, strict=True))[first:stop]
        rows = np.concatenate([samples.segments[:0], *(np.arange(row, row + b.height, b.stride) for b, row in masks)])
        sizes = np.repeat([b.stride for b, _ in masks], [len(b.rows.constants) for b, _ in masks]).astype(np.int64)
        added = frozenset(block.name for block in builder.blocks[stop:])
        return Step(conic, at, parametrization, objective, samples, rows, sizes, self._level, self._excess, added)

    def add(self, name: str, cone: int, rows: Rows, writer: PatternRows | None = None) -> None:
        self._builder.add(name, cone, rows, writer)

    def scale(self, name: str | None) -> float:
        return self._excess if name is not None and self._objective.holds(name) else self._level

    def bounds(self, name: str | None, beams: Ints, steers: Complexes | None = None) -> Rows:
        """variable × reference, to first order about 1 × 1."""
        response, channel = self.responses[beams[0] // len(self.at.scenario.beams)], self.at.scenario.channel
        if steers is None or response.field.group_count == 1 or not self._parametrization.weights_vary:
            columns = self._reference_columns[beams]
            return rows_of(-1.0 * (columns >= 0), (self._column(name), 1.0), (columns, 1.0))
        # Where patterns differ, the weights change each beam's own field in their own way.
        fields = response.aligned(steers, steers, channel, 1 / response.field.beam_fields(steers, channel))
        return rows_of(-np.ones(len(beams)), (self._column(name), 1.0)).plus(fields.real_rows())

    def floors(self, name: str, beams: Ints) -> Rows:
        """(2 − variable) × 0 dB, to first order."""
        excess = self.scale(name)
        share = max(2 - excess, 0.0)
        tops = self._first_cap + beams if self.at.scenario.floating else self._reference_columns[beams]
        return rows_of(2.0 - share * (tops >= 0), (self._column(name), -excess), (tops, share))

    def references(self, beams: Ints) -> Rows:
        return _relative(self._reference_columns[beams])

    def caps(self, beams: Ints) -> Rows:
        return _relative(self._first_cap + beams)

    def incoherent(self, field: Field, points: Complexes, channel: str) -> Rows:
        return _relative(np.full(len(points), self._norm_column)).scaled(field.incoherent(points, channel))

    def limit_taper(self, name: str, most: Callable[[int], float]) -> None:
        ratio = self.at.taper / most(len(self.at.fields[0].sources)) / self.scale(name)
        rows = self.bounds(name, np.zeros(1, np.int64)).plus(_relative(np.array([self._norm_column])).scaled(-ratio))
        self.add(name.removeprefix("limits."), NONNEGATIVE, rows)

    def zero_db(self, segment: MaskSegment, samples: Samples) -> Floats:
        at, scenario = self.at, self.at.scenario
        beams = scenario.table["reference"][samples.segments]
        if segment.role == Role.WIDTH:  # Half power counts from the top of the lobe, which follows the reference.
            tops = {number: at.flanks(number).top for number in set(beams.tolist())}
            return np.array([tops[number] for number in beams.tolist()])
        zeros = at.references[beams]
        # A sample of a sector has a beam, and so a 0 dB, of its own.
        if scenario.own_references and (own := samples.steers != scenario.table["steer"][samples.segments]).any():
            zeros[own] = at.fields[segment.frequency].beam_fields(samples.steers[own], scenario.channel)
        return zeros

    def _column(self, name: str | None) -> int:
        return self._excess_column if name is not None and self._objective.holds(name) else self._level_column

    def _add_references(self) -> Ints:
        """The column of each beam's reference, or −1 where it cannot change. The first fixes linear weights' scale."""
        at, scenario, linear = self.at, self.at.scenario, self._parametrization.linear_weights
        count, beams = len(at.references), np.array(scenario.beams)
        alike = not self._parametrization.weights_vary or (linear and at.fields[0].group_count == 1)
        varying = np.full(count, scenario.floating or not alike)
        varying[0] &= not linear
        columns = np.where(varying, self._builder.variables("reference", varying.sum()) + np.cumsum(varying) - 1, -1)
        needed = varying | (np.arange(count) < linear)
        for response, numbers in zip(self.responses, np.arange(count).reshape(-1, len(beams)), strict=True):
            if len(chosen := numbers[needed[numbers]]):
                points, steers = at.reference_points[chosen], beams[chosen % len(beams)]
                fields = response.aligned(points, steers, scenario.channel, 1 / at.references[chosen])
                self.add("reference", ZERO, _relative(columns[chosen]).scaled(-1.0), fields)
        return columns

    def _add_weight_norm(self) -> None:
        """A column that bounds ‖w‖ over its current value."""
        parametrization, weights = self._parametrization, self._jacobian.weights
        self._norm_column = self._builder.variables("weight_norm", 1)
        if parametrization.source_map is None:
            weights = weights.take(parametrization.port_leaders).scaled(np.sqrt(parametrization.port_sizes))
        weights = weights.scaled(1 / float(np.linalg.norm(self.at.fields[0].sources.weights)))
        axes = (1,) if parametrization.excitation.real else (1, 1j)
        tail = stacked([weights.along(axis) for axis in axes], interleave=True)
        tail.columns[tail.coefficients == 0] = -1
        self.add("weight_norm", 1 + len(tail.constants), stacked([_relative(np.array([self._norm_column])), tail]))
        # A tenfold growth a step is ample, and keeps the problem's size in proportion.
        growth = min(10.0, max(10 ** (MAX_TAPER_LOSS_DB / 20) / self.at.taper, 1.0))
        self.add("weight_growth", NONNEGATIVE, rows_of(np.ones(1), (self._norm_column, -1 / growth)))


def _relative(columns: Ints) -> Rows:
    """Quantities over their present values: these columns, or 1 where the column is −1."""
    return rows_of(1.0 * (columns < 0), (columns, 1.0))
