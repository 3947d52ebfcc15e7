"""One cut on a caller's axes, which may be polar and may hold other cuts already."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from conicarray.pattern.scenario import Role
from conicarray.plot.cut_lines import draw_bounds, draw_levels
from conicarray.plot.cuts import DEGREE_STEPS, Cut
from conicarray.plot.shown_beam import ShownBeam

# A row of the legend takes this share of the range of levels, and holds so many letters.
_LEGEND_ROW, _LEGEND_LETTERS = 0.07, 72
# Matplotlib leaves out whatever lies below the middle of polar axes.
_ABOVE_MIDDLE_DB = 1e-6
_CUT_LINE = "conicarray cut"


def draw_cut(axes: Axes, beam: ShownBeam, cut: Cut, mask: bool, floor_db: float | None, style: dict[str, Any]) -> None:
    """The view grows to hold the earlier cuts too, unless a `floor_db` is given."""
    polar, earlier = axes.name == "polar", any(line.get_gid() == _CUT_LINE for line in axes.lines)
    ends = [*np.degrees(axes.get_xlim())] if polar else [*axes.get_xlim()]
    ends = [*ends * earlier, cut.start, cut.stop]
    if floor_db is None:
        floor_db = min(beam.floor_db, axes.get_ylim()[0]) if earlier else beam.floor_db
    # A name is text, and not Matplotlib's mathematics. It comes last, since a legend drops a leading underscore.
    style = {"label": ", ".join(filter(None, (cut.name, beam.brief_name))).replace("$", r"\$")} | style
    line = draw_levels(axes, beam, cut, floor_db + _ABOVE_MIDDLE_DB if polar else -np.inf, **style)
    line.set_gid(line.get_gid() or _CUT_LINE)
    if mask:
        # The level reached belongs to one result, and so takes its colour. No other cut will be black.
        bounds = {
            Role.MINIMISE: ("_level reached", line.get_color(), "--"),
            Role.UPPER: ("max_db", "black", "-"),
            Role.LOWER: ("min_db", "black", "-."),
        }
        for bound in draw_bounds(axes, beam, cut, bounds):
            bound.set(linewidth=0.9, zorder=line.get_zorder() - 0.1)
    drawn = [line, *(each for each in axes.lines if each.get_gid() == _CUT_LINE)]
    top_db = max(float(np.nanmax(each.get_ydata(), initial=0.0)) for each in drawn)
    top_db = max(top_db, floor_db + 1)
    labels = axes.get_legend_handles_labels()[1]
    columns = int(np.clip(_LEGEND_LETTERS // (max(map(len, labels), default=0) + 8), 1, 4))
    legend: dict[str, Any] = {"fontsize": "small", "loc": "upper center", "ncols": columns}
    if polar:
        _frame_polar(axes, cut, min(ends), max(ends))
        # Half a disc leaves room for the legend under it.
        legend |= {"bbox_to_anchor": (0.5, 0.16 if max(ends) - min(ends) < 181 else -0.08), "frameon": False}
    else:
        _frame(axes, cut, min(ends), max(ends))
        axes.set_ylabel(f"level ({beam.level_unit})")
    room = 0.03 if polar else 0.06 + _LEGEND_ROW * -(-len(labels) // columns)
    axes.set_ylim(floor_db, top_db + room * (top_db - floor_db))
    if labels:
        axes.legend(**legend).set_in_layout(polar)


def _frame(axes: Axes, cut: Cut, start: float, stop: float) -> None:
    axes.set(xlim=(start, stop), xlabel=cut.axis)
    if cut.in_degrees:
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=DEGREE_STEPS))
    axes.grid(True, alpha=0.3)


def _frame_polar(axes: Any, cut: Cut, start: float, stop: float) -> None:
    """θ counts clockwise from the top, and φ anticlockwise from the right."""
    axes.set_theta_zero_location("E" if cut.level else "N")
    axes.set_theta_direction(1 if cut.level else -1)
    stop = min(stop, start + 360)
    axes.set_xticks(np.radians(np.arange(30 * np.ceil(start / 30 - 1e-9), min(stop, start + 359) + 1e-6, 30)))
    axes.set_thetalim(np.radians(start), np.radians(stop))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(_level_text))
    axes.tick_params(axis="y", labelsize="small")
    axes.grid(True, alpha=0.4)


def _level_text(level_db: float, _: int) -> str:
    return f"{level_db:g}".replace("-", "−") if level_db else "0 dB"
