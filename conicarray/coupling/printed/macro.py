"""Macro basis functions: a few combinations of RWG functions that span an element's currents in any array."""

import math

import numpy as np
from scipy.linalg import cholesky, eigh, lu_factor, lu_solve

from conicarray.coupling.printed.moments import MomentModel
from conicarray.support.arrays import Complexes, Floats

# Singular values are kept down to this fraction of the driven element's own current.
TOLERANCE = 5e-3
_NEIGHBOUR_CLEARANCES = 2 * np.pi * np.array([0.02, 0.1, 0.4, 1.5])
_DIRECTIONS = 16
_PRIMARY_WEIGHT = 100  # So that the isolated element is all but exact.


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
    """The leading singular vectors of the primary and secondary currents, in the norm of their energy.

    The inductive and the capacitive parts of the currents are reduced separately. In a function that mixes
    them the two reactances can cancel, and give the reduced element a resonance that the real one lacks.
    """
    currents = _training_currents(moments)
    per_area = 1 / np.repeat(moments.areas, 3)[:, None]
    gram = sum(weights.T @ (weights.toarray() * per_area) for weights in moments.sources.weights[:2])
    reactances, modes = eigh(moments.loaded.imag, gram)
    energy = np.diag(abs(reactances)) + modes.T @ moments.loaded.real @ modes
    amplitudes = modes.T @ gram @ currents
    amplitudes /= np.sqrt(np.vdot(amplitudes[:, 0], energy @ amplitudes[:, 0]).real)
    amplitudes[:, 0] *= _PRIMARY_WEIGHT
    basis = []
    for part in (reactances >= 0, reactances < 0):
        metric = cholesky(energy[part][:, part])
        samples = metric @ np.hstack([amplitudes[part].real, amplitudes[part].imag])
        vectors, values, _ = np.linalg.svd(samples, full_matrices=False)
        basis.append(modes[:, part] @ np.linalg.solve(metric, vectors[:, values > TOLERANCE * math.sqrt(_DIRECTIONS)]))
    return np.hstack(basis)


def _training_currents(moments: MomentModel) -> Complexes:
    """Columns: the driven element's current, then those that a driven neighbour induces from each of many places."""
    factors = lu_factor(moments.loaded)
    currents = [lu_solve(factors, moments.port + 0j)]
    for offset in _neighbours(moments.footprint):
        (mutual,) = moments.mutual(offset[None])
        for coupling in (mutual, mutual.T):
            induced = lu_solve(factors, coupling @ currents[0])
            # A neighbour's induced current acts back: between close elements that is no small effect.
            currents += [induced, lu_solve(factors, coupling.T @ induced)]
    return np.array(currents).T


def _neighbours(footprint: Floats) -> Floats:
    """Offsets on rectangles around the element, over half a turn: transposition gives the other half."""
    angles = 2 * np.pi * np.arange(_DIRECTIONS // 2) / _DIRECTIONS
    square = np.column_stack([np.cos(angles), np.sin(angles)])
    square /= abs(square).max(axis=1, keepdims=True)
    return np.vstack([square * (footprint + clearance) for clearance in _NEIGHBOUR_CLEARANCES])
