"""From the reactions between elements to their currents, S-matrix and far fields."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from conicarray.coupling.printed.kernels import phasors
from conicarray.coupling.printed.sources import Sources
from conicarray.coupling.printed.stack import Stack
from conicarray.model.units import FREE_SPACE_OHMS
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.errors import InputError

_BATCH_ENTRIES = 1 << 17  # Work arrays of this many complex numbers stay near the processor.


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

    @property
    def extent(self) -> float:
        """How much wider than its layout the array radiates, in wavelengths: an element and its image."""
        return float(np.hypot(*np.ptp(self.sources.points, axis=0))) / (2 * np.pi) + 2 * self.stack.optical_thickness

    def far_field(self, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """r·(E_θ, E_φ) in volts, (M, N, 2), with each phase referred to the element's port. Zero below the ground."""
        uv, projection = self._through_stack(theta_deg, phi_deg)
        count, functions, _ = self.currents.shape
        fields = np.empty((len(uv), count, 2), complex)
        for part, phases, spectra in self._batches(uv, count * functions):
            summed = (phases @ self.currents.reshape(count, -1)).reshape(-1, functions, count)
            of_functions = projection[part, :, :1] * spectra[:, :1] + projection[part, :, 1:] * spectra[:, 1:]
            fields[part] = ((of_functions @ summed) * phases.conj()[:, None]).transpose(0, 2, 1)
        return fields

    def array_field(self, excitation: Complexes, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """r·(E_θ, E_φ), (M, 2), with N source voltages on at once and the phase referred to x = y = 0.

        Summing the currents first is several times faster than summing the embedded patterns.
        """
        if np.shape(excitation) != (len(self.positions),):
            raise InputError(f"excitation is shaped {np.shape(excitation)}, but there are {len(self.positions)} ports")
        uv, projection = self._through_stack(theta_deg, phi_deg)
        currents = self.currents @ excitation
        total = np.empty((len(uv), 2), complex)
        for part, phases, spectra in self._batches(uv, len(self.positions) + 2 * len(self.sources.points)):
            total[part] = np.einsum("mcb,mb->mc", spectra, phases @ currents)
        return projection[..., 0] * total[:, :1] + projection[..., 1] * total[:, 1:]

    def _batches(self, uv: Floats, entries_each: int) -> Iterator[tuple[slice, Complexes, Complexes]]:
        """Some directions at a time, with the elements' (M, N) phases and the basis functions' (M, 2, B) spectra."""
        batch = max(64, _BATCH_ENTRIES // entries_each)
        for start in range(0, len(uv), batch):
            part = slice(start, start + batch)
            yield part, phasors(uv[part] @ self.positions.T), self.sources.current_spectra(*uv[part].T)

    def _through_stack(self, theta_deg: Floats, phi_deg: Floats) -> tuple[Floats, Complexes]:
        """(u, v), and the (M, 2, 2) matrices that turn a current's spectrum (J_x, J_y) into its far field."""
        try:
            angles = np.radians(np.array(np.broadcast_arrays(theta_deg, phi_deg), float)).reshape(2, -1)
        except (TypeError, ValueError):
            raise InputError("theta_deg and phi_deg must be numbers, and equally many") from None
        if not np.isfinite(angles).all():
            raise InputError("theta_deg and phi_deg must be finite")
        rotations = phasors(angles)
        (cos_theta, cos), (sin_theta, sin) = rotations.real, rotations.imag
        te, tm = self.stack.impedances(np.maximum(cos_theta, 1e-12) + 0j)
        scale = (-1j * FREE_SPACE_OHMS / (2 * np.pi)) * (cos_theta > -1e-12)
        te, tm = te * cos_theta * scale, tm * scale
        projection = np.array([tm * cos, tm * sin, -te * sin, te * cos]).T.reshape(-1, 2, 2)
        return np.array([sin_theta * cos, sin_theta * sin]).T, projection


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
