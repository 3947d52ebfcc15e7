"""Arrays whose pattern comes from combinations of their elements, such as the virtual array of a MIMO radar."""

import numpy as np
from numpy.typing import ArrayLike

from conicarray.model.design import Design
from conicarray.model.spec import MAX_ELEMENTS
from conicarray.support.arrays import Floats, Ints
from conicarray.support.errors import InputError


class SourceMap:
    """From the elements, which the limits of length hold, to the sources, whose pattern the masks hold."""

    def matrix(self, count: int) -> ArrayLike:
        """(sources, count): a source stands at its row times the elements' positions.

        Its weight is the product of the weights of the elements in its row.
        """
        raise NotImplementedError


def source_members(source_map: SourceMap, count: int) -> tuple[Ints, Floats]:
    """The elements in each source and their factors, both (sources, K), padded with factors of 0."""
    matrix = np.asarray(source_map.matrix(count))
    shaped = matrix.ndim == 2 and matrix.shape[1] == count and 0 < len(matrix) <= MAX_ELEMENTS
    if not (shaped and matrix.dtype.kind in "biuf" and np.isfinite(matrix).all() and matrix.any(axis=1).all()):
        raise InputError(
            f"array.sources: matrix({count}) must give finite real numbers shaped (sources, {count}), with 1 to "
            f"{MAX_ELEMENTS:,} rows and none all zero; its shape is {matrix.shape}"
        )
    members = np.argsort(matrix == 0, axis=1, kind="stable")[:, : np.count_nonzero(matrix, axis=1).max()]
    return members, np.take_along_axis(matrix, members, axis=1).astype(float)


def sources_of(design: Design, source_map: SourceMap | None) -> Design:
    if source_map is None:
        return design
    members, factors = source_members(source_map, len(design))
    weights = np.where(factors != 0, design.weights[members], 1.0).prod(axis=1)
    return Design(np.einsum("sk,ska->sa", factors, design.positions[members]), weights, design.kinds[members[:, 0]])
