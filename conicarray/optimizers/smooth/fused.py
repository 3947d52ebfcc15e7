"""The smooth objective, its gradient and L-BFGS in one kernel, so that a whole descent runs without the GIL.

The objective is the logarithm of a high-order norm of the sampled power, plus penalties.
"""

from typing import NamedTuple

import numpy as np

from conicarray.conic.builder import Rows
from conicarray.optimizers.lbfgs import ENDING, Lbfgs, advance
from conicarray.optimizers.smooth import direct, harmonic, separable
from conicarray.optimizers.smooth.folding import Views
from conicarray.optimizers.smooth.harmonic import Harmonics
from conicarray.optimizers.smooth.penalties import LengthLimits, length_penalty, list_neighbours, ring_penalty
from conicarray.optimizers.smooth.separable import Tables
from conicarray.support.allocation import empty
from conicarray.support.arrays import Bools, Floats, Ints
from conicarray.support.jit import kernel

_MOST_LOG2_P = 9
_single = np.float32


class _Slots(NamedTuple):
    """Of the `report` array. Levels are logarithms of power.

    A norm overstates the peak of the held masks by HELD_BLUR, which is taken off their multiplier HELD_SHIFT at the
    evaluation that finds FRESH set. GAIN_SHIFT is the multiplier of the limit on the beam's loss of gain.
    """

    VALUE: int = 0
    PEAK: int = 1
    HELD_PEAK: int = 2
    HELD_BLUR: int = 3
    HELD_SHIFT: int = 4
    FRESH: int = 5
    VIOLATION: int = 6
    EVALUATIONS: int = 7
    GAIN_EXCESS: int = 8
    GAIN_SHIFT: int = 9


SLOT = _Slots()  # Numba 0.61 cannot index an array by an IntEnum.


class VariableMaps(NamedTuple):
    """Complex rows in the variables. With `squared`, an amplitude is the square of its row."""

    positions: Rows
    amplitudes: Rows
    squared: bool
    kinds: Ints
    elements: Rows  # The positions that the limits of length hold.


class StageWeights(NamedTuple):
    """The norm has order 2**`log2_p`, and flattens out below `floor`. Lengths are in wavelengths."""

    log2_p: int
    floor: float
    mask_weight: float
    least_share: float
    length_weight: float
    allowance: float
    carry: float
    ring_weight: float
    ring_gap: float
    steps: int
    stall: float


@kernel
def _norm(powers: Floats, factors: Floats, log2_p: int, cutoff: float) -> tuple[float, float, Floats, float]:
    """The peak's logarithm, what the norm adds to it, and the derivatives by each scaled power with their scale.

    Terms `cutoff` nepers below the largest are left out.
    """
    shares = empty(powers.size, _single)
    for i in range(powers.size):
        shares[i] = factors[i] * powers[i]
    # Positive floats sort as their bits do, and only an integer maximum vectorises.
    bits, top = shares.view(np.int32), empty(1, np.int32)
    highest = np.int32(0)
    for i in range(bits.size):
        highest = max(highest, bits[i])
    top[0] = highest
    tiny, order = _single(1e-20), float(1 << log2_p)
    peak = top.view(_single)[0] + tiny
    inverse, negligible, total = _single(1) / peak, _single(np.exp(-cutoff / order)), tiny
    for i in range(shares.size):
        ratio = shares[i] * inverse
        term = ratio if ratio > negligible else _single(0)
        for k in range(_MOST_LOG2_P):
            term *= term if k < log2_p else _single(1)
        total += term
        shares[i] = term / (ratio + tiny)
    return np.log(np.float64(peak)), np.log(np.float64(total)) / order, shares, 1.0 / peak / total


