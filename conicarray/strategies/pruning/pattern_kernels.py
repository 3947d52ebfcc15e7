"""A high-order norm of the sampled pattern over its mask, and the gradient by each element.

Single precision fills twice the vector lanes, and is ample for a model that only proposes designs.
`elements` has the rows x, y, and the amplitude's real and imaginary parts; `pull` holds the derivatives by them.
"""

import numpy as np

from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.jit import inline_kernel, kernel

_single = np.float32
_BLOCK = 1024
# Terms this many nepers below the norm's largest are left out.
_NEGLIGIBLE = 9.0


def _fitted(odd: bool, terms: int) -> tuple[np.float32, ...]:
    turns = np.cos(np.linspace(0, np.pi, 101)) / 2
    powers = turns[:, None] ** (2 * np.arange(terms) + odd)
    return tuple(np.linalg.lstsq(powers, (np.sin if odd else np.cos)(2 * np.pi * turns))[0].astype(_single))


_SINE, _COSINE = _fitted(True, 5), _fitted(False, 6)


@inline_kernel
def _phasor(turns: np.float32) -> tuple[np.float32, np.float32]:
    """cos and sin of 2π·turns, to 1e-5."""
    t = turns - np.rint(turns)
    x = t * t
    cosine = _COSINE[0] + x * (_COSINE[1] + x * (_COSINE[2] + x * (_COSINE[3] + x * (_COSINE[4] + x * _COSINE[5]))))
    return cosine, t * (_SINE[0] + x * (_SINE[1] + x * (_SINE[2] + x * (_SINE[3] + x * _SINE[4]))))


@kernel
def type_factors(u: Floats, v: Floats, elements: Floats, kinds: Ints, factors: Floats) -> None:
    """Each type's array factor: `factors` is (types, real and imaginary, offsets)."""
    flat = factors.reshape(-1)
    for i in range(flat.size):
        flat[i] = 0
    for start in range(0, u.size, _BLOCK):
        us, vs = u[start : start + _BLOCK], v[start : start + _BLOCK]
        for n in range(kinds.size):
            x, y = _single(elements[0, n]), _single(elements[1, n])
            a, b = _single(elements[2, n]), _single(elements[3, n])
            real, imaginary = factors[kinds[n], 0, start:], factors[kinds[n], 1, start:]
            for i in range(us.size):
                cosine, sine = _phasor(us[i] * x + vs[i] * y)
                real[i] += a * cosine - b * sine
                imaginary[i] += a * sine + b * cosine


@kernel
def view_powers(
    factors: Floats, offsets: Ints, gains: Floats, beams: Ints, beam_gains: Floats, peaks: Complexes, seen: Floats
) -> float:
    """Fills `peaks` with each beam's field, and `seen` with each view's field and its power over the bound."""
    scales, top = np.empty(peaks.size, _single), _single(1e-30)
    for beam in range(peaks.size):
        peak = 1e-9 + 0j
        for kind in range(len(factors)):
            peak += beam_gains[beam, kind] * complex(factors[kind, 0, 0], factors[kind, 1, 0])
        peaks[beam], scales[beam] = peak, 1 / (peak.real * peak.real + peak.imag * peak.imag)
    for view in range(offsets.size):
        real = imaginary = _single(0)
        offset = np.uint64(offsets[view])
        for kind in range(len(factors)):
            real += gains[view, kind] * factors[kind, 0, offset]
            imaginary += gains[view, kind] * factors[kind, 1, offset]
        power = (real * real + imaginary * imaginary) * scales[np.uint64(beams[view])]
        seen[0, view], seen[1, view], seen[2, view] = real, imaginary, power
        top = power if power > top else top
    return float(top)


@kernel
def norm(seen: Floats, top: float, squarings: int, terms: Floats, chosen: Ints) -> tuple[float, int]:
    """The sum of the powers over `top`, each squared so many times. Lists the views that count in `chosen`."""
    floor, inverse, count = _single(top * np.exp(-_NEGLIGIBLE / (1 << squarings))), _single(1 / top), 0
    for view in range(seen.shape[1]):
        chosen[count], terms[count] = view, seen[2, view] * inverse
        count += seen[2, view] > floor
    for _ in range(squarings):
        for i in range(count):
            terms[i] *= terms[i]
    total = 1e-30
    for i in range(count):
        total += terms[i]
    return total, count


