"""Operations on the rows of a caller's constraint."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from conicarray.conic import ConicProblem, add_inequalities
from conicarray.support.arrays import Floats, Ints
from conicarray.support.errors import InputError


def head_rows(problem: ConicProblem) -> Ints:
    """The first row of each equality, inequality and cone."""
    linear = problem.zero + problem.nonnegative
    return np.append(np.arange(linear), linear + np.cumsum(problem.second_order) - problem.second_order)


def row_scales(problem: ConicProblem) -> Floats:
    """Per row, the largest coefficient in it or in its cone."""
    largest, heads = abs(problem.A).max(axis=1).toarray().ravel(), head_rows(problem)
    largest = np.repeat(np.maximum.reduceat(largest, heads), np.diff(heads, append=len(problem.b)))
    return np.where(largest > 0, largest, 1.0)


def worst_miss(problem: ConicProblem, slack: Floats) -> float:
    heads, squares = head_rows(problem), slack**2
    squares[heads[problem.zero :]] = 0
    bounds = np.where(heads < problem.zero, 0.0, slack[heads])
    return float((np.sqrt(np.add.reduceat(squares, heads)) - bounds).max(initial=0.0))


def idle_rows_met(problem: ConicProblem, A: sp.csr_matrix, b: Floats) -> Floats:
    """Rounding in a row that this step cannot change must not make the step infeasible."""
    heads = head_rows(problem)
    idle = np.add.reduceat(np.diff(A.indptr), heads) == 0
    b = np.where(np.repeat(idle, np.diff(heads, append=len(b))), 0.0, b)
    b[heads[idle & (heads >= problem.zero)]] = 1.0
    return b


def elastic_form(problem: ConicProblem, scales: Floats) -> ConicProblem:
    """Minimise a last column, by which every row and cone may be missed. An equality becomes two inequalities."""
    zero, room = problem.zero, np.zeros(len(problem.b))
    room[head_rows(problem)] = 1.0
    order, signs = np.append(np.arange(zero), np.arange(len(room))), np.append(-np.ones(zero), np.ones(len(room)))
    factors, width = signs / scales[order], len(problem.q)
    relaxed = replace(
        problem,
        q=np.eye(1, width + 1, width),
        A=sp.hstack([sp.diags(factors) @ problem.A.tocsr()[order], -room[order, None]]),
        b=factors * problem.b[order],
        zero=0,
        nonnegative=2 * zero + problem.nonnegative,
        rows={},
        columns={".miss": slice(width, width + 1)},
    )
    return add_inequalities(relaxed, ".miss", {".miss": [-1.0]})


def with_rows_of(problem: ConicProblem, added: ConicProblem) -> ConicProblem:
    """`added` has the problem's columns and perhaps more. Its rows follow the problem's in each kind of cone."""
    for kind, ours, theirs in (("row", problem.rows, added.rows), ("column", problem.columns, added.columns)):
        if shared := ours.keys() & theirs.keys():
            raise InputError(f"constraint: a step already has a {kind} block {min(shared)!r}; choose another name")
    parts, height, extra = (problem, added), len(problem.b), len(added.q) - len(problem.q)
    kinds = [np.repeat(np.arange(3), [p.zero, p.nonnegative, p.second_order.sum()]) for p in parts]
    order = np.argsort(np.concatenate(kinds), kind="stable")
    places, rows = np.argsort(order).tolist(), {}
    for part, first in zip(parts, (0, height), strict=True):
        for name, span in part.rows.items():
            if span.stop > span.start:
                rows[name] = slice(places[first + span.start], places[first + span.stop - 1] + 1)
    return ConicProblem(
        q=np.pad(problem.q, (0, extra)) + added.q,
        A=sp.vstack([sp.hstack([problem.A, sp.csc_matrix((height, extra))]), added.A], format="csr")[order],
        b=np.append(problem.b, added.b)[order],
        zero=problem.zero + added.zero,
        nonnegative=problem.nonnegative + added.nonnegative,
        second_order=np.append(problem.second_order, added.second_order),
        offset=problem.offset,
        integer=added.integer,
        rows=rows,
        columns={**problem.columns, **added.columns},
    )
