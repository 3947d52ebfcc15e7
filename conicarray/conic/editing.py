"""Changes to a problem by block name. Each function returns a new problem.

`coefficients` maps the name of a column block to a matrix, dense or sparse, with a column for each of the block's.
A vector is one row, and blocks that are left out get zeros.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from conicarray.conic.problem import ConicProblem, named_block
from conicarray.support.arrays import Floats
from conicarray.support.errors import InputError

Coefficients = Mapping[str, Any]


def add_variables(
    problem: ConicProblem, name: str, count: int, *, cost: ArrayLike = 0.0, integer: bool = False
) -> ConicProblem:
    """Append free columns. `cost` is their coefficient in the objective as it is reported."""
    if name in problem.columns:
        raise InputError(f"there is already a column block {name!r}")
    if not isinstance(count, int | np.integer) or count < 1:
        raise InputError(f"{name}: the number of variables must be a positive integer, not {count!r}")
    width, costs = len(problem.q), _vector(cost, count, f"the cost of {name!r}")
    return replace(
        problem,
        q=np.concatenate([problem.q, -costs if problem.maximize else costs]),
        A=sp.hstack([problem.A, sp.csc_matrix((len(problem.b), count))], format="csc"),
        P=None if problem.P is None else sp.block_diag([problem.P, sp.csc_matrix((count, count))], format="csc"),
        integer=np.concatenate([problem.integer, width + np.arange(count if integer else 0)]),
        columns={**_explicit(problem.columns, width), name: slice(width, width + count)},
    )


def add_equalities(problem: ConicProblem, name: str, coefficients: Coefficients, rhs: ArrayLike = 0.0) -> ConicProblem:
    """Add the rows Σ C·x = rhs."""
    matrix = _assemble(problem, coefficients)
    return _insert(problem, name, (problem.zero, 0), matrix, rhs, zero=problem.zero + matrix.shape[0])


def add_inequalities(
    problem: ConicProblem, name: str, coefficients: Coefficients, rhs: ArrayLike = 0.0
) -> ConicProblem:
    """Add the rows Σ C·x ≤ rhs."""
    matrix, places = _assemble(problem, coefficients), (problem.zero + problem.nonnegative, problem.zero)
    return _insert(problem, name, places, matrix, rhs, nonnegative=problem.nonnegative + matrix.shape[0])


def add_cones(
    problem: ConicProblem,
    name: str,
    coefficients: Coefficients,
    constant: ArrayLike = 0.0,
    *,
    sizes: Sequence[int] | None = None,
) -> ConicProblem:
    """Add |y[1:]| ≤ y[0] for y = Σ C·x + constant. `sizes` cuts the rows into several cones, each head first."""
    matrix = _assemble(problem, coefficients)
    cones = np.array([matrix.shape[0]] if sizes is None else sizes)
    if cones.ndim != 1 or cones.dtype.kind not in "iu" or cones.sum() != matrix.shape[0]:
        raise InputError(f"{name}: sizes must be a list of integers that add up to the {matrix.shape[0]} rows")
    second_order = np.concatenate([problem.second_order, cones])
    return _insert(problem, name, (len(problem.b),), -matrix, constant, second_order=second_order)


def with_objective(
    problem: ConicProblem,
    linear: Mapping[str, ArrayLike],
    *,
    quadratic: Coefficients | None = None,
    offset: float = 0.0,
    maximize: bool = False,
) -> ConicProblem:
    """Replace the objective with Σ cᵀx + Σ ½xᵀQx + offset, where `quadratic` maps a block to its symmetric Q."""
    sign, width = -1.0 if maximize else 1.0, len(problem.q)
    q, P = np.zeros(width), sp.csc_matrix((width, width))
    for name, cost in linear.items():
        selector = _selector(problem, name)
        q += selector.T @ _vector(cost, selector.shape[0], f"the cost of {name!r}")
    for name, block in (quadratic or {}).items():
        selector, rows = _selector(problem, name), _assemble(problem, {name: block})
        if rows.shape[0] != selector.shape[0]:
            raise InputError(f"the quadratic term of {name!r} must be square")
        P += selector.T @ rows
    return replace(problem, q=sign * q, P=sign * P if P.nnz else None, offset=sign * offset, maximize=maximize)


def _selector(problem: ConicProblem, name: str) -> sp.csr_matrix:
    return sp.identity(len(problem.q), format="csr")[named_block(problem.columns, name, "column")]


def _assemble(problem: ConicProblem, coefficients: Coefficients) -> sp.csr_matrix:
    parts = []
    for name, block in coefficients.items():
        selector, matrix = _selector(problem, name), block if sp.issparse(block) else np.atleast_2d(block)
        if matrix.ndim != 2 or matrix.dtype.kind not in "biuf" or matrix.shape[1] != selector.shape[0]:
            raise InputError(
                f"the coefficients of {name!r} must be a real matrix with {selector.shape[0]} columns, "
                f"not {matrix.dtype} of shape {matrix.shape}"
            )
        parts.append(sp.csr_matrix(matrix, dtype=np.float64) @ selector)
    if len({part.shape[0] for part in parts}) != 1:
        heights = {name: part.shape[0] for name, part in zip(coefficients, parts, strict=True)}
        raise InputError(f"give at least one block of coefficients, all with the same number of rows, not {heights}")
    return sum(parts[1:], parts[0])


def _vector(values: ArrayLike, length: int, what: str) -> Floats:
    vector = np.asarray(values)
    if vector.dtype.kind not in "biuf" or vector.shape not in ((), (length,)):
        raise InputError(f"{what} must be one real number or {length}, not {vector.dtype} of shape {vector.shape}")
    return np.broadcast_to(vector, length).astype(np.float64)


def _explicit(blocks: Mapping[str, slice], length: int) -> dict[str, slice]:
    """An open or negative end would move when the problem grows."""
    return {name: slice(*span.indices(length)[:2], span.step) for name, span in blocks.items()}


def _insert(
    problem: ConicProblem, name: str, places: tuple[int, ...], matrix: sp.csr_matrix, rhs: ArrayLike, **cones: Any
) -> ConicProblem:
    """Put rows at the first of `places` that does not cut a named block in two."""
    if name in problem.rows:
        raise InputError(f"there is already a row block {name!r}")
    blocks, count = _explicit(problem.rows, len(problem.b)), matrix.shape[0]
    at = next((place for place in places if not any(span.start < place < span.stop for span in blocks.values())), None)
    if at is None:
        raise InputError(f"{name}: the new rows would split a named block that spans several kinds of cone")
    rows = {
        key: slice(span.start + count, span.stop + count, span.step) if span.start >= at else span
        for key, span in blocks.items()
    }
    old = problem.A.tocsr()
    return replace(
        problem,
        A=sp.vstack([old[:at], matrix, old[at:]], format="csc"),
        b=np.concatenate([problem.b[:at], _vector(rhs, count, f"the constant side of {name!r}"), problem.b[at:]]),
        rows={**rows, name: slice(at, at + count)},
        **cones,
    )
