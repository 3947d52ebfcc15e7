"""The true objective as a function of a flat vector, for optimisers that know nothing of cones."""

import math
from copy import deepcopy
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from conicarray.api.gradient import log_gradients, steepest
from conicarray.api.job import SpecLike, as_spec, prepared
from conicarray.conic import Backend
from conicarray.model.design import Design
from conicarray.optimizers.outcome import Settings
from conicarray.optimizers.sequential_convex import descend
from conicarray.pattern.evaluation import MET, Evaluation, decibels, evaluate
from conicarray.pattern.peaks import VERIFY
from conicarray.support.arrays import Floats
from conicarray.support.errors import InputError
from conicarray.synthesis.result import Result
from conicarray.terms.pattern_rows import LinearResponse

_DIFFERENCE = 1e-5


class Objective:
    """What the spec minimises, in dB over the continuous region. It may be shared by threads, and pickled.

    A vector holds the moves from `start` in wavelengths (`columns["move"]`), then the weights (`columns["weight"]`);
    `x0` is the start's own. No limit is applied to a vector: see `violation`.
    """

    def __init__(self, spec: SpecLike, *, start: Design | Result | None = None, solver: str | Backend | None = None):
        self._job, self._solver = prepared(as_spec(spec), every_weight=True), solver
        problem = self._job.problem
        self._start = self._job.start(start, self._job.new_run(solver=solver))
        self._parametrization = parametrization = problem.parametrization(self._start)
        self._fields = problem.antenna.fields(self._start)
        # Optimisers ask for the value and then the gradient at one point. Replaced whole, so threads may share it.
        self._last: tuple[bytes, Evaluation] | None = None
        moves = parametrization.move_count
        self.columns = {"move": slice(0, moves), "weight": slice(moves, parametrization.width)}

    @property
    def x0(self) -> Floats:
        return self._parametrization.start(self._start)

    def __call__(self, x: ArrayLike) -> float:
        return decibels(self._job.problem.objective.value(self._evaluate(x)))

    def gradient(self, x: ArrayLike) -> Floats:
        """In dB per unit. Where lobes are equally high, its negative is the direction that lowers them all fastest.

        A symmetric design always has such lobes, and the gradient of just one of them would not lead downhill.
        """
        found, problem, vector = self._evaluate(x), self._job.problem, self._vector(x)

        @cache
        def response(beam: int) -> LinearResponse:
            field = found.aimed(beam)[0]
            jacobian = self._parametrization.jacobian(found.design, vector, field.beam)
            return LinearResponse.behind(problem.antenna.steering, field, jacobian)

        slopes = log_gradients(found, problem.objective, response)
        if slopes is not None:
            # A nonnegative weight stays at zero while its entry is negative.
            weights = self.columns["weight"]
            slopes[:, weights] *= vector[weights] >= self._parametrization.excitation.least
            return decibels(math.e) * steepest(slopes)
        steps = (_DIFFERENCE * (np.arange(len(vector)) == k) for k in range(len(vector)))
        return np.array([self(vector + step) - self(vector - step) for step in steps]) / (2 * _DIFFERENCE)

    def violation(self, x: ArrayLike) -> float:
        """0 if the design meets every limit and hard mask; otherwise the sum of its misses, in wavelengths and dB."""
        found = self._evaluate(x)
        lengths = self._job.problem.geometry.violations(found.design).values()
        return float(sum(lengths) + sum(decibels(excess) for excess in found.excesses.values() if excess > MET))

    def design(self, x: ArrayLike) -> Design:
        """The design that a vector stands for. `Loop` takes it as a start."""
        design = self._parametrization.applied(self._start, self._vector(x))
        if not design.weights.any():
            raise InputError("x: all its weights are zero")
        return deepcopy(design)

    def descend(self, x: ArrayLike, *, max_steps: int = 50, tolerance_db: float = 0.01) -> Floats:
        """The vector that a quick descent reaches from x, once x has been brought within the geometric limits."""
        if not isinstance(max_steps, int | np.integer) or max_steps < 0 or not tolerance_db > 0:
            raise InputError("max_steps must be a whole number from 0, and tolerance_db positive")
        job = self._job
        design = job.problem.within_limits(self.design(x))
        if not job.problem.geometry.violations(design):
            settings = Settings(searching=True, max_steps=int(max_steps), tolerance_db=tolerance_db)
            design = descend(job.problem, design, job.new_run(solver=self._solver), settings).design
        # An element's two moves are at right angles.
        x, (columns, moves, _) = self._parametrization.start(design), self._parametrization.element_jacobian(design)[0]
        along = (moves.conj() * (design.plane - self._start.plane)[:, None]).real
        x[columns[columns >= 0]] = along[columns >= 0] / np.abs(moves[columns >= 0]) ** 2
        return x

    def _vector(self, x: ArrayLike) -> Floats:
        vector, width = np.asarray(x), self._parametrization.width
        if vector.shape != (width,) or vector.dtype.kind not in "iuf" or not np.isfinite(vector).all():
            raise InputError(f"x: expected {width} finite real numbers, as in x0")
        return vector.astype(float)

    def _evaluate(self, x: ArrayLike) -> Evaluation:
        key, last, problem = self._vector(x).tobytes(), self._last, self._job.problem
        if last is not None and last[0] == key:
            return last[1]
        found = evaluate(problem.scenario, problem.antenna.fields(self.design(x), self._fields), VERIFY)
        if worse := problem.worse_beams(found):
            found = evaluate(problem.scenario.with_beams(worse), found.fields, VERIFY)
        self._last = key, found
        return found
