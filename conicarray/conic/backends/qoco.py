"""QOCO, an interior-point method. It has no time limit, and cannot tell infeasibility from failure."""

import numpy as np
import scipy.sparse as sp

from conicarray.conic.backends.common import Budget, refuse_integers
from conicarray.conic.problem import ConicProblem
from conicarray.conic.residuals import residuals
from conicarray.conic.solution import Answer, SolveOptions, Status
from conicarray.support.arrays import Floats
from conicarray.support.errors import missing_extra

try:
    import qoco
except ImportError as error:
    raise missing_extra("the qoco solver", "qoco", "qoco") from error

_STATUSES = {"QOCO_SOLVED": Status.OPTIMAL, "QOCO_SOLVED_INACCURATE": Status.INACCURATE}
# The default of 1e-13 breaks down where columns are nearly dependent.
_STRONGER_REGULARISATION = {"kkt_static_reg_P": 1e-8, "kkt_static_reg_G": 1e-8}


class QocoBackend:
    name = "qoco"
    accuracy = 1e-5

    def solve(self, problem: ConicProblem, options: SolveOptions) -> Answer:
        refuse_integers(problem, self.name)
        if reason := Budget(options).reason_to_stop():
            return Answer(reason)
        settings = {} if options.tolerance is None else {"abstol": options.tolerance, "reltol": options.tolerance}
        found = _set_up(problem, settings).solve()
        if found.status == "QOCO_NUMERICAL_ERROR":
            found = _set_up(problem, settings | _STRONGER_REGULARISATION).solve()
        x, z = np.array(found.x), np.concatenate([found.y, found.z])
        if found.status != "QOCO_SOLVED" and not (found.status in _STATUSES and _is_close(problem, x, z)):
            message = f"{found.status}; the problem may be infeasible or unbounded, which qoco cannot detect"
            return Answer(Status.FAILED, iterations=found.iters, message=message)
        return Answer(_STATUSES[found.status], x, z, None, found.iters, found.status)


def _is_close(problem: ConicProblem, x: Floats, z: Floats) -> bool:
    """QOCO calls a point far along an unbounded ray "solved inaccurately"."""
    return bool(np.isfinite(x).all() and np.isfinite(z).all()) and residuals(problem, x, z).worst < 1e-2


def _set_up(problem: ConicProblem, settings: dict[str, float]) -> qoco.QOCO:
    zero, conic = problem.zero, len(problem.b) - problem.zero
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
