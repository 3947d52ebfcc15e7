"""The reactions between two elements at any offset: tabulated once, then interpolated for every layout."""

import math
from itertools import product

import numpy as np

from conicarray.coupling.printed.contour_fft import remainder
from conicarray.coupling.printed.green import radial_nodes
from conicarray.coupling.printed.harmonic import fit_harmonic, harmonic_blocks
from conicarray.coupling.printed.macro import MacroModel
from conicarray.coupling.printed.near_table import near_blocks, tabulate_near
from conicarray.coupling.printed.splines import Arrays, Pair, fit_spline, spline_blocks
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.errors import InputError

MAX_TABLE_BYTES = 250e6  # Fitting the spline takes several times as much.

_BLEND_RATIO = 1.15  # The near and the distant tables are blended out to this multiple of the inner radius.
_OVERLAP = 3  # Nodes past each end of the half turn, so that the slope matches where the two halves meet.


def tabulate(macros: list[MacroModel], method: str) -> dict[str, Complexes]:
    """Everything that a later layout needs, as named arrays. `section` picks out a type's, or a pair's."""
    sections: dict[str, Arrays] = {}
    for a, macro in enumerate(macros):
        grid = macro.distant_sources
        sections[f"{a}"] = {"port": macro.port, "own": macro.loaded, "x": grid.x, "y": grid.y, "weights": grid.weights}
    for (a, macro), (b, other) in product(enumerate(macros), repeat=2):
        distant = _tabulate_distant(macro, other, method, len(macros) ** 2)
        sections[f"{a}-{b}"] = distant | tabulate_near(macro, other, _BLEND_RATIO * float(distant["inner_radius"]))
    return {f"{key} {name}": values for key, arrays in sections.items() for name, values in arrays.items()}


def section(tables: Arrays, *kinds: int) -> Arrays:
    prefix = "-".join(map(str, kinds)) + " "
    return {name.removeprefix(prefix): values for name, values in tables.items() if name.startswith(prefix)}


def _tabulate_distant(macro: MacroModel, other: MacroModel, method: str, pairs: int) -> dict[str, Complexes]:
    """A table over distance and half a turn of angle, with the spreading and the phase taken out."""
    stack, sources = macro.moments.stack, macro.distant_sources
    footprint, clearance = macro.keep_out(other)
    inner = math.hypot(*footprint) + clearance
    index = max(stack.slowest_wave, math.sqrt(stack.mean_permittivity.real))
    harmonics = math.ceil(8 + index * math.hypot(*footprint))
    # The remainder also holds the homogeneous medium's wave, with its sign reversed.
    slowest = stack.slowest_wave if method == "polar" else index
    distances = radial_nodes(inner, max(macro.moments.reach, 1.5 * inner), slowest, growth=0.12)
    size = pairs * len(distances) * 2 * harmonics * macro.loaded.nbytes
    if size > MAX_TABLE_BYTES:
        raise InputError(
            f"the tables for this layout would take {size / 1e6:.0f} MB, and the limit is {MAX_TABLE_BYTES / 1e6:.0f}: "
            'the stack\'s surface waves are too short for so wide an array or so many types; use method = "macro"'
        )
    angles = np.pi * np.arange(-_OVERLAP, 2 * harmonics + _OVERLAP + 1) / (2 * harmonics)
    offsets = distances[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    tables = {"footprint": footprint, "inner_radius": np.array(inner)}
    if method == "polar":
        blocks = sources.reactions(other.distant_sources, macro.moments.green, offsets)
    else:
        blocks = remainder(sources, stack, offsets, clearance)
        tables |= fit_harmonic(sources, stack, inner, harmonics)
    blocks *= (distances * np.exp(1j * distances))[:, None, None, None]
    return tables | fit_spline("polar", distances, angles, blocks)


def interpolate(pair: Pair, offsets: Floats) -> Complexes:
    """(K, B, B′) reactions."""
    progress = np.clip((np.hypot(*offsets.T) / pair[0]["inner_radius"] - 1) / (_BLEND_RATIO - 1), 0, 1)
    share = (progress**2 * (3 - 2 * progress))[:, None, None]
    near, distant = progress < 1, progress > 0
    blocks = np.zeros((len(offsets), *pair[0]["polar"].shape[2:]), complex)
    if distant.any():
        blocks[distant] = _distant_blocks(pair, offsets[distant])
    if near.any():
        blocks[near] = share[near] * blocks[near] + (1 - share[near]) * near_blocks(pair, offsets[near])
    return blocks


def _distant_blocks(pair: Pair, offsets: Floats) -> Complexes:
    distances, angles = np.hypot(*offsets.T), np.arctan2(offsets[:, 1], offsets[:, 0])
    blocks = spline_blocks(pair, "polar", distances, angles + np.pi * (angles < 0), angles < 0)
    blocks *= (np.exp(-1j * distances) / distances)[:, None, None]
    return blocks + harmonic_blocks(pair[0], offsets) if "harmonic" in pair[0] else blocks
