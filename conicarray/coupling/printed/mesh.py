"""Triangles for an outline: a conforming Delaunay mesh, finer at the port and along the edges, where charge gathers.

The work is done with the axis along x. An outline's mirror symmetries carry over to its mesh.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree

from conicarray.coupling.printed.outline import MIN_FEATURE, Outline, contains, cross, distances, ray_lengths, sides
from conicarray.support.arrays import Bools, Floats, Ints
from conicarray.support.errors import InputError

MAX_TRIANGLES = 1500
_SAME_POINT = MIN_FEATURE / 10


@dataclass(frozen=True)
class TriangleMesh:
    """Nodes, anticlockwise triangles, and the field that one volt at the port impresses on each triangle."""

    nodes: Floats
    triangles: Ints
    port_field: Floats

    def scaled(self, factor: float) -> "TriangleMesh":
        return TriangleMesh(self.nodes * factor, self.triangles, self.port_field / factor)


def triangulate(outline: Outline, cell: float) -> TriangleMesh:
    """TriangleMesh with sides of about `cell` wavelengths at most."""
    vertices, gap = outline.along_x, outline.gap
    # The ends of the gap must be mesh lines. Nodes along the two axes keep the mesh symmetric.
    cuts = [(0, -gap / 2), (0, 0.0), (0, gap / 2), (1, 0.0)]
    walls = _split(sides(vertices), cuts)
    rim, chords = (_subdivide(segments, cell, gap) for segments in (walls, _chords(walls, cuts)))
    lines = np.vstack([rim, chords])
    _check_count(len(lines))
    edge_row = _edge_row(rim, lines, cell)
    on_axis = abs(chords[..., 1]).max(axis=1) <= _SAME_POINT
    free = np.vstack([edge_row, _lattice(vertices, lines, edge_row, cell), chords[on_axis].reshape(-1, 2)])
    nodes, triangles = _conform(np.vstack([rim, chords[~on_axis]]), free)
    triangles = triangles[contains(vertices, nodes[triangles].mean(axis=1))]
    _check_count(len(triangles))
    field = np.outer(_in_gap(nodes, triangles, gap), (1 / gap, 0))
    if outline.axis == "y":
        return TriangleMesh(nodes[:, ::-1], triangles[:, ::-1], field[:, ::-1])
    return TriangleMesh(nodes, triangles, field)


def shared_edges(triangles: Ints) -> Ints:
    """For each inner edge, the two corners that face it, as indices into `triangles.ravel()`."""
    ends = np.sort(np.stack([np.roll(triangles, -1, axis=1).ravel(), np.roll(triangles, 1, axis=1).ravel()]), axis=0)
    order = np.lexsort(ends)
    first = np.flatnonzero((np.diff(ends[:, order], axis=1) == 0).all(axis=0))
    return np.column_stack([order[first], order[first + 1]])


def _check_count(triangles: int) -> None:
    if triangles > MAX_TRIANGLES:
        raise InputError(
            f"the printed element needs more than {MAX_TRIANGLES} triangles: "
            "make it smaller, or drop its finest details and narrowest slits"
        )


def _split(segments: Floats, cuts: list[tuple[int, float]]) -> Floats:
    """Break the segments, in order, wherever they cross a line (coordinate, value)."""
    pieces: list[tuple[Floats, Floats]] = []
    for start, end in segments:
        fractions = {
            round((value - start[k]) / (end[k] - start[k]), 12)
            for k, value in cuts
            if min(start[k], end[k]) + _SAME_POINT < value < max(start[k], end[k]) - _SAME_POINT
        }
        pieces += pairwise(start + np.outer([0, *sorted(fractions), 1], end - start))
    return np.array(pieces)


def _chords(walls: Floats, cuts: list[tuple[int, float]]) -> Floats:
    """The parts of the cutting lines that run through metal."""
    vertices = walls[:, 0]
    found: list[tuple[Floats, Floats]] = []
    for k, value in cuts:
        on_line = vertices[abs(vertices[:, k] - value) <= _SAME_POINT]
        found += pairwise(on_line[np.argsort(on_line[:, 1 - k])])
    middles = np.mean(found, axis=1)
    inside = contains(vertices, middles) & (distances(middles, walls).min(axis=1) > _SAME_POINT)
    return _split(np.array(found)[inside], cuts)


def _subdivide(segments: Floats, cell: float, gap: float) -> Floats:
    pieces: list[tuple[Floats, Floats]] = []
    fractions = np.linspace(0, 1, 65)
    for start, end in segments:
        from_port = np.linalg.norm(start + np.outer((fractions[1:] + fractions[:-1]) / 2, end - start), axis=1)
        cells = np.r_[0, np.cumsum(math.dist(start, end) / 64 / np.minimum(cell, gap / 2 + from_port))]
        stations = np.interp(np.linspace(0, cells[-1], max(1, math.ceil(cells[-1] - 0.1)) + 1), cells, fractions)
        pieces += pairwise(start + np.outer(stations, end - start))
    return np.array(pieces)


def _edge_row(rim: Floats, required: Floats, cell: float) -> Floats:
    """A node just inside each piece of the rim: thin triangles there follow the edge singularity."""
    along, middles = rim[:, 1] - rim[:, 0], rim.mean(axis=1)
    lengths = np.linalg.norm(along, axis=1)
    inward = along[:, ::-1] * (-1, 1) / lengths[:, None]
    depths = np.minimum(0.18 * np.minimum(cell, 1.5 * lengths), 0.15 * ray_lengths(middles, inward, rim))
    points = middles + depths[:, None] * inward
    clear = distances(points, required).min(axis=1) > 0.9 * depths
    return _merge(points[clear], 0.5 * depths[clear])[0]


def _lattice(vertices: Floats, required: Floats, edge_row: Floats, cell: float) -> Floats:
    reach = np.ceil(abs(vertices).max(axis=0) / cell)
    points = cell * np.stack(np.meshgrid(*(np.arange(-n, n + 1) for n in reach)), axis=-1).reshape(-1, 2)
    points = points[contains(vertices, points)]
    points = points[distances(points, required).min(axis=1) > 0.45 * cell]
    return points[KDTree(edge_row).query(points)[0] > 0.45 * cell]


def _merge(points: Floats, radii: Floats | float) -> tuple[Floats, Ints]:
    """Replace each cluster of near points by its mean. Also returns each point's cluster."""
    near = KDTree(points).query_ball_point(points, radii)
    links = np.array([(i, j) for i, others in enumerate(near) for j in others], dtype=int).reshape(-1, 2)
    labels = _components(links, len(points))
    return np.column_stack([np.bincount(labels, column) / np.bincount(labels) for column in points.T]), labels


