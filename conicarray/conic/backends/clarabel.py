"""Clarabel, the default and the reference."""

from dataclasses import replace

import clarabel
import numpy as np
import scipy.sparse as sp

from conicarray.conic.backends.common import Budget, refuse_integers
from conicarray.conic.problem import ConicProblem
from conicarray.conic.residuals import residuals
from conicarray.conic.solution import Answer, SolveOptions, Status

_STATUSES = {
    "Solved": Status.OPTIMAL,
    "AlmostSolved": Status.INACCURATE,
    "PrimalInfeasible": Status.INFEASIBLE,
    "DualInfeasible": Status.UNBOUNDED,
    "MaxTime": Status.TIME_LIMIT,
    "MaxIterations": Status.ITERATION_LIMIT,
    "CallbackTerminated": Status.INTERRUPTED,
}
# Nearly dependent rows, such as those of neighbouring directions, can stall it at the default of 1e-8.
_STRONGER_REGULARISATION = 1e-7
_STALLS = ("AlmostSolved", "InsufficientProgress", "NumericalError")


class ClarabelBackend:
    name = "clarabel"
    accuracy = 1e-5

    def solve(self, problem: ConicProblem, options: SolveOptions) -> Answer:
        refuse_integers(problem, self.name)
        budget, settings = Budget(options), _settings(options)
        first = _attempt(problem, settings, options)
        if first.message not in _STALLS:
            return first
        if _error(problem, first) <= self.accuracy:
            return replace(first, status=Status.OPTIMAL)
        # A caller who asks for a rough answer is better served by this one than by a second solve.
        if budget.reason_to_stop() or _error(problem, first) <= min(1e3 * (options.tolerance or 0.0), 1e-2):
            return first
        settings.static_regularization_constant, settings.time_limit = _STRONGER_REGULARISATION, budget.seconds_left()
        second = _attempt(problem, settings, options)
        better = second.status is Status.INTERRUPTED or _error(problem, second) <= _error(problem, first)
        return replace(second if better else first, iterations=first.iterations + second.iterations)


def _attempt(problem: ConicProblem, settings: clarabel.DefaultSettings, options: SolveOptions) -> Answer:
    width = len(problem.q)
    upper = sp.csc_matrix((width, width)) if problem.P is None else sp.triu(problem.P, format="csc")
    cones = [clarabel.ZeroConeT(problem.zero), clarabel.NonnegativeConeT(problem.nonnegative)]
    cones += [clarabel.SecondOrderConeT(size) for size in problem.second_order.tolist()]
    solver = clarabel.DefaultSolver(upper, problem.q, problem.A, problem.b, cones, settings)
    if (should_stop := options.should_stop) is not None:
        solver.set_termination_callback(lambda _: should_stop())
    found = solver.solve()
    status = _STATUSES.get(str(found.status), Status.FAILED)
    if status in (Status.INFEASIBLE, Status.UNBOUNDED, Status.FAILED):
        return Answer(status, iterations=found.iterations, message=str(found.status))
    return Answer(status, np.array(found.x), np.array(found.z), None, found.iterations, str(found.status))


def _error(problem: ConicProblem, answer: Answer) -> float:
    return np.inf if answer.x is None else residuals(problem, answer.x, answer.z).worst


def _settings(options: SolveOptions) -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1  # A forked child hangs after a threaded solve.
    if options.time_limit_s is not None:
        settings.time_limit = options.time_limit_s
    if options.tolerance is not None:
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = options.tolerance
    return settings
