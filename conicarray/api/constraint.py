"""A caller's own constraint on the design: put into a step, measured, and restored where a design breaks it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from conicarray.api.constraint_rows import elastic_form, idle_rows_met, row_scales, with_rows_of, worst_miss
from conicarray.api.design_variables import DESIGN_COLUMNS, design_values, normalised, with_design_map
from conicarray.api.job import copied
from conicarray.conic import ConicProblem, add_cones, add_equalities, add_variables, solve
from conicarray.model.design import Design
from conicarray.optimizers.run import RunContext
from conicarray.parametrization.variables import Parametrization
from conicarray.pattern.field import Field
from conicarray.problem import Problem
from conicarray.support.arrays import Floats
from conicarray.support.errors import InputError
from conicarray.terms.builder import NONNEGATIVE, Block, build, rows_of

ConstraintFunction = Callable[[ConicProblem, Design], ConicProblem]

# The most by which a row or a cone may be missed, over its largest coefficient.
TOLERANCE = 1e-6
# How far an element moves in one round of restoring, in wavelengths.
_REACH = 0.2
# The price of missing the constraint, against the distance gone to meet it.
_PENALTY = 1e3
_PROGRESS = 1e-3
_NEGLIGIBLE = 1e-12


class Constraint:
    def __init__(self, function: ConstraintFunction, problem: Problem, run: RunContext):
        if not callable(function):
            raise InputError(f"constraint: expected a function of (problem, design), not {type(function).__name__}")
        self._function, self._problem, self._run = function, problem, run

    def imposed(self, conic: ConicProblem, field: Field, parametrization: Parametrization) -> ConicProblem:
        """`problem`, whose first columns are the freedom's, with the constraint as it stands at this field's design."""
        return self._joined(conic, self._asked(field), field, parametrization)

    def violation(self, field: Field) -> float:
        """The least by which the design misses the constraint, whatever the values of its own variables."""
        asked, values = self._asked(field), design_values(self._problem, field)
        fixed = replace(
            asked,
            q=asked.q[len(values) :],
            A=asked.A[:, len(values) :],
            b=asked.b - asked.A[:, : len(values)] @ values,
            integer=asked.integer - len(values),
            columns={},
        )
        scales, slack = row_scales(asked), fixed.b
        if len(fixed.q):
            if (x := _solved(elastic_form(fixed, scales))) is None:
                return np.inf
            x[fixed.integer] = x[fixed.integer].round()
            slack = fixed.b - fixed.A @ x[:-1]
        return worst_miss(asked, slack / scales)

    def restored(self, field: Field, parametrization: Parametrization, rounds: int) -> tuple[Field, float]:
        """The nearest design that meets the constraint and the geometric limits, or the best try; and its miss."""
        geometry, miss = self._problem.geometry, self.violation(field)
        for _ in range(rounds if parametrization.width else 0):
            misplaced = bool(parametrization.move_count and geometry.violations(field.design))
            if (miss <= TOLERANCE and not misplaced) or self._run.ending is not None:
                break
            moving = parametrization.at(field.design)
            if (x := _solved(self._projection(field, moving))) is None:
                break
            trial = self._problem.antenna.fields(moving.applied(field.design, x), (field,))[0]
            before, field, miss = miss, trial, self.violation(trial)
            if abs(before - miss) < _PROGRESS * miss:
                break
        return field, miss

    def _asked(self, field: Field) -> ConicProblem:
        count, width = len(field.design), 4 * len(field.design)
        columns = {name: slice(k * count, (k + 1) * count) for k, name in enumerate(DESIGN_COLUMNS)}
        blank = ConicProblem(q=np.zeros(width), A=sp.csc_matrix((0, width)), b=np.zeros(0), columns=dict(columns))
        asked = self._function(blank, copied(normalised(self._problem, field)))
        if not isinstance(asked, ConicProblem) or any(asked.columns.get(name) != columns[name] for name in columns):
            raise InputError("constraint: must return the problem that it is given, with its additions")
        if asked.q.any() or asked.P is not None or asked.integer.min(initial=width) < width:
            raise InputError("constraint: may add variables, rows and cones, but no cost: the objective is the spec's")
        return asked

    def _joined(
        self,
        conic: ConicProblem,
        asked: ConicProblem,
        field: Field,
        parametrization: Parametrization,
        *,
        elastic: bool = False,
    ) -> ConicProblem:
        conic, matrix, values = with_design_map(conic, self._problem, field, parametrization)
        on_design, shift = asked.A[:, : len(values)], len(conic.q) - len(values)
        A = sp.hstack([on_design @ matrix, asked.A[:, len(values) :]], format="csr")
        scales = row_scales(asked)
        A.data[np.abs(A.data) < _NEGLIGIBLE * np.repeat(scales, np.diff(A.indptr))] = 0
        A.eliminate_zeros()
        own = {name: span for name, span in asked.columns.items() if name not in DESIGN_COLUMNS}
        added = replace(
            asked,
            q=np.zeros(A.shape[1]),
            A=A,
            b=idle_rows_met(asked, A, asked.b - on_design @ values),
            integer=asked.integer + shift,
            columns={name: slice(span.start + shift, span.stop + shift) for name, span in own.items()},
        )
        return with_rows_of(conic, elastic_form(added, scales) if elastic else added)

    def _projection(self, field: Field, parametrization: Parametrization) -> ConicProblem:
        design, moves, width = field.design, parametrization.move_count, parametrization.width
        limits = rows_of(np.full(2 * moves, _REACH), (np.tile(np.arange(moves), 2), np.repeat([1.0, -1.0], moves)))
        blocks = [Block("trust_region", NONNEGATIVE, limits)]
        if moves:
            blocks += self._problem.geometry.blocks(design, parametrization, np.full(moves, _REACH))
        if parametrization.weights == "nonnegative":
            signs = rows_of(np.zeros(width - moves), (np.arange(moves, width), 1.0))
            blocks.append(Block("nonnegative_weights", NONNEGATIVE, signs))
        columns = {"move": slice(0, moves), "weight": slice(moves, width), ".design": slice(0, width)}
        conic = add_variables(
            build(blocks, parametrization, np.zeros(width), columns)[0], ".distance", 1, cost=1 / _PENALTY
        )
        cone = {".distance": sp.eye(width + 1, 1), ".design": sp.eye(width + 1, width, -1)}
        conic = add_cones(conic, ".distance", cone, np.append(0.0, -parametrization.start(design)))
        conic = self._joined(conic, self._asked(field), field, parametrization, elastic=True)
        return add_equalities(conic, ".scale", {"mean_weight": [1.0]}, 1.0) if parametrization.weight_parts else conic


def _solved(conic: ConicProblem) -> Floats | None:
    solution = solve(conic, "scip" if len(conic.integer) else "clarabel")
    return None if solution.x is None else solution.x.copy()
