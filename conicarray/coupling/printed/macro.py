"""Macro basis functions: a few combinations of RWG functions that span an element's currents in any array."""

import math

import numpy as np
from scipy.linalg import cholesky, eigh, lu_factor, lu_solve

from conicarray.coupling.printed.moments import MomentModel
from conicarray.support.arrays import Complexes, Floats

_FARTHEST_NEIGHBOUR = 2 * np.pi * 1.5
_NEIGHBOUR_RATIO = 3.6  # Between the clearances of successive rings of neighbours.
_DIRECTIONS = 16
_PRIMARY_WEIGHT = 100  # So that the isolated element is all but exact.
_TERTIARY_WEIGHT = 0.5  # They are many, and much alike.


class MacroModel:
    """An element in real macro functions, which keep the reduced system symmetric and its power balance exact.

    They serve footprints at least `clearance` radians apart. Singular values are kept down to `tolerance` times the
    driven element's own current.
    """

    def __init__(self, moments: MomentModel, clearance: float, tolerance: float) -> None:
        self.moments = moments
        self.clearance = clearance
        self.footprint = moments.footprint
        self.basis = _macro_basis(moments, clearance, tolerance)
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


def _macro_basis(moments: MomentModel, clearance: float, tolerance: float) -> Floats:
    """The leading singular vectors of the primary, secondary and tertiary currents, in the norm of their energy.

    The inductive and the capacitive parts of the currents are reduced separately. In a function that mixes
    them the two reactances can cancel, and give the reduced element a resonance that the real one lacks.
    """
    currents = _training_currents(moments, clearance)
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
        basis.append(modes[:, part] @ np.linalg.solve(metric, vectors[:, values > tolerance * math.sqrt(_DIRECTIONS)]))
    return np.hstack(basis)


def _training_currents(moments: MomentModel, clearance: float) -> Complexes:
    """Columns: the driven element's current, then those that a neighbour induces from each of many places."""
    factors = lu_factor(moments.loaded)

    def induced(sources: Complexes, offsets: Floats) -> Complexes:
        # Transposition gives the neighbour on the opposite side.
        mutuals = (moments.mutual(offset[None])[0] for offset in offsets)
        return np.hstack([lu_solve(factors, side @ sources) for mutual in mutuals for side in (mutual, mutual.T)])

    rings = _neighbours(moments.footprint, clearance)
    primary = lu_solve(factors, moments.port[:, None] + 0j)
    secondary = [induced(primary, ring) for ring in rings]
    # In a cluster, the strongest of what a neighbour passes on is what its own neighbours induced in it.
    return np.hstack([primary, *secondary, _TERTIARY_WEIGHT * induced(secondary[0], rings[0])])


def _neighbours(footprint: Floats, nearest: float) -> list[Floats]:
    """Offsets over half a turn, on rectangles around the element from the nearest outwards."""
    angles = 2 * np.pi * np.arange(_DIRECTIONS // 2) / _DIRECTIONS
    square = np.column_stack([np.cos(angles), np.sin(angles)])
    square /= abs(square).max(axis=1, keepdims=True)
    rings = max(2, 1 + math.ceil(math.log(_FARTHEST_NEIGHBOUR / nearest, _NEIGHBOUR_RATIO)))
    return [square * (footprint + gap) for gap in np.geomspace(nearest, _FARTHEST_NEIGHBOUR, rings)]
