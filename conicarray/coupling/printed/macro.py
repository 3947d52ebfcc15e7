"""Macro basis functions: a few combinations of RWG functions that span an element's currents in any array."""

import math

import numpy as np
from scipy.linalg import cholesky, eigh, lu_factor, lu_solve

from conicarray.coupling.printed.moments import MomentModel
from conicarray.coupling.printed.sources import Sources
from conicarray.support.arrays import Complexes, Floats

_FARTHEST_NEIGHBOUR = 2 * np.pi * 1.5
_NEIGHBOUR_RATIO = 3.6  # Between the clearances of successive rings of neighbours.
_DIRECTIONS = 16
_PRIMARY_WEIGHT = 100  # So that the isolated element is all but exact.
_TERTIARY_WEIGHT = 0.5  # They are many, and much alike.


class MacroModel:
    """An element in real macro functions, which keep the reduced system symmetric and its power balance exact.

    They serve footprints at least `clearance` radians from neighbours of any of the `types`. Singular values are kept
    down to `tolerance` times the driven element's own current.
    """

    def __init__(self, moments: MomentModel, types: list[MomentModel], clearance: float, tolerance: float) -> None:
        self.moments = moments
        self.clearance = clearance
        self.footprint = moments.footprint
        self.basis = _macro_basis(moments, _training_currents(moments, types, clearance), tolerance)
        self.sources = Sources(
            moments.sources.points, np.stack([part @ self.basis for part in moments.sources.weights])
        )
        self.port = moments.port @ self.basis
        self.loaded = self.basis.T @ moments.loaded @ self.basis
        index = math.sqrt(moments.stack.mean_permittivity.real)
        across_x, across_y = (math.ceil(3 + side * (3 / self.footprint.max() + index / 2)) for side in self.footprint)
        self.distant_sources = self.sources.on_grid((across_x, across_y))

    def keep_out(self, other: "MacroModel") -> tuple[Floats, float]:
        """The offsets in x and y at which footprints touch, and the clearance past which distant sources serve."""
        return (self.footprint + other.footprint) / 2, 0.6 * max(self.footprint.max(), other.footprint.max())

    def reactions(self, other: "MacroModel", offset: Floats) -> Complexes:
        """(B, B′) ohms with `other` at `offset`, integrated afresh."""
        touching, distant = self.keep_out(other)
        if (abs(offset) - touching).max() > distant:
            return self.distant_sources.reactions(other.distant_sources, self.moments.green, offset)
        return self.sources.impedances(other.sources, self.moments.potentials(other.moments, offset))


def _macro_basis(moments: MomentModel, currents: Complexes, tolerance: float) -> Floats:
    """The leading singular vectors of the primary, secondary and tertiary currents, in the norm of their energy.

    The inductive and the capacitive parts of the currents are reduced separately. In a function that mixes
    them the two reactances can cancel, and give the reduced element a resonance that the real one lacks.
    """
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


def _training_currents(moments: MomentModel, types: list[MomentModel], clearance: float) -> Complexes:
    """Columns: the driven element's current, then those that a neighbour of each type induces from many places."""
    factors = {element: lu_factor(element.loaded) for element in types}
    primary = {element: lu_solve(factors[element], element.port[:, None] + 0j) for element in types}

    def induced(element: MomentModel, neighbour: MomentModel, sources: Complexes, rings: slice) -> Complexes:
        fields = []
        for offset in _neighbours((element.footprint + neighbour.footprint) / 2, clearance)[rings].reshape(-1, 2):
            mutual = element.reactions(neighbour, offset)
            # Between like elements, transposition gives the neighbour on the opposite side.
            opposite = mutual.T if neighbour is element else element.reactions(neighbour, -offset)
            fields += [mutual @ sources, opposite @ sources]
        return lu_solve(factors[element], np.hstack(fields))

    currents, nearest = [primary[moments]], slice(1)
    for neighbour in types:
        # In a cluster, the strongest of what a neighbour passes on is what its own neighbours induced in it.
        passed_on = np.hstack([induced(neighbour, third, primary[third], nearest) for third in types])
        currents.append(induced(moments, neighbour, primary[neighbour], slice(None)))
        currents.append(induced(moments, neighbour, _TERTIARY_WEIGHT * passed_on, nearest))
    return np.hstack(currents)


def _neighbours(footprint: Floats, nearest: float) -> Floats:
    """Offsets over half a turn, on rectangles around the element from the nearest outwards."""
    angles = 2 * np.pi * np.arange(_DIRECTIONS // 2) / _DIRECTIONS
    square = np.column_stack([np.cos(angles), np.sin(angles)])
    square /= abs(square).max(axis=1, keepdims=True)
    rings = max(2, 1 + math.ceil(math.log(_FARTHEST_NEIGHBOUR / nearest, _NEIGHBOUR_RATIO)))
    return square * (footprint + np.geomspace(nearest, _FARTHEST_NEIGHBOUR, rings)[:, None, None])
