"""What the wires of one type radiate."""

import numpy as np

from conicarray.coupling.phasors import phasors
from conicarray.coupling.wire.basis import MacroBasis
from conicarray.coupling.wire.mesh import VERTICAL, WAVENUMBER
from conicarray.model.units import FREE_SPACE_OHMS
from conicarray.support.arrays import Complexes, Floats

_NEGLIGIBLE_FIELD = 1e-5


class WireRadiation:
    """The fewest single-wire patterns that give every wire's field, and their (modes·wires, N) `amplitudes`.

    The cost of a far field is proportional to their number, and a short wire radiates in only two or three ways.
    """

    def __init__(self, basis: MacroBasis, centres: Floats, currents: Complexes, grounded: bool) -> None:
        self._axis, self._centres, self._grounded = basis.mesh.axis, centres, grounded
        orthonormal, triangle = basis.radiation
        fields = triangle @ currents.transpose(1, 0, 2).reshape(basis.count, -1)
        powers, modes = np.linalg.eigh(fields @ fields.conj().T)
        modes = modes[:, powers >= _NEGLIGIBLE_FIELD**2 * powers[-1]]
        self.amplitudes = (modes.conj().T @ fields).reshape(-1, currents.shape[2])
        self._series = -1j * FREE_SPACE_OHMS * WAVENUMBER / (4 * np.pi) * (orthonormal @ modes)

    def __call__(self, directions: Floats, rotations: Complexes, amplitudes: Complexes) -> tuple[Complexes, Complexes]:
        axis, orders = self._axis, np.arange(len(self._series))
        chebyshev = phasors(np.arccos(directions[:, axis, None]) * (orders / (2 * np.pi))).real
        sources = (chebyshev @ self._series)[:, :, None] * phasors(directions @ self._centres.T)[:, None]
        if self._grounded:
            # A horizontal image is negated. A vertical one is turned end for end, which negates the odd terms.
            images = chebyshev @ (self._series * ((-1.0) ** orders[:, None] if axis == VERTICAL else -1.0))
            sources += images[:, :, None] * phasors(directions @ (self._centres * (1, 1, -1)).T)[:, None]
        (cos_theta, cos_phi), (sin_theta, sin_phi) = rotations.real, rotations.imag
        axes = ((cos_theta * cos_phi, -sin_phi), (cos_theta * sin_phi, cos_phi), (-sin_theta, 0 * sin_theta))
        return np.array(axes[axis]).T[..., None], (sources.reshape(len(directions), -1) @ amplitudes)[:, None]
