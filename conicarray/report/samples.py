"""A beam's level and its mask's bounds in some directions, as the page reads them."""

from typing import Any

import numpy as np

from conicarray.pattern.directions import from_angles
from conicarray.pattern.scenario import Role
from conicarray.plot.charts import DirectionChart, SphereChart, UvChart
from conicarray.plot.shown_beam import ShownBeam
from conicarray.report.packing import packed
from conicarray.support.arrays import Complexes, Floats

_BOUNDS = {"upper": Role.UPPER, "lower": Role.LOWER, "reached": Role.MINIMISE}
_MOST_PEAKS = 100


def chart_of(beam: ShownBeam) -> DirectionChart:
    """Its x and y are u and v; or on the whole sphere, φ and θ in degrees."""
    return SphereChart(beam) if beam.field.spherical else UvChart(beam)


def directions_at(beam: ShownBeam, x: Floats | float, y: Floats | float) -> Complexes:
    """From places on the beam's chart."""
    return np.asarray(from_angles(y, x) if beam.field.spherical else x + 1j * y)


def sampled(beam: ShownBeam, points: Complexes, levels_db: Floats) -> dict[str, Any]:
    """To 0.01 dB. A kind of bound that none of the directions has is left out."""
    bounds = {name: beam.bound_db(role, points) for name, role in _BOUNDS.items()}
    known = {name: packed(bound, 2) for name, bound in bounds.items() if np.isfinite(bound).any()}
    return {"level": packed(levels_db, 2), **known}


def landmarks(beam: ShownBeam) -> Complexes:
    """Directions that no grid may miss: those of the beam and its highest known peaks, and of any single nulls."""
    highest = beam.peaks[np.argsort(-beam.levels_db(beam.peaks))[:_MOST_PEAKS]]
    single = (each.region.corners[0] for each in beam.segments if each.region.low == each.region.high)
    return np.array([beam.steer, *beam.marks.values(), *highest, *single], complex)
