"""The ways of laying the directions out on a page."""

import math
from abc import ABC, abstractmethod

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from conicarray.pattern.directions import BELOW, from_angles, from_chart, to_chart
from conicarray.plot.cuts import DEGREE_STEPS, angles_about, middle_azimuth
from conicarray.plot.shown_beam import ShownBeam
from conicarray.support.arrays import Complexes, Floats

_DEGREE = math.pi / 180
# A grid in uv is a matrix product or a table's rows, which cost this share of scattered directions.
_GRID_SHARE = 0.1


class DirectionChart(ABC):
    """`extent` is the left, right, bottom and top of the whole, and `pixels` its columns and rows.

    `lobes` is how many of the narrowest fit in a unit of x and of y. `sample_cost` is in terms of a direct sum.
    """

    extent: tuple[float, float, float, float]
    pixels: tuple[int, int]
    lobes: tuple[float, float]
    sample_cost: float

    @abstractmethod
    def levels_db(self, x: Floats, y: Floats) -> Floats:
        """Shaped (len(x), len(y)), and NaN off the chart."""

    @abstractmethod
    def places(self, points: Complexes) -> Complexes:
        """x + jy of each direction, or NaN if the chart does not have it."""

    @abstractmethod
    def frame(self, axes: Axes) -> None:
        """Label the axes."""


class UvChart(DirectionChart):
    """The upper half space, as far from broadside as `reach`."""

    def __init__(self, beam: ShownBeam, reach: float = 1.0):
        field, self._beam = beam.field, beam
        self.extent, self.lobes = (-reach, reach, -reach, reach), field.extents
        self.pixels = (330, 330) if field.separable else (165, 165)
        self.sample_cost = field.sample_cost * (_GRID_SHARE if field.separable else 1)

    def levels_db(self, x: Floats, y: Floats) -> Floats:
        return self._beam.map_db(x, y)

    def places(self, points: Complexes) -> Complexes:
        return _upper(points)

    def frame(self, axes: Axes) -> None:
        axes.set(xlabel="u", ylabel="v", aspect="equal")


class DiscChart(DirectionChart):
    """The upper half space seen from above: θ is the distance from the middle, and φ the angle round it."""

    def __init__(self, beam: ShownBeam):
        field, self._beam = beam.field, beam
        self.extent, self.lobes = (-90, 90, -90, 90), (field.extents[0] * _DEGREE, field.extents[1] * _DEGREE)
        self.pixels, self.sample_cost = (330, 330) if field.separable else (165, 165), field.sample_cost

    def levels_db(self, x: Floats, y: Floats) -> Floats:
        places = (x[:, None] + 1j * y) * _DEGREE
        levels, inside = np.full(places.shape, np.nan), np.abs(places) <= math.pi / 2
        levels[inside] = self._beam.levels_db(from_chart(places[inside]))
        return levels

    def places(self, points: Complexes) -> Complexes:
        upper = _upper(points)
        return np.where(np.isnan(upper), upper, to_chart(np.nan_to_num(upper)) / _DEGREE)

    def frame(self, axes: Axes) -> None:
        axes.set(xlabel="θ cos φ (deg)", ylabel="θ sin φ (deg)", aspect="equal")
        for theta_deg in 30, 60:
            axes.add_patch(
                Circle((0, 0), theta_deg, fill=False, color="white", alpha=0.4, linewidth=0.6, linestyle=":")
            )
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(MaxNLocator("auto", steps=DEGREE_STEPS))


class SphereChart(DirectionChart):
    """The whole sphere, with φ across and θ down."""

    def __init__(self, beam: ShownBeam):
        self._beam, self._middle = beam, middle_azimuth(beam)
        self.extent, self.pixels = (self._middle - 180, self._middle + 180, 180, 0), (360, 180)
        self.lobes, self.sample_cost = (beam.field.diameter * _DEGREE,) * 2, beam.field.sample_cost

    def levels_db(self, x: Floats, y: Floats) -> Floats:
        return self._beam.levels_db(from_angles(y, x[:, None]))

    def places(self, points: Complexes) -> Complexes:
        theta, phi = angles_about(points, self._middle)
        return phi + 1j * theta

    def frame(self, axes: Axes) -> None:
        axes.set(xlabel="φ (deg)", ylabel="θ (deg)", aspect="auto")
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(MaxNLocator("auto", steps=DEGREE_STEPS))


def _upper(points: Complexes) -> Complexes:
    return np.where(points.real > BELOW / 2, complex(np.nan, np.nan), points)
