"""Shifts, turns and reflections of a choice that make no difference to the spec, and so shorten a proof."""

import numpy as np

from conicarray.strategies.selection.model import CandidateModel
from conicarray.support.arrays import Bools, Floats, Ints

# Positions are compared as multiples of this many wavelengths. A match lost to rounding only costs time.
_QUANTUM = 2e-9 * 2**0.5


def leading_edges(model: CandidateModel) -> list[Bools]:
    """Sets that some cheapest choice touches: the groups that cannot shift back by a step of the grid.

    Both steps lead down the order of (x, y, z), so shifting back must end.
    """
    candidates = model.candidates
    if candidates.pinned.any() or candidates.sizes.max() > 1:
        return []
    positions, kinds = _sites(model)
    known, ordered = set(_keys(positions, kinds)), positions[np.lexsort(_cells(positions).T[::-1])]
    steps = [step for axis in range(2) for step in ordered[ordered[:, axis] > ordered[0, axis] + 1e-6][:1] - ordered[0]]
    edges = [np.array([key not in known for key in _keys(positions - step, kinds)]) for step in steps]
    return [edge for edge in edges if not edge.all()]


def congruences(model: CandidateModel) -> list[Ints]:
    """Turns and reflections of the candidates onto themselves, each as the group that every group lands on."""
    if model.candidates.sizes.max() > 1:
        return []
    positions, kinds = _sites(model)
    positions = positions - positions.mean(axis=0)
    numbers = {key: number for number, key in enumerate(_keys(positions, kinds))}
    images = [[numbers.get(key, -1) for key in _keys(positions @ turn, kinds)] for turn in _turns(model)]
    return [image for image in np.unique(images, axis=0) if image.min() >= 0]


def _turns(model: CandidateModel) -> list[Floats]:
    antenna, scenario, turns = model.problem.antenna, model.scenario, [np.eye(3)]
    if antenna.circular and scenario.channel == "total" and scenario.beams == [0] and scenario.round:
        turns += [np.diag([-1.0, 1, 1])]
        turns += [turn[[1, 0, 2]] for turn in turns]
        turns += [turn * [[-1], [-1], [1]] for turn in turns]
    # With conjugate weights, the layout turned inside out has the conjugate array factor.
    if antenna.circular or len(model.problem.costs) == 1:
        turns += [-turn for turn in turns]
    return turns


def _sites(model: CandidateModel) -> tuple[Floats, Ints]:
    candidates = model.candidates
    return candidates.design.positions[candidates.leaders], candidates.design.kinds[candidates.leaders]


def _cells(positions: Floats) -> Ints:
    return np.rint(positions / _QUANTUM).astype(np.int64)


def _keys(positions: Floats, kinds: Ints) -> list[tuple[int, ...]]:
    return list(map(tuple, np.c_[_cells(positions), kinds].tolist()))
