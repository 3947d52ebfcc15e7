"""Blocks of rows, and the single pass that writes them into the CSC arrays of a ConicProblem.

A row is the expression constant + Σ coefficient·x, which must lie in its cone; A holds the negated coefficients.
"""

from typing import NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

from conicarray.conic.problem import ConicProblem
from conicarray.support.allocation import empty
from conicarray.support.arrays import Bools, Floats, Ints
from conicarray.support.errors import InputError
from conicarray.support.jit import kernel

# Kinds of cone. A positive number is the size of second-order cones.
ZERO, NONNEGATIVE = -1, 0
MAX_ENTRIES = 300_000_000


class Rows(NamedTuple):
    """M affine functions, real or complex: constants + Σₖ coefficients[:, k]·x[columns[:, k]].

    `columns` and `coefficients` are (M, K), and a negative column is no term.
    """

    columns: Ints
    coefficients: Floats
    constants: Floats

    def take(self, chosen: Ints | Bools | slice) -> "Rows":
        if isinstance(chosen, np.ndarray) and chosen.dtype == np.int64:  # Several times faster than indexing.
            return Rows(self.columns.take(chosen, 0), self.coefficients.take(chosen, 0), self.constants.take(chosen))
        return Rows(self.columns[chosen], self.coefficients[chosen], self.constants[chosen])

    def scaled(self, factors: Floats | complex) -> "Rows":
        return Rows(self.columns, self.coefficients * np.asarray(factors).reshape(-1, 1), self.constants * factors)

    def plus(self, other: "Rows") -> "Rows":
        """Row by row; both have M rows."""
        columns, coefficients = (np.concatenate([self[k], other[k]], axis=1) for k in range(2))
        return Rows(columns, coefficients, self.constants + other.constants)

    def along(self, direction: Floats | complex) -> "Rows":
        """The component of complex rows along a unit number: 1 for the real part, and j for the imaginary."""
        _, coefficients, constants = self.scaled(np.conj(direction))
        return Rows(self.columns, coefficients.real, constants.real)

    def dense(self, width: int) -> Floats:
        """The (M, width) coefficients of real rows."""
        used, count = self.columns >= 0, len(self.constants)
        places = (self.columns + width * np.arange(count)[:, None])[used]
        return np.bincount(places, self.coefficients[used], count * width).reshape(count, width) + 0.0

    def matrix(self, width: int) -> sp.csr_matrix:
        """(M, width), without the constants."""
        used = self.columns >= 0
        return sp.csr_matrix((self.coefficients[used], (used.nonzero()[0], self.columns[used])), (len(used), width))


def rows_of(constants: Floats, *terms: tuple[Ints | int, Floats | float]) -> Rows:
    """Each term is a column and its coefficient, for every row or for all alike."""
    columns, coefficients = np.empty((len(constants), len(terms)), np.int64), np.empty((len(constants), len(terms)))
    for k, (column, coefficient) in enumerate(terms):
        columns[:, k], coefficients[:, k] = column, coefficient
    return Rows(columns, coefficients, constants)


def matrix_rows(matrix: Floats | sp.spmatrix, constants: Floats | float = 0.0) -> Rows:
    """constants + matrix·x, for a dense or sparse matrix over the first columns."""
    constants = np.zeros(matrix.shape[0]) + constants
    if isinstance(matrix, np.ndarray):
        return Rows(np.where(matrix != 0, np.arange(matrix.shape[1]), -1), matrix, constants)
    matrix = matrix.tocsr()
    counts = np.diff(matrix.indptr)
    used = np.arange(counts.max(initial=0)) < counts[:, None]
    rows = Rows(np.full(used.shape, -1), np.zeros(used.shape), constants)
    rows.columns[used], rows.coefficients[used] = matrix.indices, matrix.data
    return rows


def stacked(parts: list[Rows], interleave: bool = False) -> Rows:
    """One after another, or a row of each in turn."""
    width = max(part.columns.shape[1] for part in parts)
    total = sum(len(part.constants) for part in parts)
    rows = Rows(np.full((total, width), -1), np.zeros((total, width)), np.empty(total))
    start = 0
    for number, (columns, coefficients, constants) in enumerate(parts):
        place = slice(number, None, len(parts)) if interleave else slice(start, start + len(constants))
        rows.columns[place, : columns.shape[1]], rows.coefficients[place, : columns.shape[1]] = columns, coefficients
        rows.constants[place] = constants
        start += len(constants)
    return rows


class RowWriter(Protocol):
    """Dense rows over the first `width` columns, which a kernel writes in place."""

    @property
    def width(self) -> int: ...

    def write(self, rows: Ints, cursor: Ints, indices: Ints, data: Floats, b: Floats) -> None:
        """Append the rows with these numbers to each column, from `cursor[column]` on, and add their constants to b."""


class _Block(NamedTuple):
    name: str
    cone: int
    rows: Rows
    writer: RowWriter | None
    stride: int
    height: int


