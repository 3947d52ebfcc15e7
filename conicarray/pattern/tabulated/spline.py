"""Bicubic splines of (E_θ, E_φ) that run smoothly over the poles and across the seam in φ."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from conicarray.pattern.coverage import SAME_ANGLE_DEG, Coverage
from conicarray.pattern.tabulated.grid import steps_around
from conicarray.support.arrays import Complexes, Floats

# Samples repeated beyond a seam or a pole. An end condition's effect falls 3.7 times with each.
_MARGIN = 8
# Coarser cuts are first filled in by Fourier series, which is exact for the turning of the unit vectors.
_FINE_COLUMNS = 72
_FEW_COLUMNS = 12


class Spline(NamedTuple):
    """`coefficients` is (θ, φ, 2), on cubic B-splines."""

    theta_knots: Floats
    phi_knots: Floats
    coefficients: Complexes


def has_smooth_poles(theta_deg: Floats, fields: Complexes, phi_deg: Floats) -> bool:
    """False if the samples at a pole are not one vector, as when a scalar pattern is given as E_θ."""
    poles = fields[:, (theta_deg == 0) | (theta_deg == 180)]
    if not poles.size:
        return True
    harmonics = np.exp(1j * np.outer(np.radians(phi_deg), [-1, 1]))
    stray = poles - harmonics @ (np.linalg.pinv(harmonics) @ poles)
    return bool(np.abs(stray).max() <= 0.02 * np.abs(fields[:, :: max(1, len(theta_deg) // 16)]).max())


def fit_spline(theta_deg: Floats, phi_deg: Floats, field: Complexes, coverage: Coverage, *, over_poles: bool) -> Spline:
    """Interpolate one (θ, φ, 2) pattern."""
    # Cuts at 0°, 45° and 90° leave two quadrants uncovered, yet a Fourier series still serves best between them.
    if coverage.full_circle or (len(phi_deg) <= _FEW_COLUMNS and steps_around(phi_deg).max() <= 90):
        phi_deg, field = _wrapped(*_filled_in(phi_deg, field))
        if over_poles:
            theta_deg, field = _over_poles(theta_deg, phi_deg, field, coverage)
    phi_knots, along_phi = _cubic(phi_deg, field.swapaxes(0, 1))
    theta_knots, coefficients = _cubic(theta_deg, along_phi.swapaxes(0, 1))
    return Spline(theta_knots, phi_knots, coefficients)


def _filled_in(phi_deg: Floats, field: Complexes) -> tuple[Floats, Complexes]:
    count = len(phi_deg)
    even = np.ptp(steps_around(phi_deg)) < 10 * SAME_ANGLE_DEG
    if count >= _FINE_COLUMNS or not (even or count <= _FEW_COLUMNS):
        return phi_deg, field
    orders = np.arange(-(count // 2), count // 2 + 1)
    # An even count leaves one harmonic too many: the smallest solution uses the highest pair only if it must.
    preference = np.where(2 * np.abs(orders) == count, 1e-5, 1.0)
    fine_deg = phi_deg[0] + np.linspace(0, 360, count * -(-_FINE_COLUMNS // count), endpoint=False)
    coarse, fine = (preference * np.exp(1j * np.outer(np.radians(angles), orders)) for angles in (phi_deg, fine_deg))
    return fine_deg, (fine @ np.linalg.pinv(coarse)) @ field


def _wrapped(phi_deg: Floats, field: Complexes) -> tuple[Floats, Complexes]:
    turns, columns = np.divmod(np.arange(-_MARGIN, len(phi_deg) + _MARGIN + 1), len(phi_deg))
    return phi_deg[columns] + 360 * turns, field[:, columns]


def _over_poles(theta_deg: Floats, phi_deg: Floats, field: Complexes, coverage: Coverage) -> tuple[Floats, Complexes]:
    """Continue each cut past the poles it reaches: E(−θ, φ) = −E(θ, φ + 180°)."""
    inner = np.flatnonzero((theta_deg > 0) & (theta_deg < 180))
    north = inner[:_MARGIN][::-1] if coverage.theta_deg[0] == 0 else inner[:0]
    south = inner[-_MARGIN:][::-1] if coverage.theta_deg[1] == 180 else inner[:0]
    if not len(north) + len(south):
        return theta_deg, field
    opposite_deg = phi_deg[_MARGIN] + (phi_deg + 180 - phi_deg[_MARGIN]) % 360
    beyond = -make_interp_spline(phi_deg, field[np.concatenate([north, south])], axis=1)(opposite_deg)
    angles = np.concatenate([-theta_deg[north], theta_deg, 360 - theta_deg[south]])
    return angles, np.concatenate([beyond[: len(north)], field, beyond[len(north) :]])


def _cubic(angles: Floats, values: Complexes) -> tuple[Floats, Complexes]:
    """Knots and coefficients along the first axis. Under four samples give their polynomial."""
    if len(angles) == 1:
        angles, values = angles + np.arange(4), np.repeat(values, 4, axis=0)
    elif len(angles) < 4:
        polynomial = make_interp_spline(angles, values, k=len(angles) - 1)
        angles = np.linspace(angles[0], angles[-1], 4)
        values = polynomial(angles)
    spline = make_interp_spline(angles, values, check_finite=False)
    return spline.t, spline.c
