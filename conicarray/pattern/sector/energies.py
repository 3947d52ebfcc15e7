"""A beam's energy over a region or the sphere, estimated for all the beams of a sector at once.

In a plane, the energy is the correlation of the array factors' power with the elements' power over the region. One
set of FFTs therefore gives it for every beam on a lattice.
"""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from conicarray.pattern.field import Field
from conicarray.pattern.quadrature import Nodes
from conicarray.pattern.sector.lattice import OffsetLattice, offset_lattice
from conicarray.pattern.sector.shape import Sector
from conicarray.support.arrays import Complexes, Floats, Ints

_DENSITY, _MOST_CELLS = 10.0, 2e6
_CHUNK = 1 << 20


class EnergyPart(NamedTuple):
    """The nodes count where they lie `from_beam`. `level` divides the field, and is a function of the offset."""

    channel: str
    nodes: Nodes
    from_beam: tuple[float, float] = (0.0, np.inf)
    level: Callable[[Complexes], Floats] | None = None
    shares: Floats | float = 1.0


def mean_power_estimate(field: Field, sector: Sector, parts: Sequence[EnergyPart]) -> Callable[[Complexes], Floats]:
    """From beams to the mean of shares·|F|² over the nodes, for a separable field. It is 0 where none count."""
    points = np.concatenate([part.nodes.points for part in parts])
    low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
    lattice = offset_lattice(field, low, high, sector, _DENSITY, _MOST_CELLS)
    factors, offsets = lattice.factors(field), lattice.offsets
    power, measure = np.zeros(lattice.shape), np.zeros(lattice.shape)
    for part in parts:
        (cells, shares), nodes = _corners(lattice, part.nodes.points, lattice.first), part.nodes
        # Soft edges, so that the measure of a ring does not jump from one cell to the next.
        inside = np.minimum(np.abs(offsets) - (part.from_beam[0] or -np.inf), part.from_beam[1] - np.abs(offsets))
        sizes = np.hypot(*(lattice.steps[:, None] * np.stack([offsets.real, offsets.imag]))) / (np.abs(offsets) + 1e-30)
        inside = np.clip(inside / (sizes + 1e-30) + 0.5, 0, 1)
        measure += _correlation(
            lattice, np.bincount(cells.ravel(), (shares * nodes.weights).ravel(), len(offsets)), inside
        )
        inside = inside if part.level is None else inside / part.level(offsets) ** 2
        gains = field.gains(nodes.points, part.channel, nodes.heights)
        for one, other in combinations_with_replacement(range(field.group_count), 2):
            spread = shares * ((gains[one] * gains[other].conj()).sum(axis=0) * nodes.weights * part.shares)
            binned = np.zeros(len(offsets), spread.dtype)
            np.add.at(binned, cells.ravel(), spread.ravel())
            mutual = factors[one] * factors[other].conj() * inside
            power += (1 + (one != other)) * _correlation(lattice, binned, mutual)
    means = np.where(measure > 1e-9 * measure.max(), np.maximum(power, 0) / np.maximum(measure, 1e-300), 0.0).ravel()

    def estimate(beams: Complexes) -> Floats:
        cells, shares = _corners(lattice, beams, np.zeros(2, np.int64))
        return (means[cells] * shares).sum(axis=0)

    return estimate


def _corners(lattice: OffsetLattice, points: Complexes, first: Ints) -> tuple[Ints, Floats]:
    """(4, M): the cells about each point, counted cyclically from `first`, and their shares in a bilinear sum."""
    scaled = lattice.scaled(points) - first[:, None]
    floors = np.floor(scaled).astype(np.int64)
    steps = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[:, :, None]
    u, v = ((floors + steps) % np.array(lattice.shape)[:, None]).transpose(1, 0, 2)
    return u * lattice.shape[1] + v, (1 - np.abs(scaled - floors - steps)).prod(axis=1)


def _correlation(lattice: OffsetLattice, weights: np.ndarray, values: np.ndarray) -> Floats:
    """The real part of Σ weights(p)·values(p − b), for each b counted cyclically from 0."""
    weights, values = weights.reshape(lattice.shape), values.reshape(lattice.shape)
    if not np.iscomplexobj(weights):
        return np.fft.irfft2(np.fft.rfft2(weights) * np.fft.rfft2(values.real).conj(), lattice.shape)
    return np.fft.ifft2(np.fft.fft2(weights) * np.fft.fft2(values.conj()).conj()).real


def mean_powers(field: Field, nodes: Nodes) -> Callable[[Complexes], Floats]:
    """From beams to Σ weight·|F|² over the nodes, exactly and for any field, by the elements' Gram matrix."""
    count = len(field.sources)
    gram, size = np.zeros((count, count), complex), max(_CHUNK // count, 1)
    for chunk in (slice(start, start + size) for start in range(0, len(nodes.points), size)):
        points, heights = nodes.points[chunk], None if nodes.heights is None else nodes.heights[chunk]
        terms = field.terms(points, 0j, heights) * np.sqrt(nodes.weights[chunk])
        rows = (field.gains(points, "total", heights)[field.groups] * terms[:, None]).reshape(count, -1)
        gram += rows @ rows.conj().T

    def powers(beams: Complexes) -> Floats:
        parts = map(field.steering, np.array_split(beams, 1 + len(beams) // size))
        return np.concatenate([np.abs(((phases @ gram) * phases.conj()).sum(axis=1)) for phases in parts])

    return powers
