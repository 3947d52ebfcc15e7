"""Rows derived from the linearised pattern: its part along the current phase, and its energy."""

import numpy as np

from conicarray.parametrization.variables import Parametrization
from conicarray.pattern.energy import Energy
from conicarray.pattern.field import Field
from conicarray.pattern.scenario import MaskSegment, Role
from conicarray.support.arrays import Complexes, Floats
from conicarray.terms.builder import Pattern, Rows

# Matrix entries held at once while an energy is accumulated.
_CHUNK = 1 << 21

_BLOCK_NAMES = {
    Role.LOWER: "mask[{}].min_db",
    Role.CAP: "mask[{}].peak",
    Role.POINTING: "beam_direction",
    Role.WIDTH: "max_beamwidth_deg",
}


def block_name(segment: MaskSegment) -> str:
    return _BLOCK_NAMES.get(segment.role, "mask[{}]").format(segment.index)


def dense_rows(rows: Rows, matrix: Floats) -> Rows:
    """The rows plus a matrix that multiplies [x, 1], as from `Pattern.dense`."""
    columns = np.broadcast_to(np.arange(matrix.shape[1] - 1), matrix[:, 1:].shape)
    return Rows(np.c_[rows.columns, columns], np.c_[rows.coefficients, matrix[:, :-1]], rows.constants + matrix[:, -1])


def aligned(field: Field, points: Complexes, steers: Complexes, channel: str, scales: Floats) -> Pattern:
    """The field projected onto its current value. The real part equals |F| now, and never exceeds it."""
    values = field.values(points, steers, channel) + 1e-150
    units = values.conj() * (scales / np.linalg.norm(values, axis=0))
    gains = (field.gains(points, channel) * units).sum(axis=1, keepdims=True)
    return Pattern(field, field.offsets(points, steers), gains)


def energy_rows(energy: Energy, parametrization: Parametrization, scale: float) -> Rows:
    """Rows whose norm is the energy: the Cholesky factor of its Gram matrix, in place of a row per node."""
    field, size = energy.field, parametrization.width + 1
    gram, chunk = np.zeros((size, size)), max(_CHUNK // max(size, field.group_count), 64)
    for channel, nodes in energy.parts:
        for start in range(0, len(nodes.points), chunk):
            points, weights = nodes.points[start : start + chunk], nodes.weights[start : start + chunk]
            heights = None if nodes.heights is None else nodes.heights[start : start + chunk]
            gains = field.gains(points, channel, heights) * (scale * np.sqrt(weights))
            rows = Pattern(field, field.offsets(points, energy.steer, heights), gains).dense(parametrization)
            gram += rows.T @ rows
    # The Gram matrix is singular to rounding for dense arrays, and exactly so in its last column if weights vary.
    gram += np.diag(1e-13 * size**0.5 * gram.diagonal() + 1e-30)
    factor = np.linalg.cholesky(gram).T
    columns = np.where(np.arange(size - 1) >= np.arange(size)[:, None], np.arange(size - 1), -1)
    return Rows(columns, factor[:, :-1].copy(), factor[:, -1].copy())
