"""Rings, symmetric sets, lone and pinned elements as one thing: orbits, each placed by a single point."""

import numpy as np

from conicarray.model.design import Design
from conicarray.parametrization.variables import Parametrization
from conicarray.strategies.multistart.tables import Orbits
from conicarray.support.arrays import Complexes, Floats


def orbits_of(design: Design, parametrization: Parametrization, strength: Floats, footprint: Floats) -> Orbits:
    """The kernels' form of `freedom`: zero moves give `design`. An element that cannot move is its own orbit."""
    first = parametrization.move_columns[:, 0]
    labels = np.where(first >= 0, first, -1 - np.arange(len(design)))
    _, leaders, orbit = np.unique(labels, return_index=True, return_inverse=True)
    columns = np.c_[parametrization.moves * (parametrization.move_columns >= 0), design.plane]
    feed = 2 * len(leaders) + parametrization.ports if parametrization.weight_parts else np.full(len(design), -1)
    maps = np.ascontiguousarray(np.stack([columns.real, columns.imag], axis=1))
    return Orbits(orbit.astype(np.int64), maps, leaders.astype(np.int64), feed.astype(np.int64), strength, footprint)


def placed(design: Design, parametrization: Parametrization, points: Complexes) -> Design:
    """Move each of `freedom.leaders` as near to its point as it may go, and its orbit with it."""
    leaders, parametrization = parametrization.leaders, parametrization.without_weights()
    moves = np.zeros(parametrization.move_count + 1)
    shifts = points - design.plane[leaders]
    moves[parametrization.move_columns[leaders]] = (parametrization.moves[leaders].conj() * shifts[:, None]).real
    return parametrization.applied(design, moves)


def orbit_sizes(parametrization: Parametrization) -> Floats:
    """The number of elements that move with each of `freedom.leaders`."""
    first = parametrization.move_columns[:, 0]
    return np.unique(first[first >= 0], return_counts=True)[1]
