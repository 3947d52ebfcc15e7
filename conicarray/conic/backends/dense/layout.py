"""The problem's rows, split into a dense block for BLAS and a sparse remainder."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf

from conicarray.conic.problem import ConicProblem
from conicarray.support.allocation import empty, zeros
from conicarray.support.arrays import Floats, Ints
from conicarray.support.errors import InputError
from conicarray.support.jit import kernel

MAX_COLUMNS = 12_000
MAX_EQUALITIES = 12_000
MAX_DENSE_ENTRIES = 300_000_000


class ConeLayout(NamedTuple):
    """What the kernels read. Indices are unsigned, which spares every access a test for a negative index."""

    zero: int
    heads: Ints  # The first row of each second-order cone, then the height: heads[0] ends the linear rows.
    q: Floats
    b: Floats
    P: Floats  # Empty for a linear objective.
    equalities: Floats  # A dense copy of the first `zero` rows.
    dense: Floats  # A[dense_rows][:, dense_columns]
    dense_rows: Ints
    dense_columns: Ints
    rows: Ints  # All other entries, as triplets sorted by row, then by column.
    columns: Ints
    values: Floats


class Lookup(NamedTuple):
    """Where a row or a column is stored."""

    row_starts: Ints  # Into the triplets.
    row_slots: Ints  # Into the dense block, or −1.
    column_slots: Ints


def lay_out(problem: ConicProblem) -> tuple[ConeLayout, Lookup]:
    (height, width), zero = problem.A.shape, int(problem.zero)
    _refuse_above(MAX_COLUMNS, width, "columns")
    _refuse_above(MAX_EQUALITIES, zero, "equalities")
    _refuse_above(MAX_DENSE_ENTRIES, problem.A.nnz, "nonzeros")
    starts, rows = problem.A.indptr.astype(np.int32, copy=False), problem.A.indices.astype(np.int32, copy=False)
    heads, counts, is_dense = _classify_rows(rows, height, width, zero + int(problem.nonnegative), problem.second_order)
    lookup = Lookup(*_assign_slots(starts, rows, heads, counts, is_dense))
    dense_rows = is_dense.nonzero()[0].astype(np.uint32)
    dense_columns = (lookup.column_slots >= 0).nonzero()[0].astype(np.uint32)
    _refuse_above(MAX_DENSE_ENTRIES, len(dense_rows) * len(dense_columns), "entries in dense rows")
    dense, equalities = np.zeros((len(dense_rows), len(dense_columns))), np.zeros((zero, width))
    triplets = _distribute(starts, rows, problem.A.data, lookup, dense, equalities)
    # Copies, since a read-only array would make Numba compile everything again.
    q, b = problem.q.copy(), problem.b.copy()
    layout = ConeLayout(zero, heads, q, b, _curvature(problem), equalities, dense, dense_rows, dense_columns, *triplets)
    return layout, lookup


def _refuse_above(limit: int, count: int, what: str) -> None:
    if count > limit:
        raise InputError(f"the dense solver takes at most {limit:,} {what}, not {count:,}: use the clarabel solver")


def _curvature(problem: ConicProblem) -> Floats:
    if problem.P is None or not problem.P.data.any():
        return np.zeros((0, 0))
    matrix = problem.P.toarray(order="C")
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] += 1e-9 * np.abs(problem.P.data).max()
    if dpotrf(shifted.T, overwrite_a=True, clean=False)[1]:
        raise InputError("P must be positive semidefinite: the dense solver takes convex problems only")
    return matrix


@kernel
def _classify_rows(rows: Ints, height: int, width: int, linear: int, sizes: Ints) -> tuple[Ints, Ints, Ints]:
    """A sparse row costs its length squared, and BLAS is some fifty times faster per entry. A tail is not split."""
    counts = zeros(height, np.int64)
    for k in range(len(rows)):
        counts[np.uint32(rows[k])] += 1
    longest = max(4, width // 7)
    is_dense = zeros(height, np.bool_)
    for row in range(linear):
        is_dense[row] = counts[row] > longest
    heads = empty(len(sizes) + 1, np.uint32)
    heads[0] = linear
    for cone in range(len(sizes)):
        head, end = heads[cone], heads[cone] + sizes[cone]
        heads[cone + 1] = end
        entries = squares = 0
        for row in range(head, end):
            entries += counts[row]
            squares += counts[row] * counts[row]
        entries = min(entries, width)
        if squares + entries * entries > sizes[cone] * longest * longest:
            for row in range(head, end):
                is_dense[row] = row > head or counts[row] > longest
    return heads, counts, is_dense


@kernel
def _assign_slots(starts: Ints, rows: Ints, heads: Ints, counts: Ints, is_dense: Ints) -> tuple[Ints, Ints, Ints]:
    row_starts, row_slots = zeros(len(counts) + 1, np.uint32), empty(len(counts), np.int64)
    feeds_block = zeros(len(counts), np.bool_)
    taken = 0
    for row in range(len(counts)):
        row_slots[row] = taken if is_dense[row] else -1
        row_starts[row + 1] = row_starts[row] + (0 if is_dense[row] else counts[row])
        feeds_block[row] = is_dense[row]
        taken += is_dense[row]
    for cone in range(len(heads) - 1):  # Scaling mixes a head into its tail.
        feeds_block[heads[cone]] = is_dense[heads[cone + 1] - 1]
    column_slots = empty(len(starts) - 1, np.int64)
    taken = 0
    for column in range(len(column_slots)):
        column_slots[column] = -1
        for k in range(starts[column], starts[column + 1]):
            if feeds_block[rows[k]]:
                column_slots[column] = taken
                taken += 1
                break
    return row_starts, row_slots, column_slots


@kernel
def _distribute(
    starts: Ints, rows: Ints, data: Floats, lookup: Lookup, dense: Floats, equalities: Floats
) -> tuple[Ints, Ints, Floats]:
    row_starts, row_slots, column_slots = lookup
    count = np.int64(row_starts[-1])
    sparse_rows, columns, values = empty(count, np.uint32), empty(count, np.uint32), zeros(count)
    filled = zeros(len(row_slots), np.int64)
    for column in range(len(column_slots)):
        for k in range(starts[column], starts[column + 1]):
            row = np.uint32(rows[k])
            if row < len(equalities):
                equalities[row, column] = data[k]
            if row_slots[row] >= 0:
                dense[row_slots[row], column_slots[column]] = data[k]
            else:
                place = row_starts[row] + filled[row]
                sparse_rows[place], columns[place], values[place] = row, column, data[k]
                filled[row] += 1
    return sparse_rows, columns, values