@kernel
def pattern_level(
    powers: Floats, factors: Floats, weighting: StageWeights, cutoff: float, report: Floats
) -> tuple[float, Floats]:
    """The objective's pattern terms, and their derivatives by each power."""
    report[SLOT.PEAK], blur, by_power, scale = _norm(powers, factors[0], weighting.log2_p, cutoff)
    value = report[SLOT.PEAK] + blur
    if value < weighting.floor + 20:
        rise = np.exp(2 * (value - weighting.floor))
        value, scale = weighting.floor + np.log1p(rise) / 2, scale * rise / (1 + rise)
    slope, own = _single(scale), factors[0]
    for i in range(by_power.size):
        by_power[i] *= slope * own[i]
    if len(factors) > 1:
        report[SLOT.HELD_PEAK], report[SLOT.HELD_BLUR], held, scale = _norm(
            powers, factors[1], weighting.log2_p, cutoff
        )
        report[SLOT.HELD_SHIFT], report[SLOT.FRESH] = (
            report[SLOT.HELD_SHIFT] - report[SLOT.FRESH] * report[SLOT.HELD_BLUR],
            0.0,
        )
        excess = max(report[SLOT.HELD_PEAK] + report[SLOT.HELD_BLUR] + report[SLOT.HELD_SHIFT], 0.0)
        value += weighting.mask_weight * excess * excess
        slope, own = _single(2 * weighting.mask_weight * excess * scale), factors[1]
        for i in range(by_power.size):
            by_power[i] += slope * own[i] * held[i]
    return value, by_power


@kernel
def _gain_penalty(sources: Floats, weighting: StageWeights, report: Floats, gradient: Floats) -> float:
    """On a beam whose field is less than its share of the sum of the amplitudes' magnitudes."""
    real = imaginary = total = 0.0
    for n in range(sources.shape[1]):
        real, imaginary = real + sources[2, n], imaginary + sources[3, n]
        total += np.sqrt(sources[2, n] ** 2 + sources[3, n] ** 2)
    power = real * real + imaginary * imaginary + 1e-30
    report[SLOT.GAIN_EXCESS] = np.log((weighting.least_share * total) ** 2 / power)
    excess = max(report[SLOT.GAIN_EXCESS] + report[SLOT.GAIN_SHIFT], 0.0)
    slope = 4 * weighting.mask_weight * excess
    for n in range(sources.shape[1]):
        growth = 1 / (total * np.sqrt(sources[2, n] ** 2 + sources[3, n] ** 2) + 1e-30)
        gradient[2, n] += slope * (growth * sources[2, n] - real / power)
        gradient[3, n] += slope * (growth * sources[3, n] - imaginary / power)
    return weighting.mask_weight * excess * excess


@kernel
def apply_rows(rows: Rows, x: Floats, squared: bool, out: Floats) -> None:
    """Fill two rows with the real and imaginary parts."""
    for n in range(len(rows.constants)):
        real, imaginary = rows.constants[n].real, rows.constants[n].imag
        for k in range(rows.columns.shape[1]):
            if rows.columns[n, k] >= 0:
                real += rows.coefficients[n, k].real * x[rows.columns[n, k]]
                imaginary += rows.coefficients[n, k].imag * x[rows.columns[n, k]]
        out[0, n], out[1, n] = real * real if squared else real, imaginary


@kernel
def _apply_transposed(rows: Rows, x: Floats, squared: bool, by_row: Floats, gradient: Floats) -> None:
    for n in range(len(rows.constants)):
        for k in range(rows.columns.shape[1]):
            column, slope = rows.columns[n, k], rows.coefficients[n, k]
            if column >= 0:
                chain = 2 * slope.real * x[column] if squared else 1.0
                gradient[column] += chain * slope.real * by_row[0, n] + slope.imag * by_row[1, n]


