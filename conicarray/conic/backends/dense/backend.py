"""The outer loop: start, stopping rules and statuses."""

from math import inf, isnan

import numpy as np

from conicarray.conic.backends.common import Budget, refuse_integers
from conicarray.conic.backends.dense.layout import ConeLayout, lay_out
from conicarray.conic.backends.dense.newton import Iterate, advance, measure
from conicarray.conic.backends.dense.normal import NormalEquations
from conicarray.conic.backends.dense.scaling import Scaling, centred_start, update_scaling
from conicarray.conic.problem import ConicProblem
from conicarray.conic.solution import Answer, SolveOptions, Status
from conicarray.support.errors import InputError

DEFAULT_TOLERANCE = 1e-8
MAX_ITERATIONS = 150
# A certificate with this error shows that no solution is smaller than its reciprocal. The second serves after a stall.
_CERTAIN, _NEARLY_CERTAIN = 1e-8, 1e-6
# A stalled solve with a larger error has failed.
_INACCURATE = 1e-4
# Iterations without progress that make a stall.
_PATIENCE = 8
_SHORTEST_STEP = 1e-8
_CORRECTORS = 3
# From this many dense columns on, single precision saves more than its refinements cost.
_SINGLE_WIDTH = 300


class DenseBackend:
    name = "dense"

    def solve(self, problem: ConicProblem, options: SolveOptions) -> Answer:
        refuse_integers(problem, "the dense solver")
        budget = Budget(options)
        tolerance = DEFAULT_TOLERANCE if options.tolerance is None else options.tolerance
        if not 0 < tolerance < inf:
            raise InputError(f"tolerance must be a positive number, not {tolerance}")
        run = _Run(problem, tolerance)
        while (answer := run.verdict()) is None:
            if reason := budget.reason_to_stop():
                return run.best_answer(reason)
            run.step()
        return answer


class _Run:
    """One solve. It keeps its best iterate, since the last ones can be spoilt by rounding."""

    def __init__(self, problem: ConicProblem, tolerance: float) -> None:
        self._layout, lookup = lay_out(problem)
        self._tolerance = tolerance
        self._equations = NormalEquations(self._layout, lookup, single=self._layout.dense.shape[1] >= _SINGLE_WIDTH)
        height = len(problem.b)
        self._scaling = Scaling(np.ones(height), np.ones(len(problem.second_order)), np.zeros(height))
        self._stalled = False
        self._iterate = _start(self._layout)
        self._first_kappa = self._iterate.tau_kappa.item(1)
        self._iterations = self._last_progress = 0
        self._error = self._infeasible = self._unbounded = self._least_kappa = self._least_tau = inf
        self._best = (self._iterate.x, self._iterate.z, 1.0)
        self._record(*measure(self._layout, self._iterate))

    def step(self) -> None:
        layout, iterate, equations = self._layout, self._iterate, self._equations
        update_scaling(layout.zero, layout.heads, iterate.s, iterate.z, *self._scaling)
        if not equations.factorise(self._scaling):
            self._stalled = True
            return
        floor = 0.1 * self._tolerance * iterate.tau_kappa.item(0)
        length, refinements, errors = advance(layout, self._scaling, equations.factors, iterate, _CORRECTORS, floor)
        if not equations.single:
            self._stalled = not length > _SHORTEST_STEP
        elif refinements >= 3 or not length > _SHORTEST_STEP:
            equations.set_precision(single=False)
        self._iterations += 1
        self._record(*errors)

    def _record(self, error: float, infeasible: float, unbounded: float) -> None:
        iterate = self._iterate
        tau, kappa = iterate.tau_kappa.tolist()
        if error < 0.95 * self._error or 1e-30 < tau < 0.9 * self._least_tau or 1e-30 < kappa < 0.9 * self._least_kappa:
            self._last_progress = self._iterations
            self._least_tau, self._least_kappa = min(tau, self._least_tau), min(kappa, self._least_kappa)
        if error < self._error:
            self._error, self._best = error, (iterate.x.copy(), iterate.z.copy(), tau)
        # Large data make any iterate look like a certificate, so τ must have collapsed as well.
        if tau * self._first_kappa < 1e-3 * kappa:
            self._infeasible, self._unbounded = min(infeasible, self._infeasible), min(unbounded, self._unbounded)
        self._stalled |= isnan(error) or self._iterations - self._last_progress >= _PATIENCE

    def verdict(self) -> Answer | None:
        if self._error <= self._tolerance:
            return self.best_answer(Status.OPTIMAL)
        certain = _NEARLY_CERTAIN if self._stalled else _CERTAIN
        if self._infeasible <= certain:
            return Answer(Status.INFEASIBLE, iterations=self._iterations, message="found a proof of infeasibility")
        if self._unbounded <= certain:
            return Answer(Status.UNBOUNDED, iterations=self._iterations, message="found a ray of falling cost")
        if self._stalled and self._error <= _INACCURATE:
            return self.best_answer(Status.INACCURATE)
        if self._stalled:
            return Answer(Status.FAILED, iterations=self._iterations, message=f"stalled at error {self._error:.1e}")
        return self.best_answer(Status.ITERATION_LIMIT) if self._iterations >= MAX_ITERATIONS else None

    def best_answer(self, status: Status) -> Answer:
        x, z, tau = self._best
        return Answer(status, x / tau, z / tau, None, self._iterations, f"relative error {self._error:.1e}")


def _start(layout: ConeLayout) -> Iterate:
    width, height = len(layout.q), len(layout.b)
    s, z = np.zeros(height), np.zeros(height)
    kappa = centred_start(layout.zero, layout.heads, layout.q, layout.b, s, z)
    return Iterate(np.zeros(width), s, z, np.array([1.0, kappa]), np.empty(width), np.empty(height))
