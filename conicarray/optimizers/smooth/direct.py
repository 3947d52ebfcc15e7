"""The response of any types and weights, as a direct sum over the sources.

Single precision fills twice the vector lanes, and is ample for a model that only proposes designs. `sources` is (4, S),
with the rows x, y and the amplitude's real and imaginary parts; `gradient` holds the derivatives by them.
"""

import numpy as np

from conicarray.optimizers.smooth.folding import Views
from conicarray.support.allocation import empty
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.jit import kernel

_single = np.float32
_BLOCK = 1024


def _fitted(odd: bool, terms: int) -> tuple[np.float32, ...]:
    turns = np.cos(np.linspace(0, np.pi, 101)) / 2
    powers = turns[:, None] ** (2 * np.arange(terms) + odd)
    return tuple(np.linalg.lstsq(powers, (np.sin if odd else np.cos)(2 * np.pi * turns))[0].astype(_single))


_SINE, _COSINE = _fitted(True, 5), _fitted(False, 6)


@kernel
def _phasor(turns: np.float32) -> tuple[np.float32, np.float32]:
    """cos and sin of 2π·turns, to 1e-5."""
    t = turns - np.rint(turns)
    x = t * t
    cosine = _COSINE[0] + x * (_COSINE[1] + x * (_COSINE[2] + x * (_COSINE[3] + x * (_COSINE[4] + x * _COSINE[5]))))
    return cosine, t * (_SINE[0] + x * (_SINE[1] + x * (_SINE[2] + x * (_SINE[3] + x * _SINE[4]))))


@kernel
def type_factors(u: Floats, v: Floats, sources: Floats, kinds: Ints, types: int) -> Floats:
    """Each type's array factor, shaped (types, real and imaginary, offsets)."""
    factors = empty((types, 2, u.size), _single)
    flat = factors.reshape(-1)
    for i in range(flat.size):
        flat[i] = 0
    for start in range(0, u.size, _BLOCK):
        us, vs = u[start : start + _BLOCK], v[start : start + _BLOCK]
        for n in range(kinds.size):
            x, y, a, b = _single(sources[0, n]), _single(sources[1, n]), _single(sources[2, n]), _single(sources[3, n])
            real, imaginary = factors[kinds[n], 0, start:], factors[kinds[n], 1, start:]
            for i in range(us.size):
                cosine, sine = _phasor(us[i] * x + vs[i] * y)
                real[i] += a * cosine - b * sine
                imaginary[i] += a * sine + b * cosine
    return factors


@kernel
def view_fields(factors: Floats, views: Views) -> tuple[Floats, Complexes]:
    """Rows of each view's field (real, imaginary) and its power over that of its beam; and each beam's field."""
    seen, peaks = empty((3, views.offsets.size), _single), empty(len(views.beam_gains), np.complex128)
    scales = empty(peaks.size, _single)
    for beam in range(peaks.size):
        peak = 1e-9 + 0j
        for kind in range(len(factors)):
            peak += views.beam_gains[beam, kind] * complex(factors[kind, 0, 0], factors[kind, 1, 0])
        peaks[beam], scales[beam] = peak, 1 / (peak.real * peak.real + peak.imag * peak.imag)
    for view in range(views.offsets.size):
        real = imaginary = _single(0)
        offset = np.uint64(views.offsets[view])
        for kind in range(len(factors)):
            real += views.gains[view, kind] * factors[kind, 0, offset]
            imaginary += views.gains[view, kind] * factors[kind, 1, offset]
        seen[0, view], seen[1, view] = real, imaginary
        seen[2, view] = (real * real + imaginary * imaginary) * scales[np.uint64(views.beams[view])]
    return seen, peaks


@kernel
def view_fields_transposed(by_power: Floats, seen: Floats, peaks: Complexes, views: Views) -> tuple[Floats, int]:
    """The derivatives by the array factors, at only the offsets that count: rows u, v and two a type; and how many."""
    types, count, last = views.gains.shape[1], 0, 0
    packed, by_beam = empty((2 + 2 * types, views.offsets.size + 1), _single), empty(peaks.size)
    for beam in range(peaks.size):
        by_beam[beam] = 0.0
    for row in range(len(packed)):
        packed[row, 0] = 0
    for view in range(by_power.size):
        if by_power[view] == 0:
            continue
        if views.offsets[view] != last:
            count, last = count + 1, views.offsets[view]
            packed[0, count], packed[1, count] = views.u[last], views.v[last]
            for row in range(2, len(packed)):
                packed[row, count] = 0
        real, imaginary, share = seen[0, view], seen[1, view], _single(2) * by_power[view] * seen[2, view]
        by_beam[views.beams[view]] -= share
        scale = share / (real * real + imaginary * imaginary + _single(1e-30))
        for kind in range(types):
            packed[2 + 2 * kind, count] += views.gains[view, kind] * scale * real
            packed[3 + 2 * kind, count] += views.gains[view, kind] * scale * imaginary
    for beam in range(peaks.size):
        peak = peaks[beam]
        weight = by_beam[beam] / (peak.real * peak.real + peak.imag * peak.imag)
        for kind in range(types):
            packed[2 + 2 * kind, 0] += weight * views.beam_gains[beam, kind] * peak.real
            packed[3 + 2 * kind, 0] += weight * views.beam_gains[beam, kind] * peak.imag
    return packed, count + 1


@kernel
def type_factors_transposed(packed: Floats, count: int, sources: Floats, kinds: Ints, gradient: Floats) -> None:
    u, v = packed[0], packed[1]
    for n in range(kinds.size):
        x, y, a, b = _single(sources[0, n]), _single(sources[1, n]), _single(sources[2, n]), _single(sources[3, n])
        real, imaginary = packed[2 + 2 * kinds[n]], packed[3 + 2 * kinds[n]]
        by_x = by_y = by_a = by_b = _single(0)
        for i in range(count):
            cosine, sine = _phasor(u[i] * x + v[i] * y)
            along, across = real[i] * cosine + imaginary[i] * sine, imaginary[i] * cosine - real[i] * sine
            turning = a * across - b * along
            by_x, by_y, by_a, by_b = by_x + turning * u[i], by_y + turning * v[i], by_a + along, by_b + across
        gradient[0, n], gradient[1, n], gradient[2, n], gradient[3, n] = 2 * np.pi * by_x, 2 * np.pi * by_y, by_a, by_b
