"""An outline around the members of each subarray."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree, Voronoi

from conicarray.support.arrays import Complexes, Floats, Ints

_FILLS = tuple(f"C{number}" for number in (0, 1, 2, 3, 4, 5, 6, 8, 9))
# In wavelengths.
_SAME_PLACE = 1e-6


def draw_subarrays(axes: Axes, plane: Complexes, subarrays: Ints, scale: float) -> None:
    """Each element owns the cell that is nearest to it, and a wall parts the cells of different subarrays.

    A dotted line joins the parts of a subarray that do not touch. `plane` is in wavelengths, each of which is `scale`
    long on the axes.
    """
    points, firsts = np.unique(np.round(plane, 9), return_index=True)
    if len(points) < 2:
        return
    groups, tree = subarrays[firsts], KDTree(_pairs(points))
    cells = Voronoi(_pairs(np.append(points, _fence(points, tree))))
    sides, corners = cells.ridge_points, np.array(cells.ridge_vertices)
    owners = np.append(groups, np.full(len(cells.points) - len(points), -1))[sides]
    walls = cells.vertices[corners]
    real = (corners >= 0).all(axis=1) & (np.abs(walls[:, 0] - walls[:, 1]).max(axis=1) > _SAME_PLACE)
    parting, width = owners[:, 0] != owners[:, 1], float(np.clip(25 / np.sqrt(len(points)), 0.4, 1.4))
    axes.add_collection(
        LineCollection(list(scale * walls[real & parting]), color="black", linewidth=width), autolim=False
    )
    colours = _colours(owners[real & parting & (owners >= 0).all(axis=1)], groups.max() + 1)
    outlines = [scale * cells.vertices[cells.regions[region]] for region in cells.point_region[: len(points)]]
    fills = PolyCollection(outlines, facecolor=[colours[group] for group in groups], alpha=0.2, linewidth=0, zorder=0.5)
    axes.add_collection(fills, autolim=False)
    edge = np.concatenate(outlines)
    _widen(axes, edge.min(axis=0), edge.max(axis=0))
    links = _links(scale * points, groups, sides[real & ~parting & (owners[:, 0] >= 0)])
    axes.add_collection(LineCollection(links, color="0.3", linewidth=0.7, linestyle=":"), autolim=False)


def draw_line_subarrays(axes: Axes, x: Floats, sizes: Floats, subarrays: Ints) -> None:
    """A box around each run of neighbours in one subarray, which bears its number if there are other such runs."""
    order = np.argsort(x)
    x, sizes, groups = x[order], sizes[order], subarrays[order]
    margin = 0.4 * np.diff(x).min() if len(x) > 1 else 0.2
    runs = np.split(np.arange(len(x)), np.flatnonzero(np.diff(groups)) + 1)
    colours = _colours(np.c_[groups[:-1], groups[1:]], groups.max() + 1)
    parted, boxes = np.bincount([groups[run[0]] for run in runs]) > 1, []
    for run in runs:
        left, right, top = x[run[0]] - margin, x[run[-1]] + margin, sizes[run].max() + 0.035
        boxes.append([(left, 0), (left, top), (right, top), (right, 0)])
        if parted[groups[run[0]]] and len(runs) <= 32:
            axes.text((left + right) / 2, 0.02, str(groups[run[0]]), ha="center", fontsize="x-small")
    faces = [(colours[groups[run[0]]], 0.2) for run in runs]
    axes.add_collection(PolyCollection(boxes, facecolor=faces, edgecolor="black", linewidth=0.6, zorder=0.5))
    axes.autoscale_view(scaley=False)


def _widen(axes: Axes, low: Floats, high: Floats) -> None:
    """The view stays square, and about its middle."""
    limits = np.array([axes.get_xlim(), axes.get_ylim()])
    middle = limits.mean(axis=1)
    half = max(np.ptp(limits[0]) / 2, 1.04 * np.abs([low - middle, high - middle]).max())
    axes.set(xlim=(middle[0] - half, middle[0] + half), ylim=(middle[1] - half, middle[1] + half))


def _pairs(points: Complexes) -> Floats:
    return np.c_[points.real, points.imag]


def _fence(points: Complexes, tree: KDTree) -> Complexes:
    """Points that belong to no subarray, and so close the cells at the edge and around gaps."""
    steps = [np.diff(np.unique(np.round(axis, 6))) for axis in (points.real, points.imag)]
    reach = float(np.quantile(tree.query(_pairs(points), 2)[0][:, 1], 0.9))
    dx, dy = (float(step.min(initial=np.inf)) for step in steps)
    on_grid = min(dx, dy) > 0.99 * reach and all(
        np.allclose(s / d, np.rint(s / d), atol=1e-3) for s, d in zip(steps, (dx, dy), strict=True)
    )
    if on_grid:
        dx, dy = (step if step < np.inf else reach for step in (dx, dy))
        offsets, clear = (dx * np.array([-1, 0, 1]) + 1j * dy * np.array([[-1], [0], [1]])).ravel(), reach / 2
    else:
        offsets, clear = 1.1 * reach * np.exp(2j * np.pi * np.arange(16) / 16), 1.09 * reach
    posts = np.unique(np.round((points[:, None] + offsets).ravel(), 9))
    return posts[tree.query(_pairs(posts))[0] > clear]


def _colours(neighbours: Ints, count: int) -> list[str]:
    """A colour for each subarray that its neighbours do not have, while there are enough."""
    beside: list[set[int]] = [set() for _ in range(count)]
    for one, other in neighbours.tolist():
        beside[max(one, other)].add(min(one, other))
    colours: list[str] = []
    for number in range(count):
        taken = {colours[other] for other in beside[number] if other < number}
        turned = _FILLS[number % len(_FILLS) :] + _FILLS[: number % len(_FILLS)]
        colours.append(next((colour for colour in turned if colour not in taken), turned[0]))
    return colours


def _links(points: Complexes, groups: Ints, touching: Ints) -> list[Floats]:
    """From each part of a subarray to the nearest part before it."""
    graph = coo_array((np.ones(len(touching)), tuple(touching.T.astype(np.int32))), shape=(len(points),) * 2)
    parts, links = connected_components(graph, directed=False)[1], []
    for part, first in zip(*np.unique(parts, return_index=True), strict=True):
        own, before = points[parts == part], points[(groups == groups[first]) & (parts < part)]
        if len(before):
            ends = np.unravel_index(np.abs(own[:, None] - before).argmin(), (len(own), len(before)))
            links.append(_pairs(np.array([own[ends[0]], before[ends[1]]])))
    return links
