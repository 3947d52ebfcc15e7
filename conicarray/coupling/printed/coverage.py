"""Which tables a layout needs. A compact or a roomy layout gets smaller ones, which are quicker to make and to use."""

from typing import NamedTuple

import numpy as np

from conicarray.support.arrays import Floats
from conicarray.support.errors import InputError

MIN_CLEARANCE = 0.01  # Between footprints, in design wavelengths.

# Close neighbours drive a resonant slot between their edges, which magnifies whatever the macro functions leave out.
_TOLERANCES = {MIN_CLEARANCE: 2e-3, 0.15: 5e-3}
_REACHES = (3.0, 12.0, 50.0)
_CONTOUR_FFT_REACH = 12.0  # The cost of its FFTs grows as the square of the reach.


class TableRange(NamedTuple):
    """The least gap between footprints and the greatest distance, in radians, and the macro functions' tolerance."""

    clearance: float
    reach: float
    tolerance: float


def coverage_for(places: Floats, footprints: Floats, ratio: float, method: str) -> TableRange:
    """For the footprints' (N, 2) centres and sizes, in design wavelengths. Refuses a pair that no table covers."""
    first, second = np.triu_indices(len(places), 1)
    offsets = abs(places[first] - places[second])
    touching = (footprints[first] + footprints[second]) / 2
    clearances = (offsets - touching).max(axis=1) + 1e-9
    for pair in np.flatnonzero(clearances < MIN_CLEARANCE):
        width, height = touching[pair] + MIN_CLEARANCE
        fault = "overlap" if clearances[pair] <= 0 else "are closer than the tables reach"
        raise InputError(
            f"printed elements {first[pair]} and {second[pair]} {fault}: they are {offsets[pair, 0]:.4g} "
            f"wavelengths apart along x and {offsets[pair, 1]:.4g} along y, and need {width:.4g} "
            f"along x or {height:.4g} along y (raise min_spacing)"
        )
    distances = np.hypot(*offsets.T) * ratio
    farthest = _CONTOUR_FFT_REACH if method == "contour_fft" else _REACHES[-1]
    for pair in np.flatnonzero(distances > farthest):
        raise InputError(
            f"printed elements {first[pair]} and {second[pair]} are {distances[pair] / ratio:.4g} wavelengths apart, "
            f"outside the tables: method {method!r} reaches {farthest / ratio:.4g}"
        )
    clearance = max(gap for gap in _TOLERANCES if gap <= clearances.min(initial=np.inf))
    reach = min(reach for reach in _REACHES if reach >= distances.max(initial=0))
    return TableRange(2 * np.pi * ratio * clearance, 2 * np.pi * reach, _TOLERANCES[clearance])