@kernel
def minimise(
    state: Lbfgs,
    maps: VariableMaps,
    tables: Tables | None,
    views: Views | None,
    series: Harmonics | None,
    limits: LengthLimits,
    weighting: StageWeights,
    report: Floats,
    gradient: Floats,
    by_source: Floats,
    view_powers: Floats,
    halt: Bools,
    once: bool,
) -> bool:
    """Descend with one of the three responses; Numba compiles only that one. With none, the caller has put the
    pattern's terms into VALUE and their derivatives by the sources into `by_source`. Any thread may set `halt[0]`.

    Returns True at the end, with the objective's figures, gradient and each view's power in the three arrays.
    With `once`, it returns after every evaluation, so that the caller can bring the maps and walls up to date.
    It calls only leaf kernels, since each level of calls is compiled all over again.
    """
    x, count, placed = state.trial, maps.kinds.size, limits.footprints.size
    sources, ones = empty((4, count)), empty(count)
    elements, by_element = empty((2, placed)), empty((2, placed))
    plain = count < 0  # A literal False would have each kernel that takes it compiled twice.
    while True:
        ending, value = state.numbers[ENDING] != 0 or weighting.steps == 0, report[SLOT.VALUE]
        apply_rows(maps.positions, x, plain, sources[:2])
        apply_rows(maps.amplitudes, x, maps.squared, sources[2:])
        if tables is not None:
            total = mean = 0.0
            for n in range(count):
                total += sources[2, n] + 1e-12
            for n in range(count):
                sources[2, n], ones[n] = (sources[2, n] + 1e-12) / total, 1.0
            along_x = separable.harmonics(sources[0], sources[2], tables.step_u, tables.grid_u.shape[2])
            along_y = separable.harmonics(sources[1], ones, tables.step_v, tables.grid_v.shape[2])
            nodes = np.dot(along_x, along_y.T)
            sums = separable.interpolate(nodes, tables)
            value, by_power = pattern_level(separable.powers_of(sums), tables.factors, weighting, 20.0, report)
            separable.powers_transposed(by_power, sums)
            separable.interpolate_transposed(sums, tables, nodes)
            separable.harmonics_transposed(along_x, np.dot(nodes, along_y), tables.step_u, by_source[0], by_source[2])
            separable.harmonics_transposed(along_y, np.dot(nodes.T, along_x), tables.step_v, by_source[1], by_source[2])
            for n in range(count):
                mean += by_source[2, n]
            for n in range(count):
                by_source[2, n], by_source[3, n] = (by_source[2, n] / sources[2, n] - mean) / total, 0.0
        if views is not None:
            factors = direct.type_factors(views.u, views.v, sources, maps.kinds, views.gains.shape[1])
            seen, peaks = direct.view_fields(factors, views)
            value, by_power = pattern_level(seen[2], views.factors, weighting, 9.0, report)
            packed, used = direct.view_fields_transposed(by_power, seen, peaks, views)
            direct.type_factors_transposed(packed, used, sources, maps.kinds, by_source)
            for view in range(view_powers.size):
                view_powers[view] = seen[2, view]
            if weighting.least_share > 0:
                value += _gain_penalty(sources, weighting, report, by_source)
        if series is not None:
            orbits, turns = harmonic.orbit_terms(sources, series)
            fields = harmonic.series_fields(orbits, turns, series)
            value, by_power = pattern_level(fields[2], series.factors, weighting, 12.0, report)
            by_orbit = harmonic.series_fields_transposed(by_power, fields, orbits, turns, series)
            harmonic.orbit_terms_transposed(by_orbit, orbits, sources, series, by_source)
        apply_rows(maps.elements, x, plain, elements)
        list_neighbours(elements, limits)
        for n in range(placed):
            by_element[0, n] = by_element[1, n] = 0.0
        weight, carry = weighting.length_weight, weighting.carry if ending else 0.0
        penalty, report[SLOT.VIOLATION] = length_penalty(
            elements, limits, weight, weighting.allowance, carry, by_element
        )
        value += penalty + ring_penalty(elements, limits.rings, weighting.ring_gap, weighting.ring_weight, by_element)
        for i in range(x.size):
            gradient[i] = 0.0
        _apply_transposed(maps.positions, x, plain, by_source[:2], gradient)
        _apply_transposed(maps.amplitudes, x, maps.squared, by_source[2:], gradient)
        _apply_transposed(maps.elements, x, plain, by_element, gradient)
        report[SLOT.VALUE], report[SLOT.EVALUATIONS] = value, report[SLOT.EVALUATIONS] + 1
        if ending or halt[0]:
            return True
        advance(state, value, gradient, weighting.steps, weighting.stall)
        if once:
            return False
