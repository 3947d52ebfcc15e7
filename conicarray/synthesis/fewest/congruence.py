"""Shifts and half turns of a choice, which leave the magnitude of its pattern as it is."""

import numpy as np

from conicarray.support.arrays import Bools, Floats, Ints
from conicarray.synthesis.fewest.model import LinearModel

_DIGITS = 9


def leading_edges(model: LinearModel) -> list[Bools]:
    """Sets that some cheapest choice touches: those that cannot shift back, along each step of a regular grid.

    Every step points the same way in the order of (x, y, z), so shifting back must end.
    """
    candidates = model.candidates
    if candidates.pinned.any() or candidates.sizes.max() > 1:
        return []
    positions = candidates.design.positions[candidates.leaders]
    sites = np.unique(positions.round(_DIGITS), axis=0)
    steps = [sites[sites[:, axis] > sites[0, axis]][:1] - sites[0] for axis in range(2)]
    edges = [_images(model, positions - step) < 0 for step in steps if len(step)]
    return [edge for edge in edges if not edge.all()]


def _images(model: LinearModel, moved: Floats) -> Ints:
    """Per group, the group of the same type at its moved position, or −1."""
    candidates = model.candidates
    positions, kinds = candidates.design.positions[candidates.leaders], candidates.design.kinds[candidates.leaders]
    images = np.full(len(kinds), -1)
    for group, position in enumerate(moved):
        same = (np.abs(positions - position).max(axis=1) < 3 * 10.0**-_DIGITS) & (kinds == kinds[group])
        images[group] = same.argmax() if same.any() else -1
    return images
