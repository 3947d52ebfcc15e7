"""Metropolis moves on the codes of a quantised feed, with every sampled field updated in place.

The energy is the logarithm of a high-order norm of the minimised ratios, plus a penalty on each hard bound.
"""

from typing import NamedTuple

import numpy as np

from conicarray.optimizers.sampled.matrix import (
    COMPONENTS,
    GROUP,
    HEAD,
    IS_CONE,
    NORM,
    REFERENCE,
    START,
    STOP,
    SampledMatrix,
)
from conicarray.optimizers.sampled.swaps import Swaps, proposed_swap
from conicarray.support.allocation import empty
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.jit import kernel
from conicarray.support.xorshift import uniform

_single = np.float32
MOST_LOG2_P = 6
# The price of a hard bound's excess against the level, in choosing the best state.
_STRICT_PENALTY = 300.0
# In nepers of power: how far inside a hard bound the moves aim, for what lies between the samples.
_INSIDE = 0.004
# Only ratios count, so nothing else would keep all the magnitudes from drifting to zero.
_LEAST_SCALE = 0.25


class Codes(NamedTuple):
    """Cell c's weight in set s is `values[levels[owners[c]]]` × `units[s, c]`. An owner is one attenuator."""

    units: Complexes
    levels: Ints
    values: Floats


class Alphabet(NamedTuple):
    """How codes may change. `members[starts[g] : starts[g + 1]]` are the cells of owner g, and `sizes` their elements.

    `chances` are the cumulative shares of moves that turn a phase, give an owner another level, change a level's
    value, and make one of the `swaps`, for which the last level is that of idle owners.
    A `phase_step` of 0 and a `value_step` of 1 are continuous. Values stay between `least` and `most`.
    """

    owners: Ints
    members: Ints
    starts: Ints
    sizes: Floats
    chances: Floats
    phase_step: float
    value_step: float
    least: float
    most: float
    swaps: Swaps


@kernel
def _add_column(source: Floats, column: Floats, change: complex, start: int, stop: int, out: Floats) -> None:
    a, b = _single(change.real), _single(change.imag)
    real, imaginary, p, q = source[0, start:stop], source[1, start:stop], column[0, start:stop], column[1, start:stop]
    out_real, out_imaginary = out[0, start:stop], out[1, start:stop]
    for i in range(real.size):
        out_real[i] = real[i] + a * p[i] - b * q[i]
    for i in range(real.size):
        out_imaginary[i] = imaginary[i] + a * q[i] + b * p[i]


@kernel
def group_sums(
    matrix: SampledMatrix,
    rows: Floats,
    norm: float,
    largest: float,
    scales: Floats,
    log2_p: int,
    work: Floats,
    sums: Floats,
) -> None:
    """For each group, Σ (power ratio × its scale)^p; or with a negative `log2_p`, the highest of them."""
    order = float(1 << max(log2_p, 0))
    # These keep every power within the normal numbers of single precision.
    low, high = _single(1e-30 ** (1 / order)), _single(1e30 ** (1 / order))
    for group in range(sums.size):
        sums[group] = 1e-30
    for run in matrix.runs:
        row, count = matrix.references[run[REFERENCE]], run[STOP] - run[START]
        scale = _single(scales[run[GROUP]] / (rows[0, row] ** 2 + rows[1, row] ** 2 + 1e-20))
        for part in range(run[COMPONENTS]):
            real, imaginary = rows[0, run[START] + part * count :], rows[1, run[START] + part * count :]
            kept = _single(part)
            for i in range(count):
                work[i] = kept * work[i] + scale * (real[i] * real[i] + imaginary[i] * imaginary[i])
        if log2_p < 0:
            # Positive floats sort as their bits do, and only an integer maximum vectorises.
            bits, top = work.view(np.int32), np.int32(0)
            for i in range(count):
                top = max(top, bits[i])
            bits[0] = top
            sums[run[GROUP]] = max(sums[run[GROUP]], work[0])
            continue
        total = _single(0)
        for i in range(count):
            term = work[i] if work[i] > low else low
            term = term if term < high else high
            for k in range(MOST_LOG2_P):
                term *= term if k < log2_p else _single(1)
            total += term
        sums[run[GROUP]] += total
    for number in range(len(matrix.cones)):
        cone, length = matrix.cones[number], 0.0
        head = np.float64(rows[0, cone[HEAD]])
        for k in range(matrix.head_kinds.shape[1]):
            kind = matrix.head_kinds[number, k]
            row = matrix.references[max(kind, 0)]
            size = np.sqrt(rows[0, row] ** 2 + rows[1, row] ** 2) if kind >= 0 else norm if kind == NORM else largest
            head += matrix.head_factors[number, k] * size
        for i in range(cone[START], cone[STOP]):
            length += rows[0, i] * rows[0, i]
        power = scales[cone[GROUP]] * (length / max(head, 1e-6) ** 2 if cone[IS_CONE] else max(1 - head, 0.0) ** 2)
        if log2_p < 0:
            sums[cone[GROUP]] = max(sums[cone[GROUP]], power)
            continue
        power = min(max(power, 1e-4), 1e4)
        for _ in range(log2_p):
            power *= power
        sums[cone[GROUP]] += power


