"""Macro basis functions: a few combinations of RWG functions that span an element's currents in any array."""

import math

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from conicarray.coupling.printed.moments import MomentModel
from conicarray.support.arrays import Complexes, Floats

# Singular values are kept down to this fraction of the driven element's own current.
TOLERANCE = 3e-3
_NEIGHBOUR_CLEARANCES = 2 * np.pi * np.array([0.02, 0.1, 0.4, 1.5])
_DIRECTIONS = 16


class MacroModel:
    """An element in real macro functions, which keep the reduced system symmetric and its power balance exact."""

    def __init__(self, moments: MomentModel) -> None:
        self.moments = moments
        self.footprint = moments.footprint
        self.basis = _macro_basis(moments)
        self.sources = moments.sources.combined(self.basis)
        self.port = moments.port @ self.basis
        self.loaded = self.basis.T @ moments.loaded @ self.basis
        index = math.sqrt(moments.stack.mean_permittivity.real)
        across_x, across_y = (math.ceil(3 + side * (3 / self.footprint.max() + index / 2)) for side in self.footprint)
        self.distant_sources = self.sources.on_grid((across_x, across_y))
        # The clearance between footprints beyond which the distant sources can stand in for the mesh.
        self.distant_clearance = 0.6 * self.footprint.max()

    def mutual(self, offsets: Floats) -> Complexes:
        """(K, B, B) reactions, integrated afresh for each offset."""
        return np.array([self._mutual(offset) for offset in offsets])

    def _mutual(self, offset: Floats) -> Complexes:
        if (abs(offset) - self.footprint).max() > self.distant_clearance:
            return self.distant_sources.reactions(self.moments.green, offset)
        return self.sources.impedances(self.moments.potentials(offset))


def _macro_basis(moments: MomentModel) -> Floats:
    """The primary current, kept exactly, then the leading singular vectors of the secondary currents."""
    factors = lu_factor(moments.loaded)
    primary = lu_solve(factors, moments.port + 0j)
    secondaries = []
    for offset in _neighbours(moments.footprint):
        (mutual,) = moments.mutual(offset[None])
        for coupling in (mutual, mutual.T):
            induced = lu_solve(factors, coupling @ primary)
            # A neighbour's induced current acts back: between close elements that is no small effect.
            secondaries += [induced, lu_solve(factors, coupling.T @ induced)]

    # In these coordinates the Euclidean norm is the root-mean-square current density.
    density = np.vstack(
        [w.toarray() / np.sqrt(np.repeat(moments.areas, 3))[:, None] for w in moments.sources.weights[:2]]
    )
    metric = np.linalg.qr(density, mode="r")
    own, others = metric @ primary, metric @ np.array(secondaries).T
    kept = np.linalg.qr(np.column_stack([own.real, own.imag]))[0]
    others = np.hstack([others.real, others.imag]) / np.linalg.norm(own)
    vectors, values, _ = np.linalg.svd(others - kept @ (kept.T @ others), full_matrices=False)
    significant = values > TOLERANCE * math.sqrt(_DIRECTIONS)
    return np.linalg.solve(metric, np.hstack([kept, vectors[:, significant]]))


def _neighbours(footprint: Floats) -> Floats:
    """Offsets on rectangles around the element, over half a turn: transposition gives the other half."""
    angles = 2 * np.pi * np.arange(_DIRECTIONS // 2) / _DIRECTIONS
    square = np.column_stack([np.cos(angles), np.sin(angles)])
    square /= abs(square).max(axis=1, keepdims=True)
    return np.vstack([square * (footprint + clearance) for clearance in _NEIGHBOUR_CLEARANCES])
