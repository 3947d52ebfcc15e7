"""The descent, with a caller's constraint in every step and on every design that it may accept."""

from dataclasses import dataclass, replace

import numpy as np

from conicarray.api.constraint import TOLERANCE, Constraint
from conicarray.model.design import Design
from conicarray.optimizers.run import RunContext
from conicarray.optimizers.sequential_convex import SequentialConvex, Settings
from conicarray.optimizers.step import Step, Trust
from conicarray.parametrization.variables import Parametrization
from conicarray.pattern.evaluation import Evaluation
from conicarray.problem import Problem
from conicarray.support.arrays import Floats

_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class ConstrainedStep(Step):
    """`added` names the row blocks that came with the constraint."""

    added: frozenset[str] = frozenset()


class ConstrainedDescent(SequentialConvex):
    """It starts from a design that meets the constraint, and judges by true levels among such designs only."""

    def __init__(self, problem: Problem, design: Design, run: RunContext, constraint: Constraint):
        # A caller's constraint need not be convex, so the steps prove nothing.
        super().__init__(problem, design, run, Settings(proving=False))
        self._constraint = constraint

    def _step(self, at: Evaluation, parametrization: Parametrization, trust: Trust) -> Step:
        step = super()._step(at, parametrization, trust)
        plain, conic = step.conic, self._constraint.imposed(step.conic, at.fields[0], parametrization)
        places = np.zeros(len(plain.b), np.int64)
        for name, span in plain.rows.items():
            places[span] = np.arange(conic.rows[name].start, conic.rows[name].stop)
        step = replace(step, conic=conic, sample_rows=places[step.sample_rows])
        return ConstrainedStep(**vars(step), added=frozenset(conic.rows.keys() - plain.rows.keys()))

    def _trial(self, step: Step, x: Floats) -> Evaluation | None:
        """Linearising and the solver's error leave a design a little outside, so it is brought back first."""
        trial = super()._trial(step, x)
        if trial is None:
            return None
        field, miss = self._constraint.restored(trial.fields[0], step.parametrization, _ROUNDS)
        if field is trial.fields[0]:
            return trial if miss <= TOLERANCE else None
        usable = miss <= TOLERANCE and not self.problem.geometry.violations(field.design)
        return self._evaluate(field.design, trial) if usable else None
