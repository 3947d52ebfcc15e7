"""QOCO, an interior-point method. It has no time limit, and cannot tell infeasibility from failure."""

import numpy as np
import scipy.sparse as sp

from conicarray.conic.backends.common import Budget, refuse_integers
from conicarray.conic.problem import ConicProblem
from conicarray.conic.solution import Answer, SolveOptions, Status
from conicarray.support.errors import missing_extra

try:
    import qoco
except ImportError as error:
    raise missing_extra("the qoco solver", "qoco", "qoco") from error

_STATUSES = {"QOCO_SOLVED": Status.OPTIMAL, "QOCO_SOLVED_INACCURATE": Status.INACCURATE}


class QocoBackend:
    name = "qoco"
    accuracy = 1e-5

    def solve(self, problem: ConicProblem, options: SolveOptions) -> Answer:
        refuse_integers(problem, self.name)
        if reason := Budget(options).reason_to_stop():
            return Answer(reason)
        found = _set_up(problem, options.tolerance).solve()
        if found.status not in _STATUSES:
            message = f"{found.status}; the problem may be infeasible or unbounded, which qoco cannot detect"
            return Answer(Status.FAILED, iterations=found.iters, message=message)
        duals = np.concatenate([found.y, found.z])
        return Answer(_STATUSES[found.status], np.array(found.x), duals, None, found.iters, found.status)


def _set_up(problem: ConicProblem, tolerance: float | None) -> qoco.QOCO:
    zero, conic = problem.zero, len(problem.b) - problem.zero
    settings = {} if tolerance is None else {"abstol": tolerance, "reltol": tolerance}
    solver = qoco.QOCO()
    solver.setup(
        n=len(problem.q),
        m=conic,
        p=zero,
        P=problem.P if problem.P is not None and problem.P.nnz else None,
        c=problem.q,
        A=sp.csc_matrix(problem.A[:zero]) if zero else None,
        b=problem.b[:zero] if zero else None,
        G=sp.csc_matrix(problem.A[zero:]) if conic else None,
        h=problem.b[zero:] if conic else None,
        l=problem.nonnegative,
        nsoc=len(problem.second_order),
        q=problem.second_order,
        verbose=0,
        **settings,
    )
    return solver
