"""The response of one array factor with positive amplitudes, by matrix products on a grid of offsets.

The sums are taken at a few nodes and interpolated from there, so a fine grid costs nothing per element.
"""

from typing import NamedTuple

import numpy as np

from conicarray.optimizers.smooth.folding import FoldedMasks
from conicarray.support.allocation import empty
from conicarray.support.arrays import Bools, Floats
from conicarray.support.jit import kernel
from conicarray.support.phasor import phasor

_single = np.float32
_NODE_OVERSAMPLING = 1.25
_SPARE_NODES = 6
_LARGEST_TABLE = 2e7


class Tables(NamedTuple):
    """Offsets (u, v) ≥ 0 from the beam, each standing for (u, v) and (u, −v): a product grid, then edge points.

    The first axis of each matrix is cosine, sine. It interpolates cos or sin(2πux) from the same function at the
    nodes u = 0, `step_u`, 2·`step_u`… All are float32.
    """

    step_u: float
    step_v: float
    grid_u: Floats  # (2, samples, nodes)
    grid_v: Floats
    edge_u: Floats  # (2, nodes, points)
    edge_v: Floats
    factors: Floats  # (minimised, then held if any; the offsets with +v, then with −v): on the power


def tables_fit(masks: FoldedMasks, density: float) -> bool:
    lobes = 2 * masks.extents * masks.corner + 1
    return bool(max(4 * density**2 * lobes.prod(), 4 * density * lobes.max() ** 2) <= _LARGEST_TABLE)


def tabulated(masks: FoldedMasks, density: float, halt: Bools) -> Tables:
    """With `density` samples a sidelobe. Cuts alone need no grid."""
    steps = 1 / (2 * masks.extents * density)
    counts = (masks.corner * masks.has_area / steps).astype(int) + 1
    u, v = ((np.arange(count) + 0.5) * step for count, step in zip(counts, steps, strict=True))
    edge = masks.edges(2, steps.min(), halt)
    edge = np.append(np.abs(edge.real) + 1j * np.abs(edge.imag), 0)  # BLAS refuses an empty matrix.
    edge = edge[np.unique(edge.round(8), return_index=True)[1]]
    offsets = np.append(u[:, None] + 1j * v, edge)
    factors = masks.power_factors(np.append(offsets, offsets.conj()), 2, halt).astype(_single)
    step_u, step_v = (1 / (2 * _NODE_OVERSAMPLING * masks.extents)).tolist()
    grid_u, edge_u = _interpolators(u, edge.real, masks.extents[0], step_u)
    grid_v, edge_v = _interpolators(v, edge.imag, masks.extents[1], step_v)
    return Tables(step_u, step_v, grid_u, grid_v, edge_u, edge_v, factors)


def _interpolators(grid: Floats, edge: Floats, extent: float, node_step: float) -> tuple[Floats, Floats]:
    """Least-squares fits of cos and sin(2πux), for |x| ≤ `extent`, by the same functions at the nodes."""
    targets = np.concatenate([grid, edge])
    count = int(targets.max() / node_step) + _SPARE_NODES
    phases = 2 * np.pi * np.linspace(0, extent, 4 * count)[:, None]
    fits = []
    for wave in (np.cos, np.sin):
        # The ridge keeps the coefficients small enough for single precision.
        basis = np.vstack([wave(phases * node_step * np.arange(count)), 1e-4 * np.eye(count)])
        fits.append(np.linalg.pinv(basis)[:, : len(phases)] @ wave(phases * targets))
    both = np.array(fits, _single)
    return both[:, :, : len(grid)].transpose(0, 2, 1).copy(), both[:, :, len(grid) :].copy()


@kernel
def harmonics(x: Floats, amplitude: Floats, step: float, count: int) -> Floats:
    """Rows amplitude·cos(2πk·step·x) for k below `count`, then the sines."""
    table, turn = empty((2 * count, x.size), _single), empty((2, x.size), _single)
    for i in range(x.size):
        table[0, i], table[count, i] = amplitude[i], 0.0
        turn[0, i], turn[1, i] = phasor(step * x[i])
    for k in range(count - 1):
        for i in range(x.size):
            table[k + 1, i] = table[k, i] * turn[0, i] - table[count + k, i] * turn[1, i]
        for i in range(x.size):
            table[count + k + 1, i] = table[count + k, i] * turn[0, i] + table[k, i] * turn[1, i]
    return table


