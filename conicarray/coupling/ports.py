"""What the sources see at the ports of a coupled array."""

import numpy as np

from conicarray.support.arrays import Complexes
from conicarray.support.errors import InputError


def active_reflection(s_matrix: Complexes, excitation: Complexes) -> Complexes:
    """Each port's reflection coefficient with all the sources on: (S·a)ₙ / aₙ.

    `excitation` holds the source voltages, steering phases included, shaped (N,) or (beams, N); the result has
    its shape. A port that is not driven has no reflection coefficient, and gets NaN.
    """
    scattering, incident = np.asarray(s_matrix, complex), np.asarray(excitation, complex)
    if scattering.ndim != 2 or scattering.shape[0] != scattering.shape[1]:
        raise InputError(f"s_matrix must be square, not shaped {scattering.shape}")
    if incident.shape[-1:] != scattering.shape[:1]:
        raise InputError(f"excitation is shaped {incident.shape}, but s_matrix has {len(scattering)} ports")
    if not (np.isfinite(scattering).all() and np.isfinite(incident).all()):
        raise InputError("s_matrix and excitation must be finite")
    undriven = np.full(incident.shape, np.nan, complex)
    return np.divide(incident @ scattering.T, incident, out=undriven, where=incident != 0)
