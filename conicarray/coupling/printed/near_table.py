"""Reactions between close elements, tabulated on rectangles that follow the footprint.

A polar table cannot start inside the circle where two footprints may overlap, yet arrays put neighbours there.
One table serves neighbours to the right and one those above, over clearance and over position along that side.
"""

import math

import numpy as np

from conicarray.coupling.printed.macro import MacroModel
from conicarray.coupling.printed.splines import Pair, fit_spline, spline_blocks
from conicarray.support.arrays import Complexes, Floats

_NAMES = ("beside", "above")
_SIDEWAYS_STEP = 2 * np.pi * 0.022
_CLEARANCE_RATIO = 1.4
_FINEST_SCALE = 2 * np.pi * 0.02


def tabulate_near(macro: MacroModel, other: MacroModel, radius: float) -> dict[str, Complexes]:
    """Tables for every offset within `radius` that leaves the macro functions' clearance."""
    footprint, _ = macro.keep_out(other)
    # Nodes crowd towards the metal, but not on a finer scale than the mesh can show.
    low = macro.clearance + _FINEST_SCALE
    high = max(radius - footprint.min() + _FINEST_SCALE, _CLEARANCE_RATIO * low)
    clearances = np.geomspace(low, high, 3 + math.ceil(math.log(high / low, _CLEARANCE_RATIO))) - _FINEST_SCALE
    tables: dict[str, Complexes] = {}
    for axis, name in enumerate(_NAMES):
        steps = max(8, math.ceil(footprint[1 - axis] / max(_SIDEWAYS_STEP, macro.clearance / 3)))
        # Nodes past the corners make the slopes of the two tables agree there.
        sideways = np.arange(-steps - 2, steps + 3) / steps
        offsets = np.empty((len(clearances), len(sideways), 2))
        offsets[..., axis] = footprint[axis] + clearances[:, None]
        offsets[..., 1 - axis] = (footprint[1 - axis] + clearances[:, None]) * sideways
        blocks = np.array([macro.reactions(other, offset) for offset in offsets.reshape(-1, 2)])
        blocks *= np.exp(1j * np.linalg.norm(offsets, axis=2)).reshape(-1, 1, 1)
        tables |= fit_spline(name, clearances, sideways, blocks.reshape(offsets.shape[:2] + blocks.shape[1:]))
    return tables


def near_blocks(pair: Pair, offsets: Floats) -> Complexes:
    footprint = pair[0]["footprint"]
    clearances = abs(offsets) - footprint
    blocks = np.empty((len(offsets), *pair[0][_NAMES[0]].shape[2:]), complex)
    for axis, name in enumerate(_NAMES):
        chosen = np.flatnonzero(clearances.argmax(axis=1) == axis)
        if len(chosen):
            side, clearance = np.sign(offsets[chosen, axis]), clearances[chosen, axis]
            sideways = side * offsets[chosen, 1 - axis] / (footprint[1 - axis] + clearance)
            blocks[chosen] = spline_blocks(pair, name, clearance, sideways, side < 0)
    return blocks * np.exp(-1j * np.linalg.norm(offsets, axis=1))[:, None, None]
