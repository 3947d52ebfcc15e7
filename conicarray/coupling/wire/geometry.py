"""Where the wires are, and which layouts cannot be analysed."""

from dataclasses import dataclass

import numpy as np

from conicarray.support.arrays import Floats, Ints
from conicarray.support.errors import InputError

VERTICAL = 2
MAX_ELEMENTS = 2000
MAX_COORDINATE = 1e6
# Wires end to end disturb each other's current about as much as wires side by side this many times further apart.
_END_GAP_WEIGHT = 4


@dataclass(frozen=True)
class Placement:
    """Parallel wires: (N, 3) centres, the index of their axis, and whether the plane z = 0 is a conductor."""

    centres: Floats
    axis: int
    grounded: bool

    def scaled(self, factor: float) -> "Placement":
        return Placement(self.centres * factor, self.axis, self.grounded)

    def offsets(self, first: Ints, second: Ints, image: bool = False) -> tuple[Floats, Floats]:
        """The offsets across and along the axis, to the `first` wires from the `second` or their images."""
        difference = self.centres[first] - self.centres[second] * (1, 1, -1 if image else 1)
        return np.hypot(difference[:, self.axis - 1], difference[:, self.axis - 2]), difference[:, self.axis]


def checked_positions(positions: Floats) -> Floats:
    """A float copy of the positions."""
    array = np.asarray(positions)
    if array.dtype.kind not in "fiu" or array.ndim != 2 or array.shape[1] != 3 or not len(array):
        raise InputError(f"positions must be real numbers shaped (N, 3) with N ≥ 1, not {array.dtype} {array.shape}")
    if len(array) > MAX_ELEMENTS:
        raise InputError(f"the wire solver takes at most {MAX_ELEMENTS} elements, not {len(array)}")
    wild = np.flatnonzero(~(np.abs(array) <= MAX_COORDINATE).all(axis=1))
    if wild.size:
        raise InputError(
            f"element {wild[0]} (counting from 0) is at {array[wild[0]].tolist()}: "
            f"coordinates must be finite and within {MAX_COORDINATE:g} wavelengths of the origin"
        )
    return array.astype(float)


def checked_clearance(placement: Placement, length: float, radius: float) -> float:
    """The least distance from a wire to another or to an image, with end gaps weighted. Contact is an error."""
    return min(_wire_clearance(placement, length, radius), _image_clearance(placement, length, radius))


def _wire_clearance(placement: Placement, length: float, radius: float) -> float:
    first, second = np.triu_indices(len(placement.centres), 1)
    across, along = placement.offsets(first, second)
    end_gaps = np.maximum(np.abs(along) - length, 0)
    touching = np.flatnonzero(np.hypot(across, end_gaps) <= 2 * radius)
    if touching.size:
        pair = touching[0]
        others = f" ({touching.size} pairs do in all)" if touching.size > 1 else ""
        raise InputError(
            f"the wires of elements {first[pair]} and {second[pair]} (counting from 0) touch or overlap{others}: "
            f"their centres are {across[pair]:.4g} wavelengths apart across the wires and {abs(along[pair]):.4g} "
            f"along them, and need more than {2 * radius:.4g} across or {length + 2 * radius:.4g} along"
        )
    return float(np.hypot(across, _END_GAP_WEIGHT * end_gaps).min(initial=np.inf))


def _image_clearance(placement: Placement, length: float, radius: float) -> float:
    if not placement.grounded:
        return np.inf
    lowest = int(placement.centres[:, VERTICAL].argmin())
    height = float(placement.centres[lowest, VERTICAL])
    reach = length / 2 if placement.axis == VERTICAL else 0.0
    if height <= reach + radius:
        raise InputError(
            f"the wire of element {lowest} (counting from 0) reaches the ground: its centre is at a height of "
            f"{height:.4g} wavelengths (ground_height plus its z), and needs more than {reach + radius:.4g}"
        )
    return 2 * (height - reach) * (_END_GAP_WEIGHT if reach else 1)