@kernel
def offset_pulls(
    u: Floats,
    v: Floats,
    offsets: Ints,
    gains: Floats,
    beams: Ints,
    seen: Floats,
    terms: Floats,
    chosen: Ints,
    total: float,
    beam_pulls: Floats,
    pulls: Floats,
) -> int:
    """The log norm's derivatives by the factors, packed as rows u, v and two per type, and by each beam's log field."""
    count, last = 0, -1
    for row in range(len(pulls)):
        pulls[row, 0] = 0
    for i in range(chosen.size):
        view, share = chosen[i], terms[i] / total
        if offsets[view] != last:
            count, last = count + 1, offsets[view]
            pulls[0, count], pulls[1, count] = u[last], v[last]
            for row in range(2, len(pulls)):
                pulls[row, count] = 0
        beam_pulls[beams[view]] -= share
        real, imaginary = seen[0, view], seen[1, view]
        scale = _single(share) / (real * real + imaginary * imaginary)
        for kind in range(gains.shape[1]):
            pulls[2 + 2 * kind, count] += gains[view, kind] * scale * real
            pulls[3 + 2 * kind, count] += gains[view, kind] * scale * imaginary
    return count + 1


@kernel
def scan_loss(peaks: Complexes, per_frequency: int, limit: float, stiffness: float, beam_pulls: Floats) -> Floats:
    """The penalty on scan loss, and the worst excess over `limit`, in nepers. The penalty starts a little inside."""
    found = np.empty(2)
    found[0], found[1] = 0.0, -np.inf
    for beam in range(peaks.size):
        first = beam - beam % per_frequency
        excess = np.log(abs(peaks[first]) / abs(peaks[beam])) - limit
        violation = max(excess + 1 / stiffness, 0.0) * (beam != first)
        found[0], found[1] = found[0] + stiffness * violation * violation / per_frequency, max(found[1], excess)
        beam_pulls[first] += 2 * stiffness * violation / per_frequency
        beam_pulls[beam] -= 2 * stiffness * violation / per_frequency
    return found


@kernel
def element_pulls(
    pulls: Floats,
    count: int,
    peaks: Complexes,
    beam_gains: Floats,
    beam_pulls: Floats,
    elements: Floats,
    kinds: Ints,
    pull: Floats,
) -> None:
    """From the derivatives by the factors and the beams to those by the elements. Clears `beam_pulls`."""
    for beam in range(peaks.size):
        peak = peaks[beam]
        scale, beam_pulls[beam] = beam_pulls[beam] / (peak.real * peak.real + peak.imag * peak.imag), 0.0
        for kind in range(beam_gains.shape[1]):
            pulls[2 + 2 * kind, 0] += scale * beam_gains[beam, kind] * peak.real
            pulls[3 + 2 * kind, 0] += scale * beam_gains[beam, kind] * peak.imag
    u, v = pulls[0], pulls[1]
    for n in range(kinds.size):
        x, y, a, b = _single(elements[0, n]), _single(elements[1, n]), _single(elements[2, n]), _single(elements[3, n])
        real, imaginary = pulls[2 + 2 * kinds[n]], pulls[3 + 2 * kinds[n]]
        by_x = by_y = by_a = by_b = _single(0)
        for i in range(count):
            cosine, sine = _phasor(u[i] * x + v[i] * y)
            along, across = real[i] * cosine + imaginary[i] * sine, imaginary[i] * cosine - real[i] * sine
            turning = a * across - b * along
            by_x, by_y, by_a, by_b = by_x + turning * u[i], by_y + turning * v[i], by_a + along, by_b + across
        pull[0, n], pull[1, n], pull[2, n], pull[3, n] = 2 * np.pi * by_x, 2 * np.pi * by_y, by_a, by_b