@kernel
def _energy(sums: Floats, order: float, shifts: Floats, penalty: float) -> float:
    energy = np.log(sums[0]) / order + shifts[0]
    for group in range(1, sums.size):
        energy += penalty * max(np.log(sums[group]) / order + shifts[group], 0.0)
    return energy


@kernel
def _extent(codes: Codes, alphabet: Alphabet) -> tuple[float, float]:
    """The norm of one set's weights, and their largest magnitude."""
    squares = largest = 0.0
    for owner in range(codes.levels.size):
        size = codes.values[codes.levels[owner]]
        squares, largest = squares + alphabet.sizes[owner] * size * size, max(largest, size)
    return np.sqrt(squares), largest


@kernel
def walk(
    matrix: SampledMatrix,
    alphabet: Alphabet,
    codes: Codes,
    best: Codes,
    record: float,
    attempts: int,
    temperature: float,
    penalty: float,
    log2_p: int,
    random: Ints,
) -> tuple[float, bool]:
    """Try so many moves. A state whose true sampled score is below `record` is copied to `best`.

    Returns the new record, and whether the last state misses a hard bound, whose excess costs `penalty`. Scores and
    `temperature` are in nepers of power.
    """
    (sets, cells), height, groups = codes.units.shape, matrix.constants.size, matrix.group_count
    rows, trial, work = empty((2, height), _single), empty((2, height), _single), empty(height, _single)
    for i in range(height):
        rows[0, i], rows[1, i], work[i] = matrix.constants[i], 0.0, 0.0
    for s in range(sets):
        for c in range(cells):
            weight = codes.units[s, c] * codes.values[codes.levels[alphabet.owners[c]]]
            _add_column(rows, matrix.columns[c], weight, matrix.spans[s], matrix.spans[s + 1], trial)
            _copy(trial, matrix.spans[s], matrix.spans[s + 1], rows)
    table, order = empty((6, groups)), float(1 << log2_p)
    ones, zeros, scales, shifts, sums, tops = table[0], table[1], table[2], table[3], table[4], table[5]
    for group in range(groups):
        ones[group], zeros[group] = 1.0, _INSIDE * (group > 0)
    norm, largest = _extent(codes, alphabet)
    highest = log2_p - log2_p - 1  # A literal would have the kernel compiled twice.
    group_sums(matrix, rows, norm, largest, ones, highest, work, tops)
    for group in range(groups):
        scales[group] = 1 / max(tops[group], 1.0 if group else 1e-20)
    group_sums(matrix, rows, norm, largest, scales, log2_p, work, sums)
    for group in range(groups):  # A norm overstates the peak, by about as much after a few moves as now.
        shifts[group] = np.log(tops[group]) - np.log(sums[group]) / order + 2 * zeros[group]
    energy, changed = _energy(sums, order, shifts, penalty), empty(codes.levels.size, np.int64)
    fresh, idle = True, codes.values.size - (alphabet.swaps.sizes.size > 0)
    for _ in range(attempts + 1):
        if fresh:
            group_sums(matrix, rows, norm, largest, ones, highest, work, tops)
            score = _energy(tops, 1.0, zeros, _STRICT_PENALTY)
            if score < record:
                record = score
                _keep(codes, best)
        fresh, luck, size = False, uniform(random), 10 ** (-0.3 - 2 * uniform(random))
        sign, cell = 1.0 if uniform(random) < 0.5 else -1.0, int(uniform(random) * cells)
        owner, first, last, count = alphabet.owners[cell], 0, sets, 0
        coming = -1
        if luck >= alphabet.chances[2]:
            owner, coming = proposed_swap(alphabet.swaps, codes.levels, idle, random)
        level = codes.levels[owner]
        value, turn = codes.values[level], 1 + 0j
        if owner < 0 or level == idle:
            continue
        if coming >= 0:
            codes.levels[owner], codes.levels[coming], changed[0], changed[1], count = idle, level, owner, coming, 2
        elif luck < alphabet.chances[0]:
            first = int(uniform(random) * sets)
            angle = sign * (
                alphabet.phase_step * max(int(size / alphabet.phase_step), 1) if alphabet.phase_step else size
            )
            last, turn = first + 1, complex(np.cos(angle), np.sin(angle))
            change = value * codes.units[first, cell] * (turn - 1)
            _add_column(rows, matrix.columns[cell], change, matrix.spans[first], matrix.spans[last], trial)
        elif luck < alphabet.chances[1]:
            codes.levels[owner], changed[0], count = _next_level(codes.values, level, sign), owner, 1
        else:
            if alphabet.value_step > 1:
                new = value * alphabet.value_step ** (sign * max(int(size / np.log(alphabet.value_step)), 1))
            else:
                new = min(max(value + sign * size * largest / 2, alphabet.least), alphabet.most)
            if not alphabet.least * (1 - 1e-9) <= new <= alphabet.most * (1 + 1e-9):
                continue
            codes.values[level] = new
            for other in range(codes.levels.size):
                changed[count], count = other, count + (codes.levels[other] == level)
                if count == changed.size:
                    break
        rise = codes.values[codes.levels[owner]] - value
        if count and coming < 0 and rise == 0:
            continue
        for s in range(sets * (count > 0)):
            begun = False
            for k in range(count):
                own = -rise if changed[k] == coming else rise
                for c in alphabet.members[alphabet.starts[changed[k]] : alphabet.starts[changed[k] + 1]]:
                    source = trial if begun else rows
                    _add_column(
                        source, matrix.columns[c], own * codes.units[s, c], matrix.spans[s], matrix.spans[s + 1], trial
                    )
                    begun = True
        new_norm, new_largest = _extent(codes, alphabet) if count and coming < 0 else (norm, largest)
        vanishing = new_largest < min(largest, _LEAST_SCALE)
        group_sums(matrix, trial, new_norm, new_largest, scales, log2_p, work, sums)
        proposed, start, stop = (
            _energy(sums, order, shifts, penalty),
            int(matrix.spans[first]),
            int(matrix.spans[last]),
        )
        if proposed < energy - temperature * np.log(uniform(random) + 1e-300) and not vanishing:
            energy, norm, largest, fresh = proposed, new_norm, new_largest, True
            codes.units[first, cell] *= turn
            _copy(trial, start, stop, rows)
        else:
            codes.levels[owner], codes.values[level] = level, value
            if coming >= 0:
                codes.levels[coming] = idle
            if sets > 1:  # The next move may leave this set alone.
                _copy(rows, start, stop, trial)
    return record, _energy(tops, 1.0, zeros, penalty) > np.log(tops[0]) + 1e-12


@kernel
def _copy(source: Floats, start: int, stop: int, out: Floats) -> None:
    for part in range(2):
        old, new = source[part, start:stop], out[part, start:stop]
        for i in range(old.size):
            new[i] = old[i]


@kernel
def _keep(codes: Codes, best: Codes) -> None:
    for s in range(len(codes.units)):
        for c in range(codes.units.shape[1]):
            best.units[s, c] = codes.units[s, c]
    for owner in range(codes.levels.size):
        best.levels[owner] = codes.levels[owner]
    for level in range(codes.values.size):
        best.values[level] = codes.values[level]


@kernel
def _next_level(values: Floats, level: int, sign: float) -> int:
    """The level with the next higher or lower value; the same one if there is none."""
    nearest, least = level, np.inf
    for other in range(values.size):
        gap = sign * (values[other] - values[level])
        if 0 < gap < least:
            nearest, least = other, gap
    return nearest