@kernel
def harmonics_transposed(table: Floats, by_table: Floats, step: float, by_place: Floats, by_weight: Floats) -> None:
    """From the derivatives by a table of harmonics to those by its argument and by its amplitude's logarithm."""
    count = len(table) // 2
    for i in range(by_place.size):
        by_place[i] = by_weight[i] = 0.0
    for k in range(count):
        rate = _single(2 * np.pi * k * step)
        for i in range(by_place.size):
            by_place[i] += rate * (by_table[count + k, i] * table[k, i] - by_table[k, i] * table[count + k, i])
        for i in range(by_place.size):
            by_weight[i] += by_table[k, i] * table[k, i] + by_table[count + k, i] * table[count + k, i]


@kernel
def interpolate(nodes: Floats, tables: Tables) -> Floats:
    """The sums of cos·cos, cos·sin, sin·cos and sin·sin at every sample, from those at the nodes."""
    (_, rows, nx), (_, columns, ny) = tables.grid_u.shape, tables.grid_v.shape
    sums, block = empty((4, tables.factors.shape[1] // 2), _single), empty((nx, ny), _single)
    for part in range(4):
        a, b = part // 2, part % 2
        for i in range(nx):
            for j in range(ny):
                block[i, j] = nodes[a * nx + i, b * ny + j]
        grid, edge = sums[part][: rows * columns].reshape(rows, columns), sums[part][rows * columns :]
        np.dot(tables.grid_u[a], np.dot(block, tables.grid_v[b].T), grid)
        along_u, along_v = np.dot(block.T, tables.edge_u[a]), tables.edge_v[b]
        for k in range(edge.size):
            edge[k] = 0.0
        for j in range(ny):
            for k in range(edge.size):
                edge[k] += along_u[j, k] * along_v[j, k]
    return sums


@kernel
def interpolate_transposed(sums: Floats, tables: Tables, nodes: Floats) -> None:
    (_, rows, nx), (_, columns, ny) = tables.grid_u.shape, tables.grid_v.shape
    scaled = empty((ny, tables.edge_v.shape[2]), _single)
    for part in range(4):
        a, b = part // 2, part % 2
        grid, edge = sums[part][: rows * columns].reshape(rows, columns), sums[part][rows * columns :]
        along_v = tables.edge_v[b]
        for j in range(ny):
            for k in range(edge.size):
                scaled[j, k] = edge[k] * along_v[j, k]
        from_grid = np.dot(np.dot(tables.grid_u[a].T, grid), tables.grid_v[b])
        from_edge = np.dot(tables.edge_u[a], scaled.T)
        for i in range(nx):
            for j in range(ny):
                nodes[a * nx + i, b * ny + j] = from_grid[i, j] + from_edge[i, j]


@kernel
def powers_of(sums: Floats) -> Floats:
    count = sums.shape[1]
    powers = empty(2 * count, _single)
    for half in range(2):
        sign, out = _single(1 - 2 * half), powers[half * count :]
        for i in range(count):
            real, imaginary = sums[0, i] - sign * sums[3, i], sums[2, i] + sign * sums[1, i]
            out[i] = real * real + imaginary * imaginary
    return powers


@kernel
def powers_transposed(by_power: Floats, sums: Floats) -> None:
    """Replaces the sums with the derivatives by them."""
    count = sums.shape[1]
    upper, lower = by_power[:count], by_power[count:]
    for part in range(2):
        first, second, sign = sums[part], sums[3 - part], _single(4 * part - 2)
        for i in range(count):
            same, cross = _single(2) * (upper[i] + lower[i]), sign * (upper[i] - lower[i])
            first[i], second[i] = same * first[i] + cross * second[i], same * second[i] + cross * first[i]
