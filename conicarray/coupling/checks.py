"""Checks of the arguments that both solvers take."""

from numbers import Real

import numpy as np

from conicarray.support.arrays import Floats, Ints
from conicarray.support.errors import InputError

MAX_COORDINATE = 1e6


def require_between(name: str, value: float, low: float, high: float, unit: str = "") -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}{unit}, not {value!r}")


def checked_positions(positions: Floats, most: int, widths: tuple[int, ...] = (3,)) -> Floats:
    """A float copy of up to `most` positions, each with one of the `widths` of coordinates."""
    array = np.asarray(positions)
    if array.dtype.kind not in "fiu" or array.ndim != 2 or array.shape[1] not in widths or not len(array):
        shapes = " or ".join(f"(N, {width})" for width in widths)
        raise InputError(f"positions: expected at least one, as reals shaped {shapes}, not {array.dtype} {array.shape}")
    if len(array) > most:
        raise InputError(f"{len(array)} elements pass the solver's limit: it takes at most {most}")
    for wild in np.flatnonzero(~(np.abs(array) <= MAX_COORDINATE).all(axis=1)):
        raise InputError(
            f"element {wild} (counting from 0) is at {array[wild].tolist()}: "
            f"coordinates must be finite and within {MAX_COORDINATE:g} wavelengths of the origin"
        )
    return array.astype(float)


def types_in_use(kinds: Ints | None, count: int, types: int) -> tuple[Ints, Ints]:
    """The types that occur among `count` elements, and each element's index into those."""
    given = np.asarray(np.zeros(count, int) if kinds is None and types == 1 else kinds)
    if given.dtype.kind not in "iu" or given.shape != (count,) or given.min() < 0 or given.max() >= types:
        raise InputError(f"kinds: expected a type from 0 to {types - 1} for each of the {count} elements")
    return np.unique(given, return_inverse=True)
