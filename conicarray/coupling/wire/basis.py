"""Macro basis functions: a few current shapes that stand for all the hats of a wire, and their interactions."""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from conicarray.coupling.wire.mesh import WAVENUMBER, Mesh
from conicarray.coupling.wire.phasors import phasors
from conicarray.model.units import FREE_SPACE_OHMS
from conicarray.support.arrays import Complexes, Floats

# Pairs are far when the kernel has no pole inside the Chebyshev ellipse of this semi-major axis, in wire lengths.
_FAR_ELLIPSE = 1.5


def macro_shapes(mesh: Mesh, count: int) -> Floats:
    """(hats, count) orthonormal currents that span the response to the feed and to polynomial incident fields.

    The resistance matrix only adds a smooth field, which the polynomials already cover, so the reactance alone
    gives the span. The shapes are then real, and the reduced system keeps both reciprocity and power balance.
    """
    if count >= mesh.segments - 1:
        return np.eye(mesh.segments - 1)
    points, weights = mesh.quadrature()
    drives = np.column_stack([mesh.feed(), weights.T @ chebvander(2 * points / mesh.length, count - 2)])
    reactance = mesh.hat_impedances(np.zeros(1), np.zeros(1))[0, mesh.lags()].imag
    return np.linalg.qr(np.linalg.solve(reactance, drives))[0]


class MacroBasis:
    """All that can be tabulated for a wire before the layout is known."""

    def __init__(self, mesh: Mesh, count: int) -> None:
        shapes = macro_shapes(mesh, count)
        points, weights = mesh.quadrature()
        moments = weights @ shapes
        terms = 12 + math.ceil(1.3 * WAVENUMBER * mesh.length)
        self.mesh = mesh
        self.count = shapes.shape[1]
        self.feed = mesh.feed() @ shapes
        # The coefficients of each shape turned end for end, as in the image of a vertical wire.
        self.reversal = shapes.T @ shapes[::-1]
        # (terms, count): each shape's radiation integral, as a Chebyshev series in the cosine from the wire's axis.
        self.radiation = _series_from_samples(terms) @ phasors(np.outer(chebpts1(terms), points)) @ moments
        self._near_weights = _correlations(mesh, shapes)
        self._far_offsets = mesh.length * chebpts1(terms)
        series = chebvander((points[:, None] - points) / mesh.length, terms - 1)
        far_weights = moments.T @ np.moveaxis(series, 2, 0) @ moments
        self._far_weights = _series_from_samples(terms).T @ far_weights.reshape(terms, -1)

    def impedances(self, across: Floats, along: Floats) -> Complexes:
        """(pairs, count, count) impedances in ohms, for offsets as in `Mesh.hat_impedances`."""
        length = self.mesh.length
        near = np.hypot(across, along - length) + np.hypot(across, along + length) < 2 * _FAR_ELLIPSE * length
        blocks = self._dipole_kernel(across, along) @ self._far_weights
        blocks[near] = self.mesh.hat_impedances(across[near], along[near]) @ self._near_weights
        return blocks.reshape(-1, self.count, self.count)

    def _dipole_kernel(self, across: Floats, along: Floats) -> Complexes:
        """The impedance between two parallel current elements, at each of the offsets that interpolate it."""
        along_squared = (along[:, None] + self._far_offsets) ** 2
        distance_squared = along_squared + (across[:, None] ** 2 + self.mesh.radius**2)
        distance = np.sqrt(distance_squared)
        cosine_squared = along_squared / distance_squared
        inverse = 1 / (WAVENUMBER * distance)
        induction = (1 - 3 * cosine_squared) * inverse
        scale = FREE_SPACE_OHMS * WAVENUMBER**2 / (4 * np.pi) * inverse
        return (scale * induction + 1j * (scale * (1 - cosine_squared - induction * inverse))) * phasors(-distance)


def _series_from_samples(terms: int) -> Floats:
    """The matrix that takes values at the Chebyshev points to Chebyshev coefficients."""
    return np.linalg.inv(chebvander(chebpts1(terms), terms - 1))


def _correlations(mesh: Mesh, shapes: Floats) -> Floats:
    """(lags, count²): how much the impedance at each lag between hats adds to each pair of shapes."""
    lags = mesh.lags()
    pairs = (np.nonzero(lags == lag) for lag in range(lags.max() + 1))
    return np.array([(shapes[rows].T @ shapes[columns]).ravel() for rows, columns in pairs])
