"""A quadratic objective as a cone, for solvers and formats whose objective is linear."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from conicarray.conic.problem import ConicProblem
from conicarray.support.errors import InputError

MAX_COUPLED_COLUMNS = 10_000
_NOT_CONVEX = "P is not positive semidefinite, so the objective is not convex"


def square_root(P: sp.csc_matrix) -> sp.csr_matrix:
    """F with FᵀF = P. Groups of columns that P does not couple are factored apart, which keeps F sparse."""
    width = P.shape[0]
    _, group = connected_components(P, directed=False)
    sizes = np.bincount(group)
    if sizes.max(initial=0) > MAX_COUPLED_COLUMNS:
        raise InputError(f"P couples {sizes.max()} columns; at most {MAX_COUPLED_COLUMNS} can be turned into a cone")
    diagonal = P.diagonal()
    if (diagonal < -1e-9 * np.abs(diagonal).max(initial=0.0)).any():
        raise InputError(_NOT_CONVEX)
    identity = sp.identity(width, format="csr")
    alone = np.flatnonzero((sizes[group] == 1) & (diagonal > 0))
    parts = [sp.csr_matrix((np.sqrt(diagonal[alone]), (np.arange(len(alone)), alone)), shape=(len(alone), width))]
    for label in np.flatnonzero(sizes > 1):
        members = np.flatnonzero(group == label)
        values, vectors = np.linalg.eigh(P[:, members][members].toarray())
        if values[0] < -1e-9 * abs(values[-1]):
            raise InputError(_NOT_CONVEX)
        kept = values > 1e-15 * len(values) * values[-1]
        parts.append(sp.csr_matrix((vectors[:, kept] * np.sqrt(values[kept])).T) @ identity[members])
    return sp.vstack(parts, format="csr")


def linear_objective(problem: ConicProblem) -> ConicProblem:
    """The same optimum with one more column, t ≥ ½xᵀPx, held by one more cone: (t + ½, t − ½, Fx)."""
    if problem.P is None or not problem.P.count_nonzero():
        return replace(problem, P=None)
    factor = square_root(problem.P)
    return replace(
        problem,
        P=None,
        q=np.append(problem.q, 1.0),
        A=sp.bmat([[problem.A, None], [None, -np.ones((2, 1))], [-factor, None]], format="csc"),
        b=np.concatenate([problem.b, [0.5, -0.5], np.zeros(factor.shape[0])]),
        second_order=np.append(problem.second_order, 2 + factor.shape[0]),
    )
