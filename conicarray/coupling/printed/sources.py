"""Basis functions as weighted points, which is all that reactions and far fields need. Lengths are in radians."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from conicarray.coupling.phasors import phasors
from conicarray.coupling.printed.green import GreenTable
from conicarray.coupling.printed.kernels import point_potentials
from conicarray.model.units import FREE_SPACE_OHMS
from conicarray.support.arrays import Complexes, Floats


@dataclass(frozen=True)
class Sources:
    """B real functions at P points. `weights` is three (P, B) matrices, dense or sparse: J_x, J_y and div J."""

    points: Floats
    weights: Any

    def potentials(self, other: "Sources", green: GreenTable, offset: Floats) -> Complexes:
        """(2, P, P′): both Green's functions between these points and those of `other` at `offset`."""
        out = np.empty((2, len(self.points), len(other.points)), complex)
        point_potentials(self.points, other.points, np.array(offset, float), green, out)
        return out

    def impedances(self, other: "Sources", potentials: Complexes) -> Complexes:
        """The mixed-potential reactions in ohms, (B, B′)."""
        x, y, charge = (
            _real_product(columns.T, _real_product(rows.T, potentials[kind]).T).T
            for rows, columns, kind in zip(self.weights, other.weights, (0, 0, 1), strict=True)
        )
        return 1j * FREE_SPACE_OHMS * (x + y - charge)

    def reactions(self, other: "Sources", green: GreenTable, offsets: Floats) -> Complexes:
        """(..., B, B′) with `other` at `offsets` (..., 2), which must be far compared with the points' spacing."""
        blocks = np.array([self.impedances(other, self.potentials(other, green, at)) for at in offsets.reshape(-1, 2)])
        return blocks.reshape(offsets.shape[:-1] + blocks.shape[1:])

    def current_spectra(self, u: Floats, v: Floats) -> Complexes:
        """∫J exp(j(ux + vy)), shaped (M, 2, B)."""
        phases = phasors(self.points / (2 * np.pi) @ np.stack([u, v]))
        return np.stack([_real_product(weights.T, phases).T for weights in self.weights[:2]], axis=1)

    def on_grid(self, counts: tuple[int, int]) -> "GridSources":
        """Sources on a Chebyshev grid with the same moments, and so the same fields at a distance."""
        axes, shares = [], []
        for values, count in zip(self.points.T, counts, strict=True):
            middle, half, nodes = (values.max() + values.min()) / 2, np.ptp(values) / 2, chebpts1(count)
            axes.append(middle + half * nodes)
            shares.append(
                np.linalg.solve(chebvander(nodes, count - 1).T, chebvander((values - middle) / half, count - 1).T)
            )
        spread = (shares[0][:, None] * shares[1]).reshape(-1, len(self.points))
        return GridSources.of(axes[0], axes[1], np.stack([spread @ weights for weights in self.weights]))


@dataclass(frozen=True)
class GridSources(Sources):
    """Dense sources on the tensor grid `x` × `y`, where a plane wave separates."""

    x: Floats
    y: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats, weights: Floats) -> "GridSources":
        return cls(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2), weights, x, y)

    def current_spectra(self, u: Floats, v: Floats) -> Complexes:
        phases = phasors(np.outer(self.x / (2 * np.pi), u))[:, None] * phasors(np.outer(self.y / (2 * np.pi), v))
        return _real_product(self.weights[:2].transpose(0, 2, 1), phases.reshape(-1, len(u))).transpose(2, 0, 1)

    def grid_spectra(self, wavenumbers: Complexes, function: int) -> Complexes:
        """(3, K, K): the transforms of one function's J_x, J_y and div J, at every pair of the K wavenumbers."""
        weights = self.weights[:, :, function].reshape(3, len(self.x), len(self.y))
        return np.exp(1j * np.outer(wavenumbers, self.x)) @ weights @ np.exp(1j * np.outer(self.y, wavenumbers))


def _real_product(real: Any, values: Complexes) -> Complexes:
    """real @ values, without promoting the real factor, which would double the work."""
    return (real @ np.ascontiguousarray(values).view(float)).view(complex)
