"""Form and factorise the normal matrix P + AᵀW⁻²A."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dgemm, dsyrk, ssyrk
from scipy.linalg.lapack import dpotrf, dtrtrs

from conicarray.conic.backends.dense.layout import ConeLayout, Lookup
from conicarray.conic.backends.dense.scaling import Scaling
from conicarray.support.allocation import empty, zeros
from conicarray.support.arrays import Floats, Ints
from conicarray.support.jit import kernel

# Each diagonal entry grows by this share of itself, so that columns may have any scale.
_REGULARISATIONS = (2e-15, 3e-14, 1e-12, 1e-10, 1e-7)
# Stands in for the diagonal entry of an empty column or equality.
_EMPTY_PIVOT = 1e-12
# Up to this width the general product beats the symmetric one, which first packs its input.
_GEMM_WIDTH = 32


class Factors(NamedTuple):
    """Upper Cholesky factors of the normal matrix, U, and of the equalities' Schur complement YYᵀ, with Y = EU⁻¹."""

    normal: Floats
    equalities: Floats
    schur: Floats


class NormalEquations:
    """The workspace of one solve. LAPACK sees each C-ordered upper triangle as a Fortran-ordered lower one."""

    def __init__(self, layout: ConeLayout, lookup: Lookup, single: bool) -> None:
        self._layout, self._column_slots = layout, lookup.column_slots
        # Numba takes plain arguments three times as fast as named tuples.
        self._sparse = (layout.heads, layout.columns, layout.values, lookup.row_starts, lookup.row_slots)
        width, zero = len(layout.q), layout.zero
        self.factors = Factors(np.zeros((width, width)), np.zeros((zero, width)), np.zeros((zero, zero)))
        self._level = 0
        self.set_precision(single)

    def set_precision(self, single: bool) -> None:
        """Choose the precision of the rank-k update. All else is always in double precision."""
        self.single = single
        shape, dtype = self._layout.dense.shape, np.float32 if single else np.float64
        self._scaled, self._gram = np.empty(shape, dtype), np.zeros((shape[1], shape[1]), dtype)

    def factorise(self, scaling: Scaling) -> bool:
        layout, normal, (w, shrink, _) = self._layout, self.factors.normal, scaling
        if self._scaled.size:
            _scale_dense_rows(layout.dense, *self._sparse, self._column_slots, w, shrink, self._scaled)
            self._multiply()
        for level in range(self._level, len(_REGULARISATIONS)):
            _copy_dense_part(self._gram, layout.dense_columns, layout.P, normal)
            _add_sparse_rows(layout.rows, *self._sparse, w, shrink, normal, _REGULARISATIONS[level])
            if not dpotrf(normal.T, 1, 0, 1)[1]:
                self._level = level
                return not layout.zero or self._factorise_equalities()
            if self.single:
                self.set_precision(single=False)
                return self.factorise(scaling)
        return False

    def _multiply(self) -> None:
        # Positional arguments, since parsing keywords takes as long as a small product.
        scaled, gram = self._scaled.T, self._gram.T
        if len(gram) <= _GEMM_WIDTH:
            dgemm(1.0, scaled, scaled, 0.0, gram, 0, 1, 1)
        else:
            (ssyrk if self.single else dsyrk)(1.0, scaled, 0.0, gram, 0, 1, 1)

    def _factorise_equalities(self) -> bool:
        normal, reduced, schur = self.factors
        reduced[:] = self._layout.equalities
        dtrtrs(normal.T, reduced.T, lower=1, overwrite_b=1)
        for share in _REGULARISATIONS[1:]:
            np.dot(reduced, reduced.T, out=schur)
            _regularise(schur, share)
            if not dpotrf(schur.T, 1, 0, 1)[1]:
                return True
        return False


@kernel
def _regularise(matrix: Floats, share: float) -> None:
    for i in range(len(matrix)):
        matrix[i, i] += share * matrix[i, i] if matrix[i, i] > 0 else _EMPTY_PIVOT


