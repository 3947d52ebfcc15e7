"""Rings, symmetric sets, lone and pinned elements as one thing: orbits, each placed by a single point."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from conicarray.model.design import Design
from conicarray.model.spec import Spec, Symmetry
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.synthesis.search.tables import Orbits

_SAME_PLACE = 1e-6


def orbits_of(spec: Spec, design: Design) -> Orbits:
    """The design must have the spec's symmetry already."""
    synthesis, count = spec.synthesis, len(design)
    if synthesis.layout == "rings" and design.rings is not None:
        orbit, linear = design.rings, _ring_maps(design.plane, design.rings)
    elif spec.limits.symmetry is not None:
        orbit, linear = _symmetric_maps(design.positions[:, :2], _group(spec.limits.symmetry))
    else:
        orbit, linear = np.arange(count), np.tile(np.eye(2), (count, 1, 1))
    maps = np.concatenate([linear, np.zeros((count, 2, 1))], axis=2)
    if spec.limits.box is not None and spec.limits.box[1] == 0:
        maps[:, 1] = 0
    if design.pinned is not None:
        held = np.isin(orbit, orbit[design.pinned])
        maps[held] = 0
        maps[held, :, 2] = design.positions[held, :2]
    _, leaders, sizes = np.unique(orbit, return_index=True, return_counts=True)
    size = np.zeros(count)
    size[leaders] = sizes
    feed = 2 * len(leaders) + (np.arange(count) if synthesis.ring_weights == "per_element" else orbit)
    return Orbits(orbit.astype(np.int64), maps, size, np.full(count, -1) if synthesis.weights == "uniform" else feed)


def leaders_of(orbits: Orbits) -> Ints:
    """The element that stands for each orbit."""
    return np.unique(orbits.orbit, return_index=True)[1]


def place(orbits: Orbits, points: Complexes) -> Complexes:
    """Every element's x + jy, from each orbit's."""
    own, maps = points[orbits.orbit], orbits.maps[:, 0] + 1j * orbits.maps[:, 1]
    return maps[:, 0] * own.real + maps[:, 1] * own.imag + maps[:, 2]


def moved(design: Design, plane: Complexes) -> Design:
    return replace(design, positions=np.stack([plane.real, plane.imag, design.positions[:, 2]], axis=1))


def _rotations(angles: Floats) -> Floats:
    cosine, sine = np.cos(angles), np.sin(angles)
    return np.stack([cosine, -sine, sine, cosine], axis=1).reshape(-1, 2, 2)


def _ring_maps(plane: Complexes, rings: Ints) -> Floats:
    leader = plane[np.unique(rings, return_index=True)[1]][rings]
    return _rotations(np.angle(plane) - np.angle(leader)) * (np.abs(leader) > 0)[:, None, None]


def _group(symmetry: Symmetry) -> Floats:
    """The symmetry's matrices, the identity first. Both mirrors together make a half turn."""
    order = symmetry.rotation * (2 if symmetry.mirror == "xy" and symmetry.rotation % 2 else 1)
    turns = _rotations(2 * np.pi * np.arange(order) / order)
    if symmetry.mirror is None:
        return turns
    return np.concatenate([turns, turns @ np.diag([-1.0, 1.0] if symmetry.mirror == "y" else [1.0, -1.0])])


def _symmetric_maps(points: Floats, group: Floats) -> tuple[Ints, Floats]:
    """An element on a mirror line or at the centre stays there: its map first projects onto that set."""
    distance, image = KDTree(points).query(np.einsum("gij,nj->gni", group, points))
    own = np.arange(len(points))
    image = np.where(distance < _SAME_PLACE, image, own)
    leader = image.min(axis=0)
    keeps = (image == own) & (distance < _SAME_PLACE)
    projection = np.einsum("gn,gij->nij", keeps / np.maximum(keeps.sum(axis=0), 1), group)
    return np.unique(leader, return_inverse=True)[1], group[(image[:, leader] == own).argmax(axis=0)] @ projection[leader]
