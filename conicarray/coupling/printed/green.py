"""The mixed-potential Green's functions on top of a stack, by Sommerfeld integration.

Distances are in radians of free-space phase. Both functions are exp(−jR)/4πR in free space.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import erfc, j0, jv

from conicarray.coupling.printed.stack import Stack
from conicarray.support.arrays import Complexes, Floats

_TABLE_ROWS = 32768


class GreenTable(NamedTuple):
    """Each potential as `singular`/R plus a bounded part, whose row i is at R = (i·`root_step`)²."""

    singular: Complexes
    bounded: Complexes
    root_step: float


def layered_table(stack: Stack, reach: float) -> GreenTable:
    nearest = min(2 * np.pi * stack.layers[-1].thickness, 0.3) / 30
    nodes = radial_nodes(nearest, reach, stack.slowest_wave, growth=0.1)
    # Without its spreading and its phase the function is slow enough for a few hundred nodes.
    envelope = sommerfeld(stack, nodes) * (nodes * np.exp(1j * nodes))[:, None]
    singular = _singular(stack)
    spline = make_interp_spline(np.r_[0, nodes], np.vstack([singular, envelope]), k=5)
    return _tabulate(lambda r: spline(r) * np.exp(-1j * r)[:, None], singular, reach)


def homogeneous_table(stack: Stack, reach: float) -> GreenTable:
    """For an unbounded medium of the stack's mean permittivity."""
    singular, wavenumber = _singular(stack), np.sqrt(stack.mean_permittivity)
    return _tabulate(lambda r: singular * np.exp(-1j * wavenumber * r)[:, None], singular, reach)


def homogeneous_potentials(stack: Stack, beta: Complexes) -> Complexes:
    """The spectra of `homogeneous_table`, stacked like `Stack.potentials`."""
    vector = 0.5 / np.sqrt(beta**2 - stack.mean_permittivity)
    return np.stack([vector, vector / stack.mean_permittivity])


def radial_nodes(first: float, last: float, slowest_wave: float, growth: float) -> Floats:
    """Distances that resolve a decaying near field, and the beat of the slowest wave against the space wave."""
    longest_step = 4 * growth / max(slowest_wave - 1, 0.15)
    nodes = [first]
    while nodes[-1] < last:
        nodes.append(nodes[-1] + min(growth * nodes[-1], longest_step))
    return np.array(nodes)


def sommerfeld(stack: Stack, distances: Floats) -> Complexes:
    """(vector, scalar) potentials at positive distances, shaped (M, 2). Each octave of distance has its own path."""
    values = np.empty((len(distances), 2), complex)
    octaves = np.floor(np.log2(distances))
    for octave in np.unique(octaves):
        chosen = octaves == octave
        landing = stack.highest_index + 0.75
        beta, weights = _detour(landing, farthest=2 ** (octave + 1))
        head = jv(0, np.outer(distances[chosen], beta)) @ (stack.potentials(beta) * beta * weights).T
        beta, weights = _tail(landing, nearest=2**octave)
        tail = j0(np.outer(distances[chosen], beta)) @ (stack.potentials(beta) * beta * weights).T
        values[chosen] = (head + tail) / (2 * np.pi)
    return values


def _detour(landing: float, farthest: float) -> tuple[Complexes, Complexes]:
    """A path above the branch point and the poles, low enough that the Bessel function stays small."""
    height = min(0.3, 2 / farthest)
    level = np.linspace(height, landing - height, math.ceil(landing / height)) + 1j * height
    return _gauss_panels(np.r_[0, level, landing])


def _tail(start: float, nearest: float) -> tuple[Floats, Floats]:
    """The real axis, faded out over many oscillations, which sums the slow tail with an error near exp(−16)."""
    fade = 8 / nearest
    edges = [start]
    while edges[-1] < start + 9 * fade:
        edges.append(edges[-1] + min(0.25 * edges[-1], 1.5 / nearest))
    beta, weights = _gauss_panels(np.array(edges))
    return beta, weights * erfc((beta - start) / fade - 4.5) / 2


def _gauss_panels(edges: Complexes) -> tuple[Complexes, Complexes]:
    nodes, weights = np.polynomial.legendre.leggauss(6)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def _singular(stack: Stack) -> Complexes:
    return np.array([1, 1 / stack.mean_permittivity]) / (4 * np.pi)


def _tabulate(times_distance: Callable[[Floats], Complexes], singular: Complexes, reach: float) -> GreenTable:
    root_step = math.sqrt(reach) / (_TABLE_ROWS - 1)
    distances = np.maximum((np.arange(_TABLE_ROWS) * root_step) ** 2, 1e-7)
    return GreenTable(singular, (times_distance(distances) - singular) / distances[:, None], root_step)
