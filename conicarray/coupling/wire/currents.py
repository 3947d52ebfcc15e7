"""Fill and solve the moment equations of a whole array."""

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from conicarray.coupling.wire.basis import MacroBasis
from conicarray.coupling.wire.geometry import VERTICAL, Placement
from conicarray.support.arrays import Complexes

_PAIRS_PER_BATCH = 1024  # Keeps the temporaries in cache.


def embedded_currents(basis: MacroBasis, placement: Placement, port_ohms: float) -> Complexes:
    """Amperes in each (wire, shape), for 1 V behind each port in turn: shaped (N, shapes, N)."""
    count = len(placement.centres)
    wires = np.arange(count)
    matrix = _impedance_matrix(basis, placement)
    matrix[wires, :, wires, :] += port_ohms * np.outer(basis.feed, basis.feed)
    drives = np.zeros((count, basis.count, count), complex)
    drives[wires, :, wires] = basis.feed
    # The matrix is symmetric, and its transpose is in the order that LAPACK factorises in place.
    factors = lu_factor(matrix.reshape(count * basis.count, -1).T, overwrite_a=True, check_finite=False)
    return lu_solve(factors, drives.reshape(-1, count), check_finite=False).reshape(drives.shape)


def _impedance_matrix(basis: MacroBasis, placement: Placement) -> Complexes:
    count = len(placement.centres)
    matrix = np.empty((count, basis.count, count, basis.count), complex)
    rows, columns = np.triu_indices(count)
    for start in range(0, len(rows), _PAIRS_PER_BATCH):
        first, second = rows[start : start + _PAIRS_PER_BATCH], columns[start : start + _PAIRS_PER_BATCH]
        blocks = basis.impedances(*placement.offsets(first, second))
        if placement.grounded:
            images = basis.impedances(*placement.offsets(first, second, image=True))
            blocks += images @ basis.reversal if placement.axis == VERTICAL else -images
        matrix[first, :, second, :] = blocks
        matrix[second, :, first, :] = blocks.transpose(0, 2, 1)
    return matrix
