"""design.png: the layout, the pattern, cuts with the mask, and the convergence."""

import re
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from conicarray.pattern.directions import unit_vectors
from conicarray.plot.charts import SphereChart, UvChart
from conicarray.plot.cut_row import draw_cut_row
from conicarray.plot.layout import draw_layout
from conicarray.plot.level_map import draw_map
from conicarray.plot.shown_beam import ShownBeam
from conicarray.plot.shown_layout import ShownLayout
from conicarray.plot.solid_layout import draw_solid_layout
from conicarray.synthesis.result import Result

_MOST_NAMED_CURVES = 6
# A row holds its cuts, their titles and labels, and a legend.
_WIDTH_INCHES, _UPPER_TOP_INCHES, _ROW_INCHES, _CUT_INCHES = 12.0, 0.78, 3.75, 2.2
_TITLE_INCHES = 0.55


def design_figure(result: Result, shown: ShownBeam) -> Figure:
    """Under the layout and the map, each masked component has a row of cuts, and so has a narrow field of view."""
    reach, layout = (
        shown.narrow_reach,
        ShownLayout(result, shown.figures, shown.found.design, shown.found.scenario.spec),
    )
    rows = [
        (shown, 1.0),
        *([(shown, reach)] if reach else []),
        *((each, reach or 1.0) for each in shown.other_components),
    ]
    upper_inches = 3.75 if reach else 5.25
    figure = Figure(figsize=(_WIDTH_INCHES, upper_inches + _ROW_INCHES * len(rows)), dpi=100)
    FigureCanvasAgg(figure)
    # Fixed places: a layout engine would draw everything twice.
    _draw_upper_row(figure, shown, layout)
    for number, (beam, row_reach) in enumerate(rows):
        top = upper_inches + _ROW_INCHES * number + _TITLE_INCHES
        draw_cut_row(figure, _place(figure, 0.07, 0.9 if number else 0.57, top, _CUT_INCHES), beam, row_reach)
    last = figure.add_axes(_place(figure, 0.72, 0.25, upper_inches + _TITLE_INCHES, _CUT_INCHES))
    if len(result.history) > 1:
        _draw_history(last, result)
    else:
        _draw_weights(last, result, shown, layout)
    figure.suptitle(_title(result), parse_math=False, y=1 - 0.09 / figure.get_figheight())
    return figure


def _draw_upper_row(figure: Figure, shown: ShownBeam, layout: ShownLayout) -> None:
    if shown.field.spherical:
        elements, whole = _with_colour_bar(figure, 0.07, 0.33), _with_colour_bar(figure, 0.56, 0.36, 0.33)
    elif shown.narrow_reach is None:
        elements, whole = _with_colour_bar(figure, 0.07, 0.33), _with_colour_bar(figure, 0.57, 0.33)
    else:
        elements, whole = _with_colour_bar(figure, 0.066, 0.21), _with_colour_bar(figure, 0.41, 0.21)
        closer = _with_colour_bar(figure, 0.72, 0.21)
        draw_map(*closer, shown, UvChart(shown, shown.narrow_reach))
        closer[0].set_ylabel("")
        closer[0].set_title("The masked field of view", fontsize="medium")
    if layout.is_solid:
        place = elements[0].get_position().expanded(1.1, 1.1).translated(-0.03, -0.18 / figure.get_figheight())
        elements[0].remove()
        draw_solid_layout(figure.add_axes(place.bounds, projection="3d"), elements[1], layout)
    else:
        draw_layout(*elements, layout)
    draw_map(*whole, shown, SphereChart(shown) if shown.field.spherical else UvChart(shown))
    if shown.narrow_reach is not None:
        whole[1].set_ylabel("")


def _with_colour_bar(figure: Figure, left: float, width: float, height: float | None = None) -> tuple[Axes, Axes]:
    """In the upper row; a square by default. The sizes are shares of the figure's width."""
    inches = (height or width) * _WIDTH_INCHES
    axes = figure.add_axes(_place(figure, left, width, _UPPER_TOP_INCHES, inches))
    return axes, figure.add_axes(_place(figure, left + width + 0.008, 0.011, _UPPER_TOP_INCHES, inches))


def _place(
    figure: Figure, left: float, width: float, top_inches: float, height_inches: float
) -> tuple[float, float, float, float]:
    """Heights count in inches from the top, since the figure grows with its rows."""
    whole = figure.get_figheight()
    return left, 1 - (top_inches + height_inches) / whole, width, height_inches / whole


def _title(result: Result) -> str:
    parts = [f"{result.element_count} elements"]
    if result.subarrays is not None:
        parts[0] += f" in {result.subarrays.max() + 1} subarrays"
    if result.peak_sidelobe_db is not None:
        parts.append(f"peak sidelobe {result.peak_sidelobe_db:.2f} dB")
    if result.mask_margin_db is not None:
        parts.append(f"mask margin {result.mask_margin_db:z.2f} dB")
    if result.highest_lobe_db is not None and result.highest_lobe_db > (result.peak_sidelobe_db or -np.inf) + 0.05:
        parts.append(f"highest lobe {result.highest_lobe_db:z.2f} dB")
    return f"{(result.name or 'design')[:40]}: {', '.join(parts)} ({result.status})"


def _draw_history(axes: Axes, result: Result) -> None:
    counts = [line["element_count"] for line in result.history]
    values = np.array(counts if len(set(counts)) > 1 else [line["objective_db"] for line in result.history])
    missed = np.array([(line["excess_db"] or 0) > 0.001 for line in result.history])
    steps, curves = np.arange(len(values)), _curves(result.history)
    for beam, lines in curves:
        if beam:  # The beams' descents run side by side, from where the first begins.
            steps[lines] += next(first[0] for name, first in curves if name) - lines[0]
        label = beam if len(curves) <= _MOST_NAMED_CURVES else None
        axes.plot(steps[lines], values[lines], ".-" if len(values) < 80 else "-", linewidth=1, label=label)
    if missed.any():
        axes.plot(steps[missed], values[missed], "x", color="C3", markersize=4, label="misses a hard bound")
    if axes.get_legend_handles_labels()[1]:
        axes.legend(fontsize="small", loc="upper right")
    axes.set(
        title="Convergence", xlabel="accepted step", ylabel="elements" if len(set(counts)) > 1 else "objective (dB)"
    )
    if np.ptp(values) < 1:
        axes.set_ylim(values.mean() - 0.75, values.mean() + 0.75)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.grid(alpha=0.3)


def _curves(history: list[dict[str, Any]]) -> list[tuple[str | None, list[int]]]:
    """Runs of lines, each with the name of the beam that was solved alone in it, if one was."""
    beams = [found[0] if (found := re.match(r"beam \d+", line["stage"])) else None for line in history]
    return [(beam, list(lines)) for beam, lines in groupby(range(len(history)), beams.__getitem__)]


def _draw_weights(axes: Axes, result: Result, shown: ShownBeam, layout: ShownLayout) -> None:
    places, label = np.linalg.norm(result.positions_in_unit, axis=1), f"distance from the origin ({layout.unit})"
    if result.normals is not None:
        facing = np.clip(result.normals @ unit_vectors(shown.steer), -1, 1)
        places, label = np.degrees(np.arccos(facing)), "angle from normal to beam (deg)"
    axes.plot(places, np.abs(layout.weights), ".")
    axes.set(title="Taper", xlabel=label, ylabel="|weight|", ylim=(0, 1.05))
    axes.grid(alpha=0.3)