def _components(links: Ints, count: int) -> Ints:
    return connected_components(coo_array((np.ones(len(links)), links.T), shape=(count, count)), directed=False)[1]


def _conform(required: Floats, free: Floats) -> tuple[Floats, Ints]:
    """Triangulate, halving any required segment that is not a side, until all are."""
    frame = 4 * abs(required).max() * np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
    for _ in range(12):
        nodes, labels = _merge(np.vstack([required.reshape(-1, 2), free, frame]), _SAME_POINT / 10)
        segments = labels[: 2 * len(required)].reshape(-1, 2).tolist()
        # A slight warp, the same in each quadrant, decides between equally good diagonals.
        warped = nodes * (1 + 1e-4 * abs(nodes[:, ::-1]) * (0.37, 1) / frame[0, 0])
        triangles = Delaunay(warped).simplices
        present = {frozenset(side) for a, b, c in triangles.tolist() for side in ((a, b), (b, c), (c, a))}
        missing = np.array([frozenset(ends) not in present for ends in segments])
        if not missing.any():
            corners = nodes[triangles]
            clockwise = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) < 0
            return nodes, np.where(clockwise[:, None], triangles[:, ::-1], triangles)
        start, end = required[missing, 0], required[missing, 1]
        middle = (start + end) / 2
        required = np.vstack([required[~missing], np.stack([start, middle], 1), np.stack([middle, end], 1)])
        _check_count(len(required))
    x, y = middle[0]
    raise InputError(f"vertices: the outline is too fine to mesh {x:.4g} along its axis and {y:.4g} across it")


def _in_gap(nodes: Floats, triangles: Ints, gap: float) -> Bools:
    """The triangles between the ends of the gap that are joined to the origin, and not another arm passing by."""
    corners = nodes[triangles]
    between = abs(corners[..., 0].mean(axis=1)) < gap / 2
    neighbours = shared_edges(triangles) // 3
    labels = _components(neighbours[between[neighbours].all(axis=1)], len(triangles))
    return labels == labels[np.linalg.norm(corners, axis=2).min(axis=1).argmin()]
