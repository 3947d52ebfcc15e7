"""Tables of reaction blocks over two coordinates, interpolated by cubic splines."""

from collections.abc import Mapping

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline
from scipy.sparse import csr_array

from conicarray.support.arrays import Complexes, Floats

# Tables are plain named arrays, so that the cache needs no knowledge of them.
Arrays = Mapping[str, Complexes]


def fit_spline(name: str, rows: Floats, columns: Floats, blocks: Complexes) -> dict[str, Complexes]:
    """The arrays of a spline through `blocks`, shaped (rows, columns, B, B)."""
    across = make_interp_spline(columns, blocks.swapaxes(0, 1))
    down = make_interp_spline(rows, across.c.swapaxes(0, 1))
    return {f"{name}_rows": down.t, f"{name}_columns": across.t, name: np.ascontiguousarray(down.c)}


def spline_blocks(tables: Arrays, name: str, rows: Floats, columns: Floats) -> Complexes:
    """(K, B, B) values of the spline `name`. One sparse product is several times faster than calling the spline."""
    coefficients = tables[name]
    flat = coefficients.reshape(-1, coefficients[0, 0].size).view(float)
    knots = (tables[f"{name}_rows"], tables[f"{name}_columns"])
    weights = NdBSpline.design_matrix(np.column_stack([rows, columns]), knots, 3)
    # SciPy drops the trailing columns that no point reaches.
    weights = csr_array((weights.data, weights.indices, weights.indptr), shape=(len(rows), len(flat)))
    return (weights @ flat).view(complex).reshape(len(rows), *coefficients.shape[2:])