@kernel
def _scale_dense_rows(
    dense: Floats,
    heads: Ints,
    columns: Ints,
    values: Floats,
    row_starts: Ints,
    row_slots: Ints,
    column_slots: Ints,
    w: Floats,
    shrink: Floats,
    scaled: Floats,
) -> None:
    """Fill rows whose Gram matrix is the dense part of AᵀW⁻²A.

    For a cone with head a, tail T and w = (w₀, u), let r² = 2w₀² − 1. Completing the square gives the rows a/r and
    T + u(2uᵀT/(r + 1) − 2w₀a/r), times `shrink`. So a sparse head stays sparse, and nothing is subtracted.
    """
    width = dense.shape[1]
    for row in range(heads[0]):
        if row_slots[row] >= 0:
            slot, weight = np.uint32(row_slots[row]), w[row]
            for j in range(width):
                scaled[slot, j] = weight * dense[slot, j]
    mixed = zeros(width)
    for cone in range(len(shrink)):
        head, end = heads[cone], heads[cone + 1]
        if row_slots[end - 1] < 0:
            continue
        root, size = sqrt(2 * w[head] * w[head] - 1), shrink[cone]
        of_head, of_tail = -2 * w[head] / root, 2 / (root + 1)
        if end - head == 3 and row_slots[head] < 0:  # A pattern cone: the same in one pass.
            slot, u, v = np.uint32(row_slots[head + 1]), w[head + 1], w[head + 2]
            uu, uv, vv = size * (1 + of_tail * u * u), size * of_tail * u * v, size * (1 + of_tail * v * v)
            for j in range(width):
                real, imaginary = dense[slot, j], dense[slot + 1, j]
                scaled[slot, j], scaled[slot + 1, j] = uu * real + uv * imaginary, uv * real + vv * imaginary
            for k in range(row_starts[head], row_starts[head + 1]):
                scaled[slot, column_slots[columns[k]]] += size * of_head * u * values[k]
                scaled[slot + 1, column_slots[columns[k]]] += size * of_head * v * values[k]
            continue
        for j in range(width):
            mixed[j] = 0.0
        for row in range(head, end):
            if row_slots[row] >= 0:
                slot, weight = np.uint32(row_slots[row]), of_head if row == head else of_tail * w[row]
                for j in range(width):
                    mixed[j] += weight * dense[slot, j]
        for k in range(row_starts[head], row_starts[head + 1]):
            mixed[column_slots[columns[k]]] += of_head * values[k]
        for row in range(head, end):
            if row_slots[row] >= 0:
                slot = np.uint32(row_slots[row])
                weight, share = (size / root, 0.0) if row == head else (size, size * w[row])
                for j in range(width):
                    scaled[slot, j] = weight * dense[slot, j] + share * mixed[j]


@kernel
def _copy_dense_part(gram: Floats, columns: Ints, curvature: Floats, normal: Floats) -> None:
    for i in range(len(normal)):
        for j in range(np.uint32(i), np.uint32(len(normal))):
            normal[i, j] = curvature[i, j] if len(curvature) else 0.0
    for i in range(len(columns)):
        for j in range(np.uint32(i), np.uint32(len(columns))):
            normal[columns[i], columns[j]] += gram[i, j]


@kernel
def _add_sparse_rows(
    rows: Ints,
    heads: Ints,
    columns: Ints,
    values: Floats,
    row_starts: Ints,
    row_slots: Ints,
    w: Floats,
    shrink: Floats,
    normal: Floats,
    regularisation: float,
) -> None:
    """A sparse cone adds TᵀT − aaᵀ + 2vvᵀ with v = w₀a − Tᵀu, which costs one outer product however long it is."""
    weights = zeros(len(w))
    for row in range(heads[0]):
        weights[row] = w[row] * w[row]
    mixed, support, seen_in = (zeros(len(normal)), empty(len(normal), np.uint32), zeros(len(normal), np.int64))
    for cone in range(len(shrink)):
        head, end, weight = heads[cone], heads[cone + 1], shrink[cone] * shrink[cone]
        if row_slots[end - 1] >= 0:
            weights[head] = weight / (2 * w[head] * w[head] - 1)
            continue
        count = 0
        for k in range(row_starts[head], row_starts[end]):
            row, column = rows[k], columns[k]
            if seen_in[column] <= cone:
                seen_in[column], support[count], mixed[column] = cone + 1, column, 0.0
                count += 1
            sign = -1.0 if row == head else 1.0
            weights[row] = sign * weight
            mixed[column] += sign * w[row] * values[k]
        for i in range(count):
            for j in range(i, count):
                first, second = support[i], support[j]
                normal[min(first, second), max(first, second)] += 2 * weight * mixed[first] * mixed[second]
    for k in range(len(rows)):
        weight = weights[rows[k]] * values[k]
        for other in range(row_starts[rows[k]], k + 1):
            normal[columns[other], columns[k]] += weight * values[other]
    _regularise(normal, regularisation)
