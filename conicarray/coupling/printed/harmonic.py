"""The harmonic-polynomial model of reactions in the homogeneous medium of the stack's mean permittivity.

The far-field term is subtracted, the phase is extracted, and what is left is fitted on a small polar grid by
harmonics of the angle times powers of the inverse distance.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

from conicarray.coupling.printed.green import homogeneous_table
from conicarray.coupling.printed.sources import GridSources
from conicarray.coupling.printed.splines import Arrays
from conicarray.coupling.printed.stack import Stack
from conicarray.model.units import FREE_SPACE_OHMS
from conicarray.support.arrays import Complexes, Floats

_POWERS = 5
_RINGS = 7


def fit_harmonic(sources: GridSources, stack: Stack, nearest: float, harmonics: int) -> dict[str, Complexes]:
    """A model for distances from `nearest` outwards."""
    wavenumber = np.sqrt(stack.mean_permittivity)
    inverse = (1 + chebpts1(_RINGS)) / 2
    distances, steps = nearest / inverse, harmonics + 2
    green = homogeneous_table(stack, distances.max() + nearest)
    angles = np.pi * np.arange(2 * steps) / steps
    bearings = np.column_stack([np.cos(angles), np.sin(angles)])
    envelope = sources.reactions(sources, green, distances[:, None, None] * bearings)
    envelope *= (distances * np.exp(1j * wavenumber * distances))[:, None, None, None]
    far = _far_term(sources, wavenumber, bearings)
    powers = np.vander(inverse, _POWERS + 1, increasing=True)[:, 1:]
    terms = np.concatenate([far[None], np.tensordot(np.linalg.pinv(powers), envelope - far, axes=1)])
    coefficients = np.einsum("ha,napq->nhpq", np.linalg.pinv(_harmonics(angles, harmonics)), terms)
    return {
        "harmonic": np.ascontiguousarray(coefficients),
        "harmonic_wavenumber": np.array(wavenumber),
        "harmonic_nearest": np.array(nearest),
    }


def harmonic_blocks(tables: Arrays, offsets: Floats) -> Complexes:
    coefficients = tables["harmonic"]
    powers, harmonics, size, _ = coefficients.shape
    distances, angles = np.hypot(*offsets.T), np.arctan2(offsets[:, 1], offsets[:, 0])
    radial = np.vander(tables["harmonic_nearest"] / distances, powers, increasing=True)
    terms = (radial[:, :, None] * _harmonics(angles, harmonics // 2)[:, None]).reshape(len(offsets), -1)
    envelope = (terms @ coefficients.reshape(powers * harmonics, -1).view(float)).view(complex)
    spreading = np.exp(-1j * tables["harmonic_wavenumber"] * distances) / distances
    return (envelope * spreading[:, None]).reshape(-1, size, size)


def _harmonics(angles: Floats, highest: int) -> Floats:
    multiples = np.outer(angles, np.arange(highest + 1))
    return np.hstack([np.cos(multiples), np.sin(multiples[:, 1:])])


def _far_term(sources: GridSources, wavenumber: complex, bearings: Floats) -> Complexes:
    """The limit of the envelope: the product of the two functions' patterns along the line that joins them."""
    phases = np.exp(1j * wavenumber * (bearings @ sources.points.T))
    factors = 1j * FREE_SPACE_OHMS / (4 * np.pi) * np.array([1, 1, -1 / wavenumber**2])
    return np.einsum("c,cap,caq->apq", factors, phases @ sources.weights, (1 / phases) @ sources.weights)
