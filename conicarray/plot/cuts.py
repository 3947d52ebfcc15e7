"""The paths across the directions along which a pattern is cut."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from conicarray.pattern.directions import angles_deg, cosines, from_angles, projected
from conicarray.pattern.main_lobe import line_axis
from conicarray.plot.shown_beam import ShownBeam
from conicarray.support.arrays import Complexes, Floats

# Ticks in degrees fall on multiples of these, times a power of ten.
DEGREE_STEPS = [1, 1.5, 3, 4.5, 6, 9, 10]
_AT_POLE_DEG = 1e-3


@dataclass(frozen=True)
class Cut:
    """`directions` are those at places from `start` to `stop`, and `place` finds the place nearest to a direction.

    `axis` says what a place is, and `name` which cut this is. A `level` cut runs round the z axis.
    """

    name: str
    axis: str
    start: float
    stop: float
    directions: Callable[[Floats], Complexes]
    place: Callable[[Complexes], Floats]
    in_degrees: bool
    level: bool = False

    @property
    def length(self) -> float:
        """In uv or in radians; a lobe is at least one over the array's diameter wide in either."""
        return math.radians(self.stop - self.start) if self.in_degrees else self.stop - self.start


def straight_cut(middle: complex, way: complex, reach: float = 1.0) -> Cut:
    """A line in uv along the unit `way`. Its `middle` is its point nearest to broadside."""
    phi_deg = math.degrees(cmath.phase(way))
    axis = "u" if abs(way - 1) < 1e-9 else "v" if abs(way - 1j) < 1e-9 else "sin θ"
    name = f"{'v' if axis == 'u' else 'u'} = {middle.real + middle.imag:.3g}" if middle else _at("φ", phi_deg % 360)
    return Cut(name, axis, -reach, reach, lambda t: middle + way * t, lambda at: (projected(at) / way).real, False)


def elevation_cut(phi_deg: float, *, in_degrees: bool, whole: bool) -> Cut:
    """θ is signed: it is negative half a turn from φ. The `whole` circle goes on below the horizon."""
    way, reach = cmath.exp(1j * math.radians(phi_deg)), 180.0 if whole else 90.0
    if not in_degrees:
        return straight_cut(0j, way)

    def place(points: Complexes) -> Floats:
        return np.degrees(np.arctan2((projected(points) / way).real, cosines(points)))

    return Cut(_at("φ", phi_deg), "θ (deg)", -reach, reach, lambda theta: from_angles(theta, phi_deg), place, True)


def azimuth_cut(theta_deg: float, middle_deg: float) -> Cut:
    """φ runs for half a turn each way from a middle."""

    def place(points: Complexes) -> Floats:
        return angles_about(points, middle_deg)[1]

    ends = middle_deg - 180, middle_deg + 180
    return Cut(_at("θ", theta_deg), "φ (deg)", *ends, lambda phi: from_angles(theta_deg, phi), place, True, True)


def telling_cut(beam: ShownBeam, *, in_degrees: bool) -> Cut:
    """The cut through the beam that shows most of what the array does."""
    field, (theta_deg, phi_deg) = beam.field, beam_angles(beam)
    if field.spherical:
        wide = max(field.spans[:2]) > field.spans[2]
        if in_degrees and wide and abs(theta_deg - 90) <= 45:
            return azimuth_cut(theta_deg, middle_azimuth(beam))
        phi_deg = 90.0 * beam.along_v if is_at_pole(theta_deg) else phi_deg
        return elevation_cut(phi_deg, in_degrees=in_degrees, whole=True)
    line = line_axis(field)
    way = line or beam.difference_axis
    if way and not line and abs(middle := beam.steer - way * (beam.steer / way).real) > 1e-9:
        # The plane of scan may lie in a difference beam's null, so the cut crosses that.
        return _in_degrees(straight_cut(middle, way)) if in_degrees else straight_cut(middle, way)
    way = way or (1j if beam.in_v_cut else 1 if beam.in_cut or is_at_pole(theta_deg) else beam.steer)
    return elevation_cut(round(math.degrees(cmath.phase(way)), 9) % 180, in_degrees=in_degrees, whole=False)


def beam_angles(beam: ShownBeam) -> tuple[float, float]:
    """θ and φ, in degrees."""
    (theta_deg,), (phi_deg,) = angles_about(np.array([beam.steer]), 0.0)
    return float(theta_deg), float(phi_deg)


def middle_azimuth(beam: ShownBeam) -> float:
    """About the beam's own φ, so that the seam half a turn away never parts the main lobe."""
    return 90.0 * round(beam_angles(beam)[1] / 90)


def is_at_pole(theta_deg: float) -> bool:
    return min(theta_deg, 180 - theta_deg) < _AT_POLE_DEG


def angles_about(points: Complexes, middle_deg: float) -> tuple[Floats, Floats]:
    """θ, and φ within half a turn of a middle."""
    theta, phi = angles_deg(points, cosines(points))
    return theta, (phi - middle_deg + 180) % 360 + middle_deg - 180


def _in_degrees(cut: Cut) -> Cut:
    """For a line along u or v, which is the sine of the angle from a plane."""

    def place(points: Complexes) -> Floats:
        return np.degrees(np.arcsin(np.clip(cut.place(points), -1, 1)))

    axis = f"angle from the {'yz' if cut.axis == 'u' else 'xz'} plane (deg)"
    return Cut(cut.name, axis, -90, 90, lambda angle: cut.directions(np.sin(np.radians(angle))), place, True)


def _at(angle: str, degrees: float) -> str:
    return f"{angle} = {round(degrees, 2):zg}°".replace("-", "−")