class ConicBuilder:
    """Every conic problem of the package is assembled here. Blocks of one name and kind of cone must be neighbours."""

    def __init__(self) -> None:
        self.width = 0
        self.columns: dict[str, slice] = {}
        self.blocks: list[_Block] = []
        self.integer: list[int] = []
        # The first row of each block, once the problem is built.
        self.first_rows: list[int] = []
        self._costs: list[tuple[slice, Floats | float]] = []

    def variables(self, name: str, count: int, cost: Floats | float = 0.0, *, integer: bool = False) -> int:
        """Add columns, and return the first."""
        span, self.width = slice(self.width, self.width + count), self.width + count
        if count and name:
            self.columns[name] = span
        self._costs.append((span, cost))
        self.integer += range(span.start, span.stop) if integer else ()
        return span.start

    def add(self, name: str, cone: int, rows: Rows, writer: RowWriter | None = None) -> None:
        """With a `writer`, linear rows have its rows added; in cones, `rows` are the heads and it writes the tails."""
        stride = cone if writer is not None and cone > 0 else 1
        self.blocks.append(_Block(name, cone, rows, writer, stride, len(rows.constants) * stride))

    def build(self) -> ConicProblem:
        blocks, counts = self.blocks, np.zeros(self.width + 1, np.int64)
        filled = [number for number, block in enumerate(blocks) if block.height]
        for block in (blocks[number] for number in filled):
            _count_entries(np.ascontiguousarray(block.rows.columns), counts[1:])
            if block.writer is not None:
                counts[1 : block.writer.width + 1] += block.height - len(block.rows.constants) * (block.cone > 0)
        starts = counts.cumsum()
        if starts[-1] > MAX_ENTRIES:
            raise InputError(
                f"a step would have {starts[-1]:,} matrix entries; the limit is {MAX_ENTRIES:,}: use fewer elements, "
                "a symmetry, a narrower mask or a larger grid_step"
            )
        cursor, indices, data = starts[:-1].copy(), np.empty(starts[-1], np.int32), np.empty(starts[-1])
        b, q = np.zeros(sum(block.height for block in blocks)), np.zeros(self.width)
        names: dict[str, slice] = {}
        heights, cones, row, in_order = {ZERO: 0, NONNEGATIVE: 0}, [np.zeros(0, np.int64)], 0, True
        self.first_rows = [0] * len(blocks)
        for number in sorted(filled, key=lambda i: min(blocks[i].cone, 1)):
            name, cone, rows, writer, stride, height = blocks[number]
            b[row : row + height : stride] = rows.constants
            columns, coefficients = np.ascontiguousarray(rows.columns), np.ascontiguousarray(rows.coefficients)
            _write_entries(columns, coefficients, row, stride, starts, cursor, indices, data)
            if writer is not None:
                own = np.arange(row, row + height)
                writer.write(own.reshape(-1, cone)[:, 1:].ravel() if cone > 0 else own, cursor, indices, data, b)
                in_order &= not np.count_nonzero((rows.columns >= 0) & (rows.columns < writer.width))
            if name:
                names[name] = slice(names[name].start if name in names else row, row + height)
            if cone > 0:
                cones.append(np.full(height // cone, cone))
            else:
                heights[cone] += height
            self.first_rows[number], row = row, row + height
        for span, cost in self._costs:
            q[span] = cost
        matrix = sp.csc_matrix((data, indices, starts.astype(np.int32)), shape=(row, self.width))
        matrix.has_sorted_indices = matrix.has_canonical_format = in_order
        return ConicProblem(
            q=q,
            A=matrix,
            b=b,
            zero=heights[ZERO],
            nonnegative=heights[NONNEGATIVE],
            second_order=np.concatenate(cones),
            integer=np.array(self.integer),
            rows=names,
            columns=self.columns,
        )


@kernel
def _count_entries(columns: Ints, counts: Ints) -> None:
    """A column that a row names twice is one entry."""
    last_rows = empty(len(counts), np.int64)
    for column in range(len(counts)):
        last_rows[column] = -1
    for row in range(len(columns)):
        for k in range(columns.shape[1]):
            column = columns[row, k]
            if column >= 0 and last_rows[column] != row:
                counts[column], last_rows[column] = counts[column] + 1, row


@kernel
def _write_entries(
    columns: Ints,
    coefficients: Floats,
    first: int,
    stride: int,
    starts: Ints,
    cursor: Ints,
    indices: Ints,
    data: Floats,
) -> None:
    """`cursor[c]` is the next free entry of column c. Rows arrive in order, so each column comes out sorted."""
    for row in range(len(columns)):
        for k in range(columns.shape[1]):
            column = columns[row, k]
            if column < 0:
                continue
            if cursor[column] == starts[column] or indices[cursor[column] - 1] != first + row * stride:
                indices[cursor[column]], data[cursor[column]] = first + row * stride, 0.0
                cursor[column] += 1
            data[cursor[column] - 1] -= coefficients[row, k]
