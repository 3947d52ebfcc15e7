"""Tables of reaction blocks over two coordinates, interpolated by cubic splines."""

from collections.abc import Mapping

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline
from scipy.sparse import csr_array

from conicarray.support.arrays import Bools, Complexes, Floats

# Tables are plain named arrays, so that the cache needs no knowledge of them.
Arrays = Mapping[str, Complexes]
# The tables of two types in both orders. Each covers half a turn: an offset that points backwards is reversed, and by
# reciprocity its block is the transpose of that in the second.
Pair = tuple[Arrays, Arrays]


def fit_spline(name: str, rows: Floats, columns: Floats, blocks: Complexes) -> dict[str, Complexes]:
    """The arrays of a spline through `blocks`, shaped (rows, columns, B, B′)."""
    across = make_interp_spline(columns, blocks.swapaxes(0, 1))
    down = make_interp_spline(rows, across.c.swapaxes(0, 1))
    return {f"{name}_rows": down.t, f"{name}_columns": across.t, name: np.ascontiguousarray(down.c)}


def spline_blocks(pair: Pair, name: str, rows: Floats, columns: Floats, backwards: Bools) -> Complexes:
    """(K, B, B′) values of the spline `name`. A sparse product is several times faster than calling the spline."""
    knots, shape = (pair[0][f"{name}_rows"], pair[0][f"{name}_columns"]), pair[0][name].shape
    design = NdBSpline.design_matrix(np.column_stack([rows, columns]), knots, 3)
    values, nodes = design.data.reshape(len(rows), -1), design.indices.reshape(len(rows), -1)
    blocks = np.empty((len(rows), *shape[2:]), complex)
    for tables, chosen, target in zip(pair, (~backwards, backwards), (blocks, blocks.swapaxes(1, 2)), strict=True):
        flat, count = tables[name].reshape(shape[0] * shape[1], -1).view(float), chosen.sum()
        weights = (values[chosen].ravel(), nodes[chosen].ravel(), design.indptr[: count + 1])
        target[chosen] = (csr_array(weights, (count, len(flat))) @ flat).view(complex).reshape(-1, *target.shape[1:])
    return blocks
