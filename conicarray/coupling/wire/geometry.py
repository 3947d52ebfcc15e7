"""Where the wires are, and which layouts cannot be analysed."""

import numpy as np

from conicarray.coupling.wire.mesh import VERTICAL
from conicarray.support.arrays import Floats, Ints
from conicarray.support.errors import InputError

# Wires end to end disturb each other's current about as much as wires side by side this many times further apart.
_END_GAP_WEIGHT = 4
_UNLIKE_GAP = 1e-3  # In lengths. Between types, the number of quadrature points grows as the inverse of the gap.


def wire_clearance(centres: Floats, halves: Floats, radii: Floats, kinds: Ints) -> float:
    """The least distance between wires from `centres` − `halves` to `centres` + `halves`. Contact is an error."""
    first, second = np.triu_indices(len(centres), 1)
    own, other = halves.T.take(first, axis=1), halves.T.take(second, axis=1)
    gaps = np.maximum(np.abs(centres.T.take(first, axis=1) - centres.T.take(second, axis=1)) - own - other, 0)
    distances = np.linalg.norm(gaps, axis=0)
    unlike = kinds[first] != kinds[second]
    needed = np.maximum(radii[first] + radii[second], unlike * _UNLIKE_GAP * (own + other).sum(axis=0))
    touching = np.flatnonzero(distances <= needed)
    if touching.size:
        pair = touching[0]
        others = f" ({touching.size} pairs do in all)" if touching.size > 1 else ""
        raise InputError(
            f"the wires of elements {first[pair]} and {second[pair]} (counting from 0) touch or overlap{others}: "
            f"their axes come within {distances[pair]:.4g} wavelengths, and need more than {needed[pair]:.4g}"
        )
    return float(np.linalg.norm(np.where(own * other, _END_GAP_WEIGHT * gaps, gaps), axis=0).min(initial=np.inf))


def image_clearance(centres: Floats, halves: Floats, radii: Floats) -> float:
    """The least distance from a wire to its image in the plane z = 0. Contact is an error."""
    heights, reach = centres[:, VERTICAL], halves[:, VERTICAL]
    needed = reach + radii
    for wire in np.flatnonzero(heights <= needed):
        raise InputError(
            f"the wire of element {wire} (counting from 0) reaches the ground: its centre is at a height of "
            f"{heights[wire]:.4g} wavelengths (ground_height plus its z), and needs more than {needed[wire]:.4g}"
        )
    return float((2 * (heights - reach) * np.where(reach, _END_GAP_WEIGHT, 1)).min())
