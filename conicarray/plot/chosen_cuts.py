"""The cuts that design.png and the report show: through a beam, and through its highest lobe."""

from typing import NamedTuple

import numpy as np

from conicarray.pattern.directions import angles_between
from conicarray.pattern.main_lobe import line_axis
from conicarray.plot.cuts import (
    Cut,
    angles_about,
    azimuth_cut,
    elevation_cut,
    is_at_pole,
    middle_azimuth,
    straight_cut,
    telling_cut,
)
from conicarray.plot.shown_beam import ShownBeam

# A direction lies on a cut if it is within this share of the narrowest lobe.
NEAR_LOBES = 0.05
_ZERO = 1e-9


class ChartCut(NamedTuple):
    """x runs if `along_x`, and otherwise y; the other is `fixed`. They are u and v, or on the sphere φ and θ."""

    along_x: bool
    fixed: float
    through: str = "the beam"

    def path(self, beam: ShownBeam, reach: float = 1.0) -> Cut:
        if not beam.field.spherical:
            return straight_cut(1j * self.fixed, 1, reach) if self.along_x else straight_cut(self.fixed, 1j, reach)
        if self.along_x:
            return azimuth_cut(self.fixed, middle_azimuth(beam))
        return elevation_cut(self.fixed, in_degrees=True, whole=True)

    def holds(self, beam: ShownBeam, point: complex) -> bool:
        if beam.field.spherical:
            path, points = self.path(beam), np.array([point])
            distance = angles_between(path.directions(path.place(points)), points).item()
        else:
            distance = abs((point.imag if self.along_x else point.real) - self.fixed)
        return distance * beam.field.diameter < NEAR_LOBES


def chosen_cuts(beam: ShownBeam) -> list[ChartCut]:
    """The most telling comes first."""
    sphere = beam.field.spherical
    cuts = _sphere_cuts(beam) if sphere else _plane_cuts(beam)
    for label, point in list(beam.marks.items())[-1:]:
        if not any(cut.holds(beam, point) for cut in cuts):
            along_x = not sphere and cuts[0].along_x
            phi_deg = angles_about(np.array([point]), middle_azimuth(beam))[1].item()
            fixed = phi_deg if sphere else point.imag if along_x else point.real
            cuts.append(ChartCut(along_x, fixed, f"the {label.partition(',')[0]}"))
    return cuts


def _plane_cuts(beam: ShownBeam) -> list[ChartCut]:
    """A line of elements is not cut across itself, where it does nothing, unless its whole mask lies there."""
    line = line_axis(beam.field)
    on_x, on_y = line is not None and abs(line.imag) < _ZERO, line is not None and abs(line.real) < _ZERO
    along_u, along_v = _plane_cut(True, beam.steer.imag, beam.in_cut), _plane_cut(False, beam.steer.real, beam.in_v_cut)
    cuts = [along_u] * (beam.in_cut or not on_y) + [along_v] * (beam.in_v_cut or on_y or not (on_x or beam.in_cut))
    return cuts[::-1] if beam.along_v or beam.in_v_cut else cuts


def _plane_cut(along_u: bool, beam_at: float, holds_mask: bool) -> ChartCut:
    """A mask that lies wholly in v = 0, or in u = 0, is shown there, wherever the beam points."""
    if abs(beam_at) < _ZERO:
        return ChartCut(along_u, 0.0)
    return ChartCut(along_u, 0.0, "the mask") if holds_mask else ChartCut(along_u, beam_at)


def _sphere_cuts(beam: ShownBeam) -> list[ChartCut]:
    """Round the great circle through the poles, and round the beam's cone; for a beam at a pole, two great circles."""
    (theta,), (phi,) = angles_about(np.array([beam.steer]), middle_azimuth(beam))
    cuts = [ChartCut(False, phi), ChartCut(False, phi + 90) if is_at_pole(theta) else ChartCut(True, theta)]
    return cuts[::-1] if telling_cut(beam, in_degrees=True).level else cuts
