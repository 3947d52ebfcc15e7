"""The points that files measure their phase from, and the places of their elements."""

import numpy as np

from conicarray.io.patterns.samples import Bands
from conicarray.model.units import SPEED_OF_LIGHT
from conicarray.pattern.tabulated.arrays import checked_positions
from conicarray.pattern.tabulated.grid import AngleGrid, directions
from conicarray.support.arrays import Floats
from conicarray.support.errors import InputError

# A feed point need not be exactly the centre that a layout lists.
_SAME_PLACE = 0.1
_FARTHEST_M = 1e9


def apply_origins(
    grid: AngleGrid,
    bands: Bands,
    positions: Floats | None,
    frequency_hz: float | None,
    source: str,
    *,
    from_elements: bool,
) -> list[str]:
    """Refer the phase of `grid.fields` to the model's origin, in place, and return notes on what was done.

    With `from_elements`, each file's origin is its element's place, and the phase stays as it is.
    """
    origins_m = np.array([[np.zeros(3) if one.origin_m is None else one.origin_m for one in band] for band in bands])
    if not origins_m.any():
        return []
    if np.abs(origins_m).max() > _FARTHEST_M:
        raise InputError(f"{source}: the file's origin is beyond the limit of {_FARTHEST_M:g} m")
    first = ", ".join(f"{value:g}" for value in origins_m[origins_m.any(axis=2)][0])
    stated = f"the file's origin, ({first}) m" if len(bands[0]) == 1 else "each pattern's own origin"
    kept = [f"{source}: the element is taken to stand at {stated}"]
    if frequency_hz is None:
        if from_elements:
            return kept
        raise InputError(f"{source}: the phase is measured from {stated}; give a frequency so that it can be moved")
    layout = checked_positions(positions, len(bands[0]), "element", source)
    own = origins_m[0] * (frequency_hz / SPEED_OF_LIGHT)
    if from_elements:
        if layout is not None and np.ptp(own, axis=0).max() > _SAME_PLACE:
            check_same_places(layout, own, source)
        return kept
    hertz = np.array([[one.frequency_hz or frequency_hz for one in band] for band in bands])
    away = own.mean(axis=0) - (0 if layout is None else layout.mean(axis=0))
    target = "the model's origin"
    # Further off, the phase would turn too fast for the samples. A common shift changes no pattern, so it is left out.
    if np.linalg.norm(away) * (hertz.max() / frequency_hz) * _widest_step(grid) > 0.5:
        if layout is None:
            return kept
        origins_m, target = origins_m - away * (SPEED_OF_LIGHT / frequency_hz), "the layout's origin"
    radial = directions(grid.theta_deg, grid.phi_deg)
    for index in np.ndindex(hertz.shape):
        turns = radial @ origins_m[index] * (hertz[index] / SPEED_OF_LIGHT)
        grid.fields[index] *= np.exp(2j * np.pi * turns)[..., None]
    return [f"{source}: the phase is now measured from {target}, not from {stated}"]


def _widest_step(grid: AngleGrid) -> float:
    """In radians."""
    return float(np.radians(max(np.diff(angles).max(initial=0) for angles in (grid.theta_deg, grid.phi_deg))))


def check_same_places(layout: Floats, own: Floats, source: str) -> None:
    shift = layout - own
    errors = np.linalg.norm(shift - np.median(shift, axis=0), axis=1)  # A common shift changes no pattern.
    if errors.max() > _SAME_PLACE:
        raise InputError(
            f"{source}: element {errors.argmax() + 1} of the layout is {errors.max():.2f} wavelengths from where its "
            "pattern was computed; the layout must list the same positions in the same order"
        )
