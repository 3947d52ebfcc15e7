"""Embedded patterns of wires whose currents are known."""

import numpy as np

from conicarray.coupling.wire.basis import MacroBasis
from conicarray.coupling.wire.geometry import VERTICAL, Placement
from conicarray.coupling.wire.mesh import WAVENUMBER
from conicarray.coupling.wire.phasors import phasors
from conicarray.model.units import FREE_SPACE_OHMS
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.errors import InputError

_NEGLIGIBLE_FIELD = 1e-5
_VALUES_PER_BATCH = 16384  # Keeps the temporaries in cache.
_LEAST_BATCH = 256  # Keeps the matrix product efficient for large arrays.


class WirePatterns:
    """The `EmbeddedPatterns` of one layout at one frequency, with its (N, N) `s_matrix`."""

    def __init__(
        self, basis: MacroBasis, placement: Placement, currents: Complexes, port_ohms: float, length: float
    ) -> None:
        self.extent = length + 2 * float(placement.centres[:, VERTICAL].max()) * placement.grounded
        self.s_matrix = np.eye(len(currents)) - 2 * port_ohms * (basis.feed @ currents)
        self._placement = placement
        series, self._amplitudes = _radiating_modes(basis.radiation, currents)
        self._series = -1j * FREE_SPACE_OHMS * WAVENUMBER / (4 * np.pi) * series
        orders = np.arange(len(series))
        self._turns_per_radian = orders / (2 * np.pi)
        # A horizontal image is negated. A vertical one is turned end for end, which negates the odd terms.
        self._image_series = self._series * ((-1.0) ** orders[:, None] if placement.axis == VERTICAL else -1.0)

    @property
    def half_space(self) -> bool:
        return self._placement.grounded

    def far_field(self, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """r·(E_θ, E_φ) in volts, shaped (M, N, 2), each element's phase referred to its own centre."""
        return self._fields(theta_deg, phi_deg, self._amplitudes, None)

    def array_field(self, excitation: Complexes, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """The (M, 2) field with every source on, its phase referred to x = y = 0 at the first element's height."""
        origin = self._placement.centres[:1] * (0, 0, 1)
        return self._fields(theta_deg, phi_deg, self._amplitudes @ np.asarray(excitation)[:, None], origin)[:, 0]

    def _fields(self, theta_deg: Floats, phi_deg: Floats, amplitudes: Complexes, origin: Floats | None) -> Complexes:
        directions, polarisation = _directions_and_polarisation(theta_deg, phi_deg, self._placement.axis)
        if self.half_space:
            polarisation[directions[:, VERTICAL] < -1e-12] = 0
        field = np.empty((len(directions), amplitudes.shape[1], 2), complex)
        batch = max(_VALUES_PER_BATCH // len(self.s_matrix), _LEAST_BATCH)
        for start in range(0, len(directions), batch):
            rows = slice(start, start + batch)
            scalar = self._scalar_field(directions[rows], amplitudes, origin)
            for component in range(2):
                np.multiply(scalar, polarisation[rows, component, None], out=field[rows, :, component])
        return field

    def _scalar_field(self, directions: Floats, amplitudes: Complexes, origin: Floats | None) -> Complexes:
        """A column for each column of `amplitudes`, referred to `origin`, or without one to each wire's centre."""
        centres = self._placement.centres
        from_axis = np.arccos(directions[:, self._placement.axis])
        chebyshev = phasors(from_axis[:, None] * self._turns_per_radian).real
        phases = phasors(directions @ centres.T)
        sources = (chebyshev @ self._series)[:, :, None] * phases[:, None, :]
        if self.half_space:
            image_phases = phasors((directions * (1, 1, -1)) @ centres.T)
            sources += (chebyshev @ self._image_series)[:, :, None] * image_phases[:, None, :]
        field = sources.reshape(len(directions), -1) @ amplitudes
        field *= np.conjugate(phases, out=phases) if origin is None else phasors(-directions @ origin.T)
        return field


def _radiating_modes(radiation: Complexes, currents: Complexes) -> tuple[Complexes, Complexes]:
    """The fewest single-wire patterns that give every wire's field: (terms, modes) series, (modes·N, N) amplitudes.

    The cost of a far field is proportional to their number, and a short wire radiates in only two or three ways.
    """
    orthonormal, triangle = np.linalg.qr(radiation)
    fields = triangle @ currents.transpose(1, 0, 2).reshape(currents.shape[1], -1)
    powers, modes = np.linalg.eigh(fields @ fields.conj().T)
    modes = modes[:, powers >= _NEGLIGIBLE_FIELD**2 * powers[-1]]
    return orthonormal @ modes, (modes.conj().T @ fields).reshape(-1, len(currents))


def _directions_and_polarisation(theta_deg: Floats, phi_deg: Floats, axis: int) -> tuple[Floats, Floats]:
    """(M, 3) unit vectors, and the (M, 2) θ and φ components of the wires' axis there."""
    theta, phi = np.ravel(theta_deg), np.ravel(phi_deg)
    if theta.size != phi.size:
        raise InputError(f"theta_deg and phi_deg must be equally long, not {theta.size} and {phi.size}")
    angles = np.array([theta, phi], float)
    if not np.isfinite(angles).all():
        raise InputError("theta_deg and phi_deg must be finite")
    rotations = phasors(angles / 360)
    (cos_theta, cos_phi), (sin_theta, sin_phi) = rotations.real, rotations.imag
    directions = np.array([sin_theta * cos_phi, sin_theta * sin_phi, cos_theta]).clip(-1, 1).T
    if axis == VERTICAL:
        return directions, np.array([-sin_theta, np.zeros_like(sin_theta)]).T
    radial, azimuthal = (cos_phi, -sin_phi) if axis == 0 else (sin_phi, cos_phi)
    return directions, np.array([cos_theta * radial, azimuthal]).T
