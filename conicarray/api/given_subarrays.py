"""The subarrays of a design that is handed in for analysis, and whether they are those that `[feed]` names."""

from typing import NamedTuple

import numpy as np

from conicarray.api.given_places import SAME_PLACE, given_layout, places_among
from conicarray.io.layouts import LayoutFile
from conicarray.model.design import named_subarrays, renumbered
from conicarray.model.feed_rules import can_tile
from conicarray.model.spec import Feed, Spec
from conicarray.parametrization.tiles import TILES, TileGrid
from conicarray.pattern.feed_figures import ALIKE
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.errors import InputError

_TILING_LIMIT_S = 20.0


class Grouping(NamedTuple):
    """`fault` is a sentence on groups of the wrong shape. Whether they are fed alike is measured with the pattern."""

    subarrays: Ints | None
    fault: str | None = None


def grouping(layout: LayoutFile, spec: Spec, notes: list[str]) -> Grouping:
    """The layout's own subarrays if it has any; otherwise the spec's, or a tiling that its weights allow."""
    feed, own = spec.feed, layout.subarrays
    if feed is None or not feed.subarray_keys:
        if own is not None and (spec.scan or any(beam.direction() != (0, 0) for beam in spec.beams)):
            notes.append("Each element is steered by itself, since no [feed] names the layout's subarrays.")
        return Grouping(None)
    key, (places, shape) = f"feed.{feed.subarray_keys[0]}", _places(layout.positions, spec, feed)
    if feed.tiles is not None:
        grid = TileGrid(shape, TILES[feed.tiles])
        if own is None:
            own = _tiling(grid, places, layout.weights if layout.excitations is None else layout.excitations)
            if own is None:
                return Grouping(None, f'No tiling by "{feed.tiles}" has tiles that are fed alike, as {key} asks.')
            notes.append("The layout has no subarray column, so a tiling is taken from the weights that are equal.")
        fits = np.array([place is not None for place in grid.chosen(places, own)])
    else:
        named = named_subarrays(feed, shape)
        assert named is not None
        own = renumbered(named[places]) if own is None else own
        sizes = np.bincount(named) if feed.subarray_shape is None else np.full(len(named), np.prod(feed.subarray_shape))
        members = (named[places[own == number]] for number in range(own.max() + 1))
        fits = np.array([not np.ptp(groups) and len(groups) == sizes[groups[0]] for groups in members])
    if fits.all():
        return Grouping(own)
    element = int(np.flatnonzero(~fits[own])[0])
    return Grouping(own, f"{key} does not allow {np.sum(~fits)} of the subarrays, such as that of element {element}.")


def _places(positions: Floats, spec: Spec, feed: Feed) -> tuple[Ints, tuple[int, int]]:
    """Each element's number in the array that the feed describes, and that array's elements along x and y."""
    assert spec.array is not None
    count, shape = len(positions), spec.array.shape or (len(feed.subarrays or ()), 1)
    if spec.synthesis.layout != "fixed" and count == shape[0] * shape[1]:
        return np.arange(count), shape
    if (given := given_layout(spec)) is not None and (places := places_among(given.positions, positions)) is not None:
        return places, shape
    if feed.subarrays is None:
        columns, rows = _ranks(positions[:, 0]), _ranks(positions[:, 1])
        across, along = int(columns.max()) + 1, int(rows.max()) + 1
        if across * along == count == len(set((rows * across + columns).tolist())):
            return rows * across + columns, (across, along)
    if count == shape[0] * shape[1]:
        return np.arange(count), shape
    key = feed.subarray_keys[0]
    wanted = "a full rectangular grid" if feed.subarrays is None else f"the {shape[0]:,} that it numbers"
    raise InputError(f"feed.{key}: the layout's {count:,} elements are neither at positions of [array] nor {wanted}")


def _ranks(values: Floats) -> Ints:
    order, ranks = np.argsort(values), np.empty(len(values), np.int64)
    ranks[order] = np.append(0, np.cumsum(np.diff(values[order]) > SAME_PLACE))
    return ranks


def _tiling(grid: TileGrid, places: Ints, weights: Complexes | None) -> Ints | None:
    """An exact cover of the elements by tiles whose weights are equal in every beam."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    assert weights is not None
    size, elements = len(grid.orientations[0]), np.full(grid.shape[0] * grid.shape[1], -1)
    elements[places] = np.arange(len(places))
    if len(places) % size or not len(grid.placements):
        return None
    tiles, values = elements[grid.placements], np.atleast_2d(weights)
    fits = (tiles >= 0).all(axis=1) & (np.abs(values[:, tiles] - values[:, tiles[:, :1]]).max(axis=(0, 2)) <= ALIKE)
    if fits.all() and can_tile(size, *grid.shape):  # Equal weights allow every tiling, which makes a search slow.
        return grid.subarrays(grid.regular())[places]
    if len(np.unique(tiles := tiles[fits])) < len(places):
        return None
    # SciPy 1.13's milp takes only 32-bit indices.
    entries = tiles.ravel().astype(np.int32), np.repeat(np.arange(len(tiles), dtype=np.int32), size)
    cover = csr_array((np.ones(tiles.size), entries))
    limit = {"time_limit": _TILING_LIMIT_S}
    found = milp(
        np.zeros(len(tiles)),
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(cover, 1, 1),
        options=limit,
    )
    if found.x is None:
        if found.status == 2:  # Infeasible.
            return None
        raise InputError("feed.tiles: the weights do not show the tiling; give the layout a `subarray` column")
    chosen, numbers = tiles[found.x > 0.5], np.empty(len(places), np.int64)
    numbers[chosen] = np.arange(len(chosen))[:, None]
    return numbers
