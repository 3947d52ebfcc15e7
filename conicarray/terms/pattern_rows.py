"""The array's response, linearised: rows that a kernel writes straight into a conic problem."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from conicarray.conic.builder import Rows, matrix_rows
from conicarray.parametrization.variables import Jacobian, steering_slopes
from conicarray.pattern.energy import Energy
from conicarray.pattern.field import Field
from conicarray.pattern.position_slopes import CouplingSlopes
from conicarray.pattern.reflection import s_matrix
from conicarray.pattern.steering import Steering
from conicarray.support.allocation import empty, zeros
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.jit import kernel
from conicarray.support.phasor import phasor

# Matrix entries held at once while an energy is accumulated.
_CHUNK = 1 << 21


class PatternRows(NamedTuple):
    """A `RowWriter` for the field at M samples: two rows for each component, or only the real part of each.

    `offsets` is (3, M), as from `Field.offsets`. `gains` is (groups, C, M) and carries every scale factor.
    `drifts` is (moves, C, M): what changes of coupling add to the slopes in the leading variables.
    """

    field: Field
    jacobian: Jacobian
    offsets: Floats
    gains: Complexes
    drifts: Complexes | None = None

    @property
    def width(self) -> int:
        return self.jacobian.width

    def write(self, rows: Ints, cursor: Ints, indices: Ints, data: Floats, b: Floats) -> None:
        groups, components, _ = self.gains.shape
        gains = self.gains.transpose(0, 2, 1).reshape(groups, -1)
        offsets = self.offsets if components == 1 else np.repeat(self.offsets, components, axis=1)
        sources, samples = self.field.sources, (offsets, gains.real.copy(), gains.imag.copy(), self.field.groups)
        _write_pattern(*samples, sources.positions, sources.weights, self.jacobian, rows, cursor, indices, data, b)
        if self.drifts is not None:
            slopes = np.ascontiguousarray(self.drifts.transpose(0, 2, 1)).reshape(len(self.drifts), -1)
            places = cursor[: len(slopes), None] + np.arange(-len(rows), 0)
            data[places] -= slopes.real if len(rows) == slopes.shape[1] else slopes.view(float)

    def dense(self, parts: int = 2) -> Floats:
        """The rows as a matrix that multiplies [x, 1]. With one part, only the real ones."""
        size = parts * self.gains[0].size
        matrix = np.zeros((self.width + 1, size))
        cursor, indices = size * np.arange(self.width), np.empty(matrix.size, np.int32)
        self.write(np.arange(size), cursor, indices, matrix.ravel(), matrix[-1])
        matrix[:-1] *= -1
        return matrix.T

    def real_rows(self) -> Rows:
        matrix = self.dense(1)
        return matrix_rows(matrix[:, :-1], matrix[:, -1])


class LinearResponse(NamedTuple):
    """A field to first order in the variables. `points` and `steers` are directions u + jv and their beams.

    Without `coupling`, the elements' patterns and the S-matrix are taken as they are now.
    """

    field: Field
    jacobian: Jacobian
    coupling: CouplingSlopes | None = None

    @staticmethod
    def behind(steering: Steering, field: Field, jacobian: Jacobian) -> "LinearResponse":
        """From the Jacobian of the weights that the feed sets for the field's beam."""
        if field.beam_weights is None:
            return LinearResponse(field, jacobian)
        design, moves, direction = field.design, jacobian.positions, complex(steering.beams[field.beam])
        weights = jacobian.weights.scaled(steering.factors(design, field.ratio)[:, field.beam])
        if steering.is_coarse(design) and (moves.columns >= 0).any():
            given = steering_slopes(moves, direction, design.subarrays).scaled(-steering.delay_ratio(field.ratio))
            errors = steering_slopes(moves, direction, None).scaled(field.ratio).plus(given)
            weights = weights.plus(errors.scaled(2j * np.pi * field.sources.weights))
        return LinearResponse(field, jacobian._replace(weights=weights))

    def at(
        self, points: Complexes, steers: Complexes | complex, gains: Complexes, heights: Floats | None = None
    ) -> PatternRows:
        """The field at (M,) points u + jv of beams to `steers`, with (groups, components, M) element `gains`."""
        return PatternRows(self.field, self.jacobian, self.field.offsets(points, steers, heights), gains)

    def scaled(
        self,
        points: Complexes,
        steers: Complexes | complex,
        channel: str,
        scales: Floats,
        heights: Floats | None = None,
    ) -> PatternRows:
        """Each component of a channel's field, times `scales`."""
        return self._mapped(lambda gains: gains * scales, points, steers, channel, heights)

    def aligned(self, points: Complexes, steers: Complexes, channel: str, scales: Floats | float) -> PatternRows:
        """The field projected onto its current value. The real part equals `scales` × |F| now, and never exceeds it."""
        values = self.field.values(points, steers, channel) + 1e-150
        units = values.conj() * (scales / np.linalg.norm(values, axis=0))
        return self._mapped(lambda gains: (gains * units).sum(axis=1, keepdims=True), points, steers, channel)

    def port_waves(self, steer: complex) -> tuple[Rows, Rows] | None:
        """The complex waves into the ports and out of them, for one beam. None without an S-matrix."""
        field, (moves, weights, width), scattering = self.field, self.jacobian, s_matrix(self.field)
        if scattering is None:
            return None
        excitation = field.excitation(steer)
        turning = steering_slopes(moves, steer, None).scaled(-2j * np.pi * field.ratio * excitation)
        incident = weights.scaled(field.delays(np.array([steer]))[0]).plus(turning)
        outgoing = scattering @ (incident.along(1).dense(width) + 1j * incident.along(1j).dense(width))
        if self.coupling is not None:
            drifts = self.coupling.outgoing_waves(excitation)
            outgoing[:, : drifts.shape[1]] += drifts
        return incident, matrix_rows(outgoing, scattering @ incident.constants)

    def gram_matrix(self, energy: Energy) -> Floats:
        """G such that the energy's square is [x, 1]ᵀ G [x, 1]."""
        size = self.jacobian.width + 1
        gram, chunk = np.zeros((size, size)), max(_CHUNK // max(size, self.field.group_count), 64)
        for channel, nodes in energy.parts:
            for start in range(0, len(nodes.points), chunk):
                points, weights = nodes.points[start : start + chunk], nodes.weights[start : start + chunk]
                heights = None if nodes.heights is None else nodes.heights[start : start + chunk]
                rows = self.scaled(points, energy.steer, channel, np.sqrt(weights), heights).dense()
                gram += rows.T @ rows
        return gram

    def energy_rows(self, energy: Energy, scale: float) -> Rows:
        """Rows whose norm is `scale` × the energy: the Cholesky factor of its Gram matrix, in place of a row a node."""
        gram = self.gram_matrix(energy) * scale**2
        # The Gram matrix is singular to rounding for dense arrays, and exactly so in its last column if weights vary.
        gram += np.diag(1e-13 * len(gram) ** 0.5 * gram.diagonal() + 1e-30)
        factor = np.linalg.cholesky(gram).T
        return matrix_rows(factor[:, :-1], factor[:, -1])

    def _mapped(
        self,
        linear: Callable[[Complexes], Complexes],
        points: Complexes,
        steers: Complexes | complex,
        channel: str,
        heights: Floats | None = None,
    ) -> PatternRows:
        rows = self.at(points, steers, linear(self.field.gains(points, channel, heights)), heights)
        if self.coupling is None:
            return rows
        return rows._replace(drifts=linear(self.coupling.fields(self.field, points, steers, channel, heights)))


@kernel
def _write_pattern(
    offsets: Floats,
    gains_real: Floats,
    gains_imag: Floats,
    groups: Ints,
    positions: Floats,
    weights: Complexes,
    jacobian: Jacobian,
    rows: Ints,
    cursor: Ints,
    indices: Ints,
    data: Floats,
    b: Floats,
) -> None:
    """Each column of the design gets every row."""
    (move_columns, moves, _), (weight_columns, weight_slopes, weight_offsets), width = jacobian
    count, size = offsets.shape[1], len(rows)
    for start in cursor[:width]:
        row_numbers, entries = indices[start : start + size], data[start : start + size]
        for i in range(size):
            row_numbers[i], entries[i] = rows[i], 0.0
    du, dv, dw, parts = offsets[0], offsets[1], offsets[2], 1 + (size > count)
    slope_u, slope_v = empty(size), empty(size)
    for i in range(size):
        slope_u[i], slope_v[i] = 2 * np.pi * du[i // parts], 2 * np.pi * dv[i // parts]
    # A source's own field, and that field times j, laid out as the rows are.
    field, turned, constant = empty(size), empty(size), zeros(size)
    for n in range(len(weights)):
        x, y, z = positions[n, 0], positions[n, 1], positions[n, 2]
        gain_real, gain_imag = gains_real[groups[n]], gains_imag[groups[n]]
        if parts == 2:
            for m in range(count):
                cosine, sine = phasor(du[m] * x + dv[m] * y + dw[m] * z)
                real, imag = gain_real[m] * cosine - gain_imag[m] * sine, gain_real[m] * sine + gain_imag[m] * cosine
                field[2 * m], field[2 * m + 1], turned[2 * m], turned[2 * m + 1] = real, imag, -imag, real
        else:
            for m in range(count):
                cosine, sine = phasor(du[m] * x + dv[m] * y + dw[m] * z)
                field[m] = gain_real[m] * cosine - gain_imag[m] * sine
                turned[m] = -gain_real[m] * sine - gain_imag[m] * cosine
        for k in range(move_columns.shape[1]):
            if move_columns[n, k] >= 0:
                entries, dx, dy = data[cursor[move_columns[n, k]] :], moves[n, k].real, moves[n, k].imag
                p, q = weights[n].real, weights[n].imag
                for i in range(size):
                    entries[i] -= (dx * slope_u[i] + dy * slope_v[i]) * (p * turned[i] - q * field[i])
        for k in range(weight_columns.shape[1]):
            if weight_columns[n, k] >= 0:
                entries, p, q = data[cursor[weight_columns[n, k]] :], weight_slopes[n, k].real, weight_slopes[n, k].imag
                for i in range(size):
                    entries[i] -= p * field[i] + q * turned[i]
        p, q = weight_offsets[n].real, weight_offsets[n].imag
        for i in range(size if p != 0 or q != 0 else 0):
            constant[i] += p * field[i] + q * turned[i]
    for i in range(size):
        b[rows[i]] += constant[i]
    for column in range(width):
        cursor[column] += size
