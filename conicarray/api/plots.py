"""Single plots of a result, on Matplotlib axes. Matplotlib is loaded by the first call."""

import math
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

from conicarray.api.shown import shown_beam, shown_layout
from conicarray.pattern.directions import any_below
from conicarray.plot.cuts import Cut, azimuth_cut, elevation_cut, middle_azimuth, telling_cut
from conicarray.plot.shown_beam import ShownBeam
from conicarray.support.errors import InputError
from conicarray.synthesis.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = {"rectilinear": "ordinary", "polar": "polar", "3d": "3-D"}


def plot_cut(
    result: Result,
    *,
    ax: "Axes | None" = None,
    beam: int | str = 0,
    field: Literal["co", "cross", "total"] | None = None,
    coordinates: Literal["degrees", "uv"] = "degrees",
    phi_deg: float | None = None,
    theta_deg: float | None = None,
    mask: bool = True,
    floor_db: float | None = None,
    **line: Any,
) -> "Axes":
    """Draw one cut of the pattern of `result.beams[beam]` against its mask, and return the axes.

    With `phi_deg` the cut runs along a signed θ at that φ, and with `theta_deg` along φ at that θ. With neither, it
    passes through the beam. `ax` may hold other cuts of the same kind, and in degrees it may be polar. `floor_db` is
    the lowest level shown. `beam` and `field` are as in `pattern_db`, and the mask is that field's. Further keywords,
    such as `label` and `color`, are those of a Matplotlib line.
    """
    from conicarray.plot.single_cut import draw_cut

    in_degrees = _is_in_degrees(coordinates)
    _check_axes(ax, f'a cut in "{coordinates}"', "rectilinear", *["polar"] * in_degrees)
    _check_number("floor_db", floor_db, -300, 0)
    _check_line(line)
    shown = shown_beam(result, beam, field)
    cut = _cut(shown, in_degrees, phi_deg, theta_deg)
    ax = _new_axes() if ax is None else ax
    draw_cut(ax, shown, cut, mask, floor_db, _unshown_masks(shown) if mask and field is None else "", line)
    return ax


def plot_pattern(
    result: Result,
    *,
    ax: "Axes | None" = None,
    beam: int | str = 0,
    field: Literal["co", "cross", "total"] | None = None,
    coordinates: Literal["degrees", "uv"] = "degrees",
    mask: bool = True,
    floor_db: float | None = None,
) -> "Axes":
    """Draw the level of `result.beams[beam]` in every direction, with the edges of its mask, and return the axes.

    In degrees, the upper half space is a disc with θ as its radius, and the whole sphere is a map of φ and θ.
    `floor_db` is the lowest level of the colour scale. The map is sampled afresh when the axes' limits change.
    `beam` and `field` are as in `pattern_db`, and the mask is that field's.
    """
    from conicarray.plot.charts import DiscChart, SphereChart, UvChart
    from conicarray.plot.level_map import draw_map

    in_degrees = _is_in_degrees(coordinates)
    _check_axes(ax, "a map of the pattern", "rectilinear")
    _check_number("floor_db", floor_db, -300, 0)
    shown = shown_beam(result, beam, field)
    if not in_degrees:
        _check_above(shown)
    chart = UvChart(shown) if not in_degrees else SphereChart(shown) if shown.field.spherical else DiscChart(shown)
    ax = _new_axes() if ax is None else ax
    draw_map(ax, None, shown, chart, mask, floor_db, _unshown_masks(shown) if mask and field is None else "")
    return ax


def plot_layout(result: Result, *, ax: "Axes | None" = None, beam: int | str = 0) -> "Axes":
    """Draw the elements in `result.display_unit`, coloured by the weights of `result.beams[beam]`. Return the axes.

    A straight line is drawn as stems. Any other layout that is not flat gets 3-D axes by default, and on ordinary axes
    its two widest sides are shown.
    """
    from conicarray.plot.layout import draw_layout
    from conicarray.plot.solid_layout import draw_solid_layout

    _check_axes(ax, "a layout", "rectilinear", "3d")
    shown = shown_layout(result, beam)
    ax = _new_axes("3d" if shown.is_solid else None) if ax is None else ax
    (draw_solid_layout if shown.is_solid or ax.name == "3d" else draw_layout)(ax, None, shown)
    return ax


def _unshown_masks(beam: ShownBeam) -> str:
    """A caller who chose no field may not know that the plot leaves some masks out."""
    masked = " and ".join(other.component for other in beam.other_components if other.segments)
    return masked and f"{masked} masks not shown"


def _cut(beam: ShownBeam, in_degrees: bool, phi_deg: float | None, theta_deg: float | None) -> Cut:
    _check_number("phi_deg", phi_deg, -360, 360)
    _check_number("theta_deg", theta_deg, 0, 180)
    if theta_deg is not None:
        if phi_deg is not None:
            raise InputError("give either phi_deg, for a cut along θ, or theta_deg, for a cut along φ")
        if not in_degrees:
            raise InputError('theta_deg: a cut along φ needs coordinates="degrees"')
        return azimuth_cut(float(theta_deg), middle_azimuth(beam))
    if phi_deg is not None:
        return elevation_cut(float(phi_deg), in_degrees=in_degrees, whole=beam.field.spherical)
    if not in_degrees:
        _check_above(beam)
    return telling_cut(beam, in_degrees=in_degrees)


def _is_in_degrees(coordinates: object) -> bool:
    if not isinstance(coordinates, str) or coordinates not in ("degrees", "uv"):
        raise InputError(f'coordinates: expected "degrees" or "uv", not {coordinates!r:.60}')
    return coordinates == "degrees"


def _check_above(beam: ShownBeam) -> None:
    if any_below(beam.steer):
        raise InputError('coordinates: the beam is below the horizon, where "uv" does not reach; use "degrees"')


def _check_number(name: str, value: object, low: float, high: float) -> None:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if value is not None and not low <= number <= high:
        raise InputError(f"{name}: expected one number from {low:g} to {high:g}, not {value!r:.60}")


def _check_axes(ax: object, what: str, *kinds: str) -> None:
    from matplotlib.axes import Axes

    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax: expected one Matplotlib Axes, not {type(ax).__name__}")
    if ax is not None and ax.name not in kinds:
        wanted = " or ".join(_KINDS[kind] for kind in kinds)
        raise InputError(f"ax: {what} needs {wanted} axes, not {_KINDS.get(ax.name, ax.name)} ones")


def _check_line(keywords: dict[str, Any]) -> None:
    """On a line of no figure, so that a mistake leaves nothing half drawn."""
    from matplotlib.lines import Line2D

    try:
        Line2D([], []).set(**keywords)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"plot_cut: not a keyword of its own or of a Matplotlib line: {error}") from error


def _new_axes(projection: str | None = None) -> "Axes":
    from matplotlib import pyplot

    return pyplot.figure(layout="compressed").add_subplot(projection=projection)
