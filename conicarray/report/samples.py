"""A beam's level and its mask's bounds in some directions, as the page reads them."""

from typing import Any

import numpy as np

from conicarray.pattern.scenario import Role
from conicarray.plot.shown_beam import ShownBeam
from conicarray.report.packing import packed
from conicarray.support.arrays import Complexes, Floats

_BOUNDS = {"upper": Role.UPPER, "lower": Role.LOWER, "reached": Role.MINIMISE}


def sampled(beam: ShownBeam, points: Complexes, levels_db: Floats) -> dict[str, Any]:
    """To 0.01 dB. A kind of bound that none of the directions has is left out."""
    bounds = {name: beam.bound_db(role, points) for name, role in _BOUNDS.items()}
    known = {name: packed(bound, 2) for name, bound in bounds.items() if np.isfinite(bound).any()}
    return {"level": packed(levels_db, 2), **known}


def landmarks(beam: ShownBeam) -> Complexes:
    """Directions that no grid may miss: the beam's own, its verified peak and highest lobe, and any single nulls."""
    single = (each.region.corners[0] for each in beam.segments if each.region.low == each.region.high)
    return np.array([beam.steer, *beam.marks.values(), *single], complex)
