"""Macro basis functions: a few current shapes that stand for all the hats of a wire, and their interactions."""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from conicarray.coupling.phasors import phasors
from conicarray.coupling.wire.mesh import VERTICAL, WAVENUMBER, WireMesh
from conicarray.model.units import FREE_SPACE_OHMS
from conicarray.support.arrays import Complexes, Floats

# Pairs are far when the kernel has no pole inside the Chebyshev ellipse of this semi-major axis, in wire lengths.
_FAR_ELLIPSE = 1.5
_PIECES_PER_BATCH = 256  # Bounds the temporaries where many unlike wires nearly touch.


def macro_shapes(mesh: WireMesh, count: int) -> Floats:
    """(hats, count) orthonormal currents that span the response to the feed and to polynomial incident fields.

    The resistance matrix only adds a smooth field, which the polynomials already cover, so the reactance alone
    gives the span. The shapes are then real, and the reduced system keeps both reciprocity and power balance.
    """
    if count >= mesh.segments - 1:
        return np.eye(mesh.segments - 1)
    points, weights = mesh.quadrature(mesh.nodes())
    drives = np.column_stack([mesh.feed(), weights.T @ chebvander(2 * points / mesh.length, count - 2)])
    reactance = mesh.hat_impedances(np.zeros(1), np.zeros(1))[0, mesh.lags()].imag
    return np.linalg.qr(np.linalg.solve(reactance, drives))[0]


class MacroBasis:
    """All that can be tabulated for a wire before the layout is known."""

    def __init__(self, mesh: WireMesh, count: int) -> None:
        shapes = macro_shapes(mesh, count)
        points, weights = mesh.quadrature(mesh.nodes())
        moments = weights @ shapes
        terms = 12 + math.ceil(1.3 * WAVENUMBER * mesh.length)
        to_series = np.linalg.inv(chebvander(chebpts1(terms), terms - 1))  # From values at the Chebyshev points.
        self.mesh = mesh
        self.count = shapes.shape[1]
        self.feed = mesh.feed() @ shapes
        # The coefficients of each shape's image: turned end for end if the wire is vertical, and else negated.
        self.image = shapes.T @ shapes[::-1] if mesh.axis == VERTICAL else -np.eye(self.count)
        # The QR factors of each shape's radiation integral, as a Chebyshev series in the cosine from the wire's axis.
        self.radiation = np.linalg.qr(to_series @ phasors(np.outer(chebpts1(terms), points)) @ moments)
        self._near_weights = _correlations(mesh, shapes)
        self._far_offsets = mesh.length * chebpts1(terms)
        series = chebvander((points[:, None] - points) / mesh.length, terms - 1)
        far_weights = moments.T @ np.moveaxis(series, 2, 0) @ moments
        self._far_weights = to_series.T @ far_weights.reshape(terms, -1)
        self._shapes = shapes
        self._point_sources = mesh.differences(np.eye(mesh.segments + 1)) @ shapes
        far_moments = to_series.T @ chebvander(2 * points / mesh.length, terms - 1).T @ moments
        self._far_rule = self._far_offsets / 2, far_moments
        self.own = self.impedances(self, np.zeros((1, 3)))

    def impedances(self, source: "MacroBasis", offsets: Floats) -> Complexes:
        """(pairs, count, source.count) impedances in ohms, for wires at (pairs, 3) `offsets` from the `source` ones."""
        if source is not self:
            return self._unlike_impedances(source, offsets)
        axis, length = self.mesh.axis, self.mesh.length
        across, along = np.hypot(offsets[:, axis - 1], offsets[:, axis - 2]), offsets[:, axis]
        near = np.hypot(across, along - length) + np.hypot(across, along + length) < 2 * _FAR_ELLIPSE * length
        blocks = self._dipole_kernel(across, along) @ self._far_weights
        blocks[near] = self.mesh.hat_impedances(across[near], along[near]) @ self._near_weights
        return blocks.reshape(-1, self.count, self.count)

    def _unlike_impedances(self, source: "MacroBasis", offsets: Floats) -> Complexes:
        """The source's field, integrated along this wire on pieces no longer than the gap between the two."""
        mesh = self.mesh
        reach = sum(wire.length / 2 * np.eye(3)[wire.axis] for wire in (mesh, source.mesh))
        gaps = np.linalg.norm(np.maximum(np.abs(offsets) - reach, 0), axis=1).clip(source.mesh.radius)
        pieces = np.where(gaps > mesh.length / 2, 0, np.ceil(mesh.step / gaps).astype(int))
        blocks = np.empty((len(offsets), self.count, source.count), complex)
        for count in np.unique(pieces):
            points, weights = mesh.quadrature(mesh.nodes(count)) if count else self._far_rule
            moments = weights @ self._shapes if count else weights
            chosen = np.flatnonzero(pieces == count)
            for pairs in np.array_split(chosen, 1 + count * len(chosen) // _PIECES_PER_BATCH):
                fields = source.mesh.node_fields(mesh, offsets[pairs, None] + np.outer(points, np.eye(3)[mesh.axis]))
                blocks[pairs] = -moments.T @ fields @ source._point_sources
        return blocks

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


def _correlations(mesh: WireMesh, shapes: Floats) -> Floats:
    """(lags, count²): how much the impedance at each lag between hats adds to each pair of shapes."""
    lags = mesh.lags()
    pairs = (np.nonzero(lags == lag) for lag in range(lags.max() + 1))
    return np.array([(shapes[rows].T @ shapes[columns]).ravel() for rows, columns in pairs])
