"""Clarabel, the default and the reference."""

import clarabel
import numpy as np
import scipy.sparse as sp

from conicarray.conic.problem import ConicProblem
from conicarray.conic.solution import Answer, SolveOptions, Status
from conicarray.support.errors import InputError

_STATUSES = {
    "Solved": Status.OPTIMAL,
    "AlmostSolved": Status.INACCURATE,
    "PrimalInfeasible": Status.INFEASIBLE,
    "DualInfeasible": Status.UNBOUNDED,
    "MaxTime": Status.TIME_LIMIT,
    "MaxIterations": Status.ITERATION_LIMIT,
    "CallbackTerminated": Status.INTERRUPTED,
}


class ClarabelBackend:
    name = "clarabel"

    def solve(self, problem: ConicProblem, options: SolveOptions) -> Answer:
        if len(problem.integer):
            raise InputError("clarabel cannot solve a problem with integer columns: use the scip solver")
        width = len(problem.q)
        upper = sp.csc_matrix((width, width)) if problem.P is None else sp.triu(problem.P, format="csc")
        cones = [clarabel.ZeroConeT(problem.zero), clarabel.NonnegativeConeT(problem.nonnegative)]
        cones += [clarabel.SecondOrderConeT(size) for size in problem.second_order.tolist()]
        solver = clarabel.DefaultSolver(upper, problem.q, problem.A, problem.b, cones, _settings(options))
        if (should_stop := options.should_stop) is not None:
            solver.set_termination_callback(lambda _: should_stop())
        found = solver.solve()
        status = _STATUSES.get(str(found.status), Status.FAILED)
        if status in (Status.INFEASIBLE, Status.UNBOUNDED, Status.FAILED):
            return Answer(status, iterations=found.iterations, message=str(found.status))
        return Answer(status, np.array(found.x), np.array(found.z), None, found.iterations, str(found.status))


def _settings(options: SolveOptions) -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1  # A forked child hangs after a threaded solve.
    if options.time_limit_s is not None:
        settings.time_limit = options.time_limit_s
    if options.tolerance is not None:
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = options.tolerance
    return settings
