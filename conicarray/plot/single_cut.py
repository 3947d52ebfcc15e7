"""One cut on a caller's axes, which may be polar and may hold other cuts already."""

import math
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from conicarray.pattern.scenario import Role
from conicarray.plot.cut_lines import coloured_bounds, draw_bounds, draw_levels, highest_db
from conicarray.plot.cuts import DEGREE_STEPS, Cut
from conicarray.plot.legends import fitted_legend
from conicarray.plot.shown_beam import ShownBeam
from conicarray.support.errors import InputError

# Matplotlib leaves out whatever lies below the middle of polar axes.
_ABOVE_MIDDLE_DB = 1e-6
# Shares of the axes' size. A layout engine may yet shrink the axes a little.
_LEGEND_WIDTH, _LEGEND_MARGIN, _MOST_LEGEND_HEIGHT = 0.9, 0.06, 0.7


class _DrawnCut(NamedTuple):
    """Only cuts of one `kind` can share an axis."""

    kind: str
    axis: str
    component: str
    top_db: float


_DRAWN: WeakKeyDictionary[Line2D, _DrawnCut] = WeakKeyDictionary()


def draw_cut(
    axes: Axes, beam: ShownBeam, cut: Cut, mask: bool, floor_db: float | None, note: str, style: dict[str, Any]
) -> None:
    """The view grows to hold the earlier cuts too, unless a `floor_db` is given. The `note` heads the legend."""
    polar, earlier = axes.name == "polar", [_DRAWN[line] for line in axes.lines if line in _DRAWN]
    kind = "in uv" if not cut.in_degrees else "along φ in degrees" if cut.level else "along θ in degrees"
    if earlier and earlier[0].kind != kind:
        raise InputError(f"ax: holds a cut {earlier[0].kind}, so a cut {kind} needs other axes")
    ends = [*np.degrees(axes.get_xlim())] if polar else [*axes.get_xlim()]
    ends = [*ends * bool(earlier), cut.start, cut.stop]
    if floor_db is None:
        floor_db = min(beam.floor_db, axes.get_ylim()[0]) if earlier else beam.floor_db
    # A name is text, and not Matplotlib's mathematics. It comes last, since a legend drops a leading underscore.
    style = {"label": ", ".join(filter(None, (cut.name, beam.brief_name))).replace("$", r"\$")} | style
    line = draw_levels(axes, beam, cut, floor_db + _ABOVE_MIDDLE_DB if polar else -np.inf, **style)
    bounds = _draw_mask(axes, beam, cut, line) if mask else []
    _DRAWN[line] = _DrawnCut(kind, cut.axis, beam.component, highest_db([line, *bounds]))
    drawn = [*earlier, _DRAWN[line]]
    top_db = max(floor_db + 1, *(each.top_db for each in drawn))
    component = beam.component * all(each.component == beam.component for each in drawn)
    if polar:
        _frame_polar(axes, cut, min(ends), max(ends))
        # Half a disc leaves room for the legend under it. Polar axes have no label that could name the component.
        below = 0.5, 0.25 if max(ends) - min(ends) < 181 else 0.0
        heading = "; ".join(filter(None, (component and f"{component} field", note)))
        _draw_legend(axes, heading, bbox_to_anchor=below, borderaxespad=3, frameon=False)
        taken = 0.03
    else:
        _frame(axes, cut, min(ends), max(ends))
        axes.set_xlabel(" or ".join(dict.fromkeys(each.axis for each in drawn)))
        axes.set_ylabel(f"{component} level ({beam.level_unit})".lstrip())
        taken = min(_LEGEND_MARGIN + _draw_legend(axes, note), _MOST_LEGEND_HEIGHT)
    axes.set_ylim(floor_db, floor_db + (top_db - floor_db) / (1 - taken))


def _draw_mask(axes: Axes, beam: ShownBeam, cut: Cut, line: Line2D) -> list[Line2D]:
    """The level reached belongs to one cut and takes its colour, as does another component's mask. No cut is black."""
    whose = "" if beam.is_main_component else f", {beam.component}"
    plain = coloured_bounds(line.get_color() if whose else "black")
    bounds = {role: (label + whose, colour, style) for role, (label, colour, style) in plain.items()}
    lines = draw_bounds(axes, beam, cut, bounds | {Role.MINIMISE: ("_level reached", line.get_color(), "--")})
    for bound in lines:
        bound.set(linewidth=0.9, zorder=line.get_zorder() - 0.1)
    return lines


def _draw_legend(axes: Axes, heading: str, **style: Any) -> float:
    """Returns the share of the axes' height that it takes."""
    handles, labels = axes.get_legend_handles_labels()
    if not labels:
        return 0.0
    make = partial(axes.legend, handles=handles, loc="upper center", **style)
    legend = fitted_legend(make, labels, _LEGEND_WIDTH * axes.bbox.width / axes.figure.dpi, 4, heading)
    legend.set_in_layout(axes.name == "polar")
    return 1.1 * legend.get_window_extent().height / axes.bbox.height


def _frame(axes: Axes, cut: Cut, start: float, stop: float) -> None:
    axes.set_xlim(start, stop)
    if cut.in_degrees:
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=DEGREE_STEPS))
    axes.grid(True, alpha=0.3)


def _frame_polar(axes: Any, cut: Cut, start: float, stop: float) -> None:
    """θ counts clockwise from the top, and φ anticlockwise from the right."""
    axes.set_theta_zero_location("E" if cut.level else "N")
    axes.set_theta_direction(1 if cut.level else -1)
    stop = min(stop, start + 360)
    ticks = range(30 * math.ceil(start / 30 - 1e-9), math.floor(min(stop, start + 359) + 1e-6) + 1, 30)
    axes.set_xticks(np.radians(ticks), [f"{tick % 360 if cut.level else tick}°".replace("-", "−") for tick in ticks])
    axes.set_thetalim(np.radians(start), np.radians(stop))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(_level_text))
    axes.tick_params(axis="y", labelsize="small")
    axes.grid(True, alpha=0.4)


def _level_text(level_db: float, _: int) -> str:
    return f"{level_db:g}".replace("-", "−") if level_db else "0 dB"
