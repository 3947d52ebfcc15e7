"""The reactions between two elements at any offset: tabulated once, then interpolated for every layout."""

import math
from functools import partial

import numpy as np

from conicarray.coupling.printed.contour_fft import remainder
from conicarray.coupling.printed.green import radial_nodes
from conicarray.coupling.printed.harmonic import fit_harmonic, harmonic_blocks
from conicarray.coupling.printed.macro import MacroModel
from conicarray.coupling.printed.moments import REACH
from conicarray.coupling.printed.near_table import near_blocks, tabulate_near
from conicarray.coupling.printed.polar_table import polar_blocks, tabulate_polar
from conicarray.coupling.printed.splines import Arrays
from conicarray.support.arrays import Complexes, Floats

# The greatest distance each tabulation covers, in wavelengths. The cost of the FFTs grows as its square.
REACHES = {"polar": REACH, "contour_fft": 12.0}

_BLEND_RATIO = 1.15  # The near and the distant tables are blended out to this multiple of the inner radius.


def tabulate(macro: MacroModel, method: str, clearance: float) -> dict[str, Complexes]:
    """Everything that a later layout needs, as named arrays, down to `clearance` wavelengths between footprints."""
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
    near = tabulate_near(macro, _BLEND_RATIO * inner, 2 * np.pi * clearance)
    return element | near | tabulate_distant(macro, method, inner)


def tabulate_distant(macro: MacroModel, method: str, inner: float) -> dict[str, Complexes]:
    stack, sources, reach = macro.moments.stack, macro.distant_sources, 2 * np.pi * REACHES[method]
    index = max(stack.slowest_wave, math.sqrt(stack.mean_permittivity.real))
    harmonics = math.ceil(8 + index * math.hypot(*macro.footprint))
    if method == "polar":
        distances = radial_nodes(inner, reach, stack.slowest_wave, growth=0.12)
        return tabulate_polar(distances, 2 * harmonics, partial(sources.reactions, macro.moments.green))
    # The remainder also holds the homogeneous medium's wave, with its sign reversed.
    distances = radial_nodes(inner, reach, index, growth=0.12)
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
