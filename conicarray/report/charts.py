"""The two pairs of coordinates in which a pattern is drawn: u and v, or θ and φ in degrees."""

from typing import NamedTuple

import numpy as np

from conicarray.pattern.directions import angles_deg, cosines, from_angles
from conicarray.support.arrays import Complexes, Floats


class Chart(NamedTuple):
    """x is u and y is v. On the `sphere`, x is φ, within half a turn of `middle_deg`, and y is θ."""

    sphere: bool
    middle_deg: float = 0.0

    def points(self, x: Floats | float, y: Floats | float) -> Complexes:
        return np.asarray(from_angles(y, x) if self.sphere else x + 1j * y)

    def places(self, points: Complexes) -> tuple[Floats, Floats]:
        if not self.sphere:
            return points.real, points.imag
        theta, phi = angles_deg(points, cosines(points))
        return (phi - self.middle_deg + 180) % 360 + self.middle_deg - 180, theta


def chart_about(steer: complex, sphere: bool) -> Chart:
    """The seam of φ lies behind the beam, where it parts no main lobe."""
    return Chart(True, 90 * round(Chart(True).places(np.array([steer]))[0][0] / 90)) if sphere else Chart(False)
