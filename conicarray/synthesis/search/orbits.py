"""Rings, symmetric sets, lone and pinned elements as one thing: orbits, each placed by a single point."""

import numpy as np

from conicarray.assembly.freedom import Freedom
from conicarray.model.design import Design
from conicarray.support.arrays import Complexes, Floats
from conicarray.synthesis.search.tables import Orbits


def orbits_of(design: Design, freedom: Freedom, strength: Floats, footprint: Floats) -> Orbits:
    """The kernels' form of `freedom`: zero moves give `design`. An element that cannot move is its own orbit."""
    first = freedom.move_columns[:, 0]
    labels = np.where(first >= 0, first, -1 - np.arange(len(design)))
    _, leaders, orbit = np.unique(labels, return_index=True, return_inverse=True)
    columns = np.c_[freedom.moves * (freedom.move_columns >= 0), design.plane]
    feed = 2 * len(leaders) + freedom.weight_groups if freedom.weight_parts else np.full(len(design), -1)
    maps = np.ascontiguousarray(np.stack([columns.real, columns.imag], axis=1))
    return Orbits(orbit.astype(np.int64), maps, leaders.astype(np.int64), feed.astype(np.int64), strength, footprint)


def placed(design: Design, freedom: Freedom, points: Complexes) -> Design:
    """Move each of `freedom.leaders` as near to its point as it may go, and its orbit with it."""
    leaders, freedom = freedom.leaders, freedom.without_weights()
    moves = np.zeros(freedom.move_count + 1)
    shifts = points - design.plane[leaders]
    moves[freedom.move_columns[leaders]] = (freedom.moves[leaders].conj() * shifts[:, None]).real
    return freedom.applied(design, moves)


def orbit_sizes(freedom: Freedom) -> Floats:
    """The number of elements that move with each of `freedom.leaders`."""
    first = freedom.move_columns[:, 0]
    return np.unique(first[first >= 0], return_counts=True)[1]
