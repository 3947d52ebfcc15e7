"""Kernels that write rows straight into the arrays of a CSC matrix.

`cursor[c]` is the next free entry of column c. Rows arrive in order, so each column comes out sorted.
A row is the expression constant + Σ coefficient·x, which must lie in its cone; A holds the negated coefficients.
"""

import numpy as np

from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.jit import kernel
from conicarray.support.phasor import phasor


@kernel
def count_entries(columns: Ints, counts: Ints) -> None:
    """Add each column's entries to `counts`. A negative column is no entry, and one named twice in a row is one."""
    for row in range(len(columns)):
        for k in range(columns.shape[1]):
            column = columns[row, k]
            fresh = column >= 0
            for earlier in range(k):
                fresh = fresh and columns[row, earlier] != column
            if fresh:
                counts[column] += 1


@kernel
def write_entries(
    columns: Ints, coefficients: Floats, first: int, stride: int, cursor: Ints, indices: Ints, data: Floats
) -> None:
    for row in range(len(columns)):
        for k in range(columns.shape[1]):
            column = columns[row, k]
            if column < 0:
                continue
            fresh = True
            for earlier in range(k):
                fresh = fresh and columns[row, earlier] != column
            if fresh:
                indices[cursor[column]], data[cursor[column]] = first + row * stride, 0.0
                cursor[column] += 1
            data[cursor[column] - 1] -= coefficients[row, k]


@kernel
def write_pattern(
    offsets: Floats,
    gains_real: Floats,
    gains_imag: Floats,
    groups: Ints,
    positions: Floats,
    weights: Complexes,
    columns: Ints,
    moves: Complexes,
    parts: int,
    rows: Ints,
    cursor: Ints,
    indices: Ints,
    data: Floats,
    b: Floats,
) -> None:
    """The field at each sample, linear in the weights and to first order in the moves.

    With `parts` 2 a sample is two of `rows`, its real and imaginary parts; with 1, only the real part. For each
    element, `columns` has two columns of moves, along `moves`, then those of its weight's real and imaginary parts.
    `cursor` covers the columns of the design, each of which gets every row.
    """
    count, size = offsets.shape[1], len(rows)
    for start in cursor:
        row_numbers, entries = indices[start : start + size], data[start : start + size]
        for i in range(size):
            row_numbers[i], entries[i] = rows[i], 0.0
    du, dv, dw = offsets[0], offsets[1], offsets[2]
    slope_u, slope_v = np.empty(size), np.empty(size)
    for i in range(size):
        slope_u[i], slope_v[i] = 2 * np.pi * du[i // parts], 2 * np.pi * dv[i // parts]
    # An element's own field, and that field times j, laid out as the rows are.
    field, turned, constant = np.empty(size), np.empty(size), np.zeros(size)
    for n in range(len(weights)):
        x, y, z = positions[n, 0], positions[n, 1], positions[n, 2]
        gain_real, gain_imag = gains_real[groups[n]], gains_imag[groups[n]]
        if parts == 2:
            for m in range(count):
                cosine, sine = phasor(du[m] * x + dv[m] * y + dw[m] * z)
                real, imag = gain_real[m] * cosine - gain_imag[m] * sine, gain_real[m] * sine + gain_imag[m] * cosine
                field[2 * m], field[2 * m + 1], turned[2 * m], turned[2 * m + 1] = real, imag, -imag, real
        else:
            for m in range(count):
                cosine, sine = phasor(du[m] * x + dv[m] * y + dw[m] * z)
                field[m] = gain_real[m] * cosine - gain_imag[m] * sine
                turned[m] = -gain_real[m] * sine - gain_imag[m] * cosine
        p, q = weights[n].real, weights[n].imag
        for k in range(4):
            if columns[n, k] < 0:
                continue
            entries = data[cursor[columns[n, k]] : cursor[columns[n, k]] + size]
            if k < 2:
                dx, dy = moves[n, k].real, moves[n, k].imag
                for i in range(size):
                    entries[i] -= (dx * slope_u[i] + dy * slope_v[i]) * (p * turned[i] - q * field[i])
            else:
                source = field if k == 2 else turned
                for i in range(size):
                    entries[i] -= source[i]
        if columns[n, 2] < 0:
            for i in range(size):
                constant[i] += p * field[i] + q * turned[i]
    for i in range(size):
        b[rows[i]] += constant[i]
    for column in range(len(cursor)):
        cursor[column] += size
