"""Blocks of rows, and the single pass that writes them into a ConicProblem."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from conicarray.conic import ConicProblem
from conicarray.parametrization.variables import Parametrization
from conicarray.pattern.field import Field
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.errors import InputError
from conicarray.terms.kernels import count_entries, write_entries, write_pattern

ZERO, NONNEGATIVE = -1, 0
MAX_ENTRIES = 300_000_000


class Rows(NamedTuple):
    """constants + Σₖ coefficients[:, k]·x[columns[:, k]], where a negative column is no term."""

    columns: Ints
    coefficients: Floats
    constants: Floats


def rows_of(constants: Floats, *terms: tuple[Ints | int, Floats | float]) -> Rows:
    columns, coefficients = np.empty((len(constants), len(terms)), np.int64), np.empty((len(constants), len(terms)))
    for k, (column, coefficient) in enumerate(terms):
        columns[:, k], coefficients[:, k] = column, coefficient
    return Rows(columns, coefficients, constants)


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


class Pattern(NamedTuple):
    """The linearised field at M samples. `gains` is (groups, C, M) and carries every scale factor."""

    field: Field
    offsets: Floats
    gains: Complexes

    def write(self, parametrization: Parametrization, parts: int, rows: Ints, *arrays: np.ndarray) -> None:
        """`arrays` are the cursor, the row indices, the entries and b."""
        groups, components, _ = self.gains.shape
        gains = self.gains.transpose(0, 2, 1).reshape(groups, -1)
        offsets = self.offsets if components == 1 else np.repeat(self.offsets, components, axis=1)
        design, (cursor, indices, data, b) = self.field.design, arrays
        real, imag = gains.real.copy(), gains.imag.copy()
        elements = self.field.groups, design.positions, design.weights, parametrization.columns, parametrization.moves
        write_pattern(offsets, real, imag, *elements, parts, rows, cursor[: parametrization.width], indices, data, b)

    def dense(self, parametrization: Parametrization) -> Floats:
        """Real and imaginary rows as a matrix that multiplies [x, 1]."""
        size = 2 * self.gains[0].size
        matrix = np.zeros((parametrization.width + 1, size))
        cursor, rows = size * np.arange(parametrization.width), np.arange(size)
        self.write(parametrization, 2, rows, cursor, np.empty(matrix.size, np.int32), matrix.ravel(), matrix[-1])
        matrix[:-1] *= -1
        return matrix.T


class Block(NamedTuple):
    """Rows in one kind of cone: ZERO, NONNEGATIVE, or the size of second-order cones.

    With a `pattern`, linear rows have its real part added; in cones, `rows` are the heads and it is the tails.
    """

    name: str
    cone: int
    rows: Rows
    pattern: Pattern | None = None

    @property
    def stride(self) -> int:
        return self.cone if self.pattern is not None and self.cone > 0 else 1

    @property
    def height(self) -> int:
        return len(self.rows.constants) * self.stride


def build(
    blocks: list[Block], parametrization: Parametrization, q: Floats, columns: dict[str, slice]
) -> tuple[ConicProblem, list[int]]:
    """The problem, and the first row of each block. Blocks of one name and kind of cone must be neighbours."""
    order = sorted((i for i, block in enumerate(blocks) if block.height), key=lambda i: min(blocks[i].cone, 1))
    counts = np.zeros(len(q) + 1, np.int64)
    for block in blocks:
        count_entries(block.rows.columns, counts[1:])
        if block.pattern is not None:
            counts[1 : parametrization.width + 1] += block.height - (len(block.rows.constants) if block.cone > 0 else 0)
    starts = np.cumsum(counts)
    if starts[-1] > MAX_ENTRIES:
        raise InputError(
            f"a step would have {starts[-1]:,} matrix entries; the limit is {MAX_ENTRIES:,}: use fewer elements, "
            "a symmetry, a narrower mask or a larger grid_step"
        )
    cursor, indices, data = starts[:-1].copy(), np.empty(starts[-1], np.int32), np.empty(starts[-1])
    b = np.zeros(sum(block.height for block in blocks))
    names: dict[str, slice] = {}
    firsts, heights, cones, row = [0] * len(blocks), {ZERO: 0, NONNEGATIVE: 0}, [np.zeros(0, np.int64)], 0
    for number in order:
        block = blocks[number]
        firsts[number], stop = row, row + block.height
        _write(block, row, parametrization, cursor, indices, data, b)
        names[block.name] = slice(names.get(block.name, slice(row, stop)).start, stop)
        if block.cone > 0:
            cones.append(np.full(block.height // block.cone, block.cone))
        else:
            heights[block.cone] += block.height
        row = stop
    matrix = sp.csc_matrix((data, indices, starts.astype(np.int32)), shape=(row, len(q)))
    matrix.has_canonical_format = True
    conic = ConicProblem(
        q=q,
        A=matrix,
        b=b,
        zero=heights[ZERO],
        nonnegative=heights[NONNEGATIVE],
        second_order=np.concatenate(cones),
        rows=names,
        columns=columns,
    )
    return conic, firsts


def _write(
    block: Block, first: int, parametrization: Parametrization, cursor: Ints, indices: Ints, data: Floats, b: Floats
) -> None:
    b[first : first + block.height : block.stride] = block.rows.constants
    write_entries(block.rows.columns, block.rows.coefficients, first, block.stride, cursor, indices, data)
    if block.pattern is not None:
        rows = np.arange(first, first + block.height)
        tails = rows.reshape(-1, block.cone)[:, 1:].ravel() if block.cone > 0 else rows
        block.pattern.write(parametrization, 2 if block.cone > 0 else 1, tails, cursor, indices, data, b)
