"""The reactions between two elements at any offset: tabulated once, then interpolated for every layout."""

import math
from functools import partial

import numpy as np

from conicarray.coupling.printed.contour_fft import remainder
from conicarray.coupling.printed.green import radial_nodes
from conicarray.coupling.printed.harmonic import fit_harmonic, harmonic_blocks
from conicarray.coupling.printed.macro import MacroModel
from conicarray.coupling.printed.near_table import near_blocks, tabulate_near
from conicarray.coupling.printed.polar_table import polar_blocks, tabulate_polar
from conicarray.coupling.printed.splines import Arrays
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.errors import InputError

MAX_TABLE_BYTES = 250e6  # Fitting the spline takes several times as much.

_BLEND_RATIO = 1.15  # The near and the distant tables are blended out to this multiple of the inner radius.


def tabulate(macro: MacroModel, method: str) -> dict[str, Complexes]:
    """Everything that a later layout needs, as named arrays."""
    inner = math.hypot(*macro.footprint) + macro.distant_clearance
    sources = macro.distant_sources
    element = {
        "footprint": macro.footprint,
        "inner_radius": np.array(inner),
        "port": macro.port,
        "loaded": macro.loaded,
        "source_x": sources.x,
        "source_y": sources.y,
        "source_weights": sources.weights,
    }
    return element | tabulate_distant(macro, method, inner) | tabulate_near(macro, _BLEND_RATIO * inner)


def tabulate_distant(macro: MacroModel, method: str, inner: float) -> dict[str, Complexes]:
    stack, sources = macro.moments.stack, macro.distant_sources
    index = max(stack.slowest_wave, math.sqrt(stack.mean_permittivity.real))
    harmonics = math.ceil(8 + index * math.hypot(*macro.footprint))
    # The remainder also holds the homogeneous medium's wave, with its sign reversed.
    slowest = stack.slowest_wave if method == "polar" else index
    distances = radial_nodes(inner, max(macro.moments.reach, 1.5 * inner), slowest, growth=0.12)
    size = len(distances) * 2 * harmonics * macro.loaded.nbytes
    if size > MAX_TABLE_BYTES:
        raise InputError(
            f"the tables for this layout would take {size / 1e6:.0f} MB, and the limit is {MAX_TABLE_BYTES / 1e6:.0f}: "
            'the stack\'s surface waves are too short for so wide an array; use method = "macro"'
        )
    if method == "polar":
        return tabulate_polar(distances, 2 * harmonics, partial(sources.reactions, macro.moments.green))
    by_fft = partial(remainder, sources, stack, clearance=macro.distant_clearance)
    return fit_harmonic(sources, stack, inner, harmonics) | tabulate_polar(distances, 2 * harmonics, by_fft)


def interpolate(tables: Arrays, offsets: Floats) -> Complexes:
    """(K, B, B) reactions."""
    progress = np.clip((np.hypot(*offsets.T) / tables["inner_radius"] - 1) / (_BLEND_RATIO - 1), 0, 1)
    share = (progress**2 * (3 - 2 * progress))[:, None, None]
    near, distant = progress < 1, progress > 0
    blocks = np.zeros((len(offsets), *tables["loaded"].shape), complex)
    if distant.any():
        blocks[distant] = distant_blocks(tables, offsets[distant])
    if near.any():
        blocks[near] = share[near] * blocks[near] + (1 - share[near]) * near_blocks(tables, offsets[near])
    return blocks


def distant_blocks(tables: Arrays, offsets: Floats) -> Complexes:
    blocks = polar_blocks(tables, offsets)
    return blocks + harmonic_blocks(tables, offsets) if "harmonic" in tables else blocks
