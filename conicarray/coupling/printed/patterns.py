"""From the reactions between elements to their currents, S-matrix and far fields."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from conicarray.coupling.printed.sources import Sources
from conicarray.coupling.printed.stack import FREE_SPACE_OHMS, Stack
from conicarray.support.arrays import Complexes, Floats

_BATCH_ENTRIES = 1 << 18  # Work arrays of this many complex numbers stay near the processor.


@dataclass(frozen=True)
class PrintedPatterns:
    """Embedded patterns of a printed array. `currents[m, b, n]` is function b on element m when port n is driven."""

    stack: Stack
    sources: Sources
    positions: Floats
    currents: Complexes
    s_matrix: Complexes

    @property
    def half_space(self) -> bool:
        return True

    def far_field(self, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """r·(E_θ, E_φ) in volts, (M, N, 2), with each phase referred to the element's port. Zero below the ground."""
        theta, phi = (np.radians(angles).ravel() for angles in np.broadcast_arrays(theta_deg, phi_deg))
        count, functions, _ = self.currents.shape
        fields = np.empty((len(theta), count, 2), complex)
        batch = max(64, _BATCH_ENTRIES // (count * functions))
        for start in range(0, len(theta), batch):
            part = slice(start, start + batch)
            direction, of_functions = self._function_patterns(theta[part], phi[part])
            phases = np.exp(1j * (direction @ self.positions.T))
            summed = (phases @ self.currents.reshape(count, -1)).reshape(-1, functions, count)
            fields[part] = ((of_functions @ summed) * phases.conj()[:, None]).transpose(0, 2, 1)
        return fields

    def _function_patterns(self, theta: Floats, phi: Floats) -> tuple[Floats, Complexes]:
        """(u, v), and the (M, 2, B) far fields of the basis functions through the stack."""
        sin_theta, cos_theta, sin, cos = np.sin(theta), np.cos(theta), np.sin(phi), np.cos(phi)
        u, v = sin_theta * cos, sin_theta * sin
        te, tm = self.stack.impedances(np.maximum(cos_theta, 1e-12) + 0j)
        scale = (-1j * FREE_SPACE_OHMS / (2 * np.pi)) * (cos_theta > -1e-12)
        te, tm = te * cos_theta * scale, tm * scale
        projection = np.array([tm * cos, tm * sin, -te * sin, te * cos]).T.reshape(-1, 2, 2)
        spectra = self.sources.current_spectra(u, v)
        return np.array([u, v]).T, projection[..., :1] * spectra[:, :1] + projection[..., 1:] * spectra[:, 1:]


@dataclass(frozen=True)
class ArrayModel:
    """All that an array of one element needs, in RWG or in macro functions. Lengths are in radians.

    `loaded` is the element's own matrix with its port's load, and `mutual` maps (K, 2) offsets to (K, B, B) reactions.
    """

    stack: Stack
    sources: Sources
    port: Floats
    port_ohms: float
    loaded: Complexes
    mutual: Callable[[Floats], Complexes]

    def solve(self, positions: Floats) -> PrintedPatterns:
        count = len(positions)
        drives = np.kron(np.eye(count), self.port[:, None])
        # The matrix is symmetric, and its transpose is in the order that LAPACK factors in place.
        factors = lu_factor(self._matrix(positions).T, overwrite_a=True, check_finite=False)
        currents = np.ascontiguousarray(lu_solve(factors, drives, check_finite=False)).reshape(count, -1, count)
        s_matrix = np.eye(count) - 2 * self.port_ohms * (self.port @ currents)
        return PrintedPatterns(self.stack, self.sources, positions, currents, s_matrix)

    def _matrix(self, positions: Floats) -> Complexes:
        count, size = len(positions), len(self.port)
        matrix = np.empty((count, size, count, size), complex)
        matrix[np.arange(count), :, np.arange(count)] = self.loaded
        first, second = np.triu_indices(count, 1)
        batch = max(1, _BATCH_ENTRIES // size**2)
        for start in range(0, len(first), batch):
            rows, columns = first[start : start + batch], second[start : start + batch]
            blocks = self.mutual(positions[columns] - positions[rows])
            matrix[rows, :, columns] = blocks
            matrix[columns, :, rows] = blocks.transpose(0, 2, 1)
        return matrix.reshape(count * size, -1)
