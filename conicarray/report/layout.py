"""The elements in the spec's unit of length, the limits that hold them, and what they are driven with."""

import math
from typing import Any

import numpy as np

from conicarray.report.packing import packed
from conicarray.report.wording import length_unit
from conicarray.support.arrays import Complexes
from conicarray.synthesis.result import Result

_CIRCLE = np.exp(2j * np.pi * np.arange(120) / 120)
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2


def layout_data(result: Result) -> dict[str, Any]:
    unit, limits = length_unit(result), result.spec.get("limits", {})
    positions, names = result.positions_in_unit, list(dict.fromkeys(result.element_names))
    # A ten-thousandth of a wavelength, unless that would take more digits than can be packed.
    digits = math.floor(math.log10(max(np.abs(positions).max(), unit.per_wavelength)))
    decimals = min(4 - math.floor(math.log10(unit.per_wavelength)), 8 - digits)
    radii = {each.get("name") or each.get("model"): each.get("radius") for each in result.spec.get("elements", ())}
    fences = [{"radius": limits.get("max_radius")}, {"box": limits.get("box")}, {"polygon": limits.get("outline")}]
    return {
        "unit": unit.name,
        "decimals": max(decimals, 0),
        "spacing": (result.min_spacing or 0.5) * unit.per_wavelength,
        **{axis: packed(column, decimals) for axis, column in zip("xyz", positions.T, strict=True)},
        "types": [{"name": name, "radius": radii.get(name)} for name in names],
        "kinds": packed([names.index(name) for name in result.element_names]),
        "subarrays": None if result.subarrays is None else packed(result.subarrays),
        "normals": None if result.normals is None else [packed(column, 3) for column in result.normals.T],
        "fences": [_outline(fence) for fence in fences if any(fence.values())],
        "barred": [_outline(area) for area in limits.get("keep_out", ())],
    }


def drive(excitation: Complexes) -> dict[str, Any]:
    """Amplitudes against the largest, and phases from 0° up to 360°, as in a code book."""
    sizes, phases = np.abs(excitation), np.round(np.angle(excitation, deg=True), 1) % 360
    return {"amplitude": packed(sizes / sizes.max(), 5), "phase": packed(phases, 1)}


def _outline(area: dict[str, Any]) -> list[list[float]]:
    """The corners of a disc, a box or a polygon of the spec."""
    if area.get("polygon"):
        corners = np.array(area["polygon"], float)
    elif area.get("box"):
        corners = _SQUARE * area["box"]
    else:
        corners = area["radius"] * np.c_[_CIRCLE.real, _CIRCLE.imag]
    return (corners + area.get("center", (0, 0))).tolist()
