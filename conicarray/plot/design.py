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
from conicarray.plot.layout import draw_layout
from conicarray.plot.level_map import draw_map
from conicarray.plot.pattern import draw_cuts
from conicarray.plot.shown_beam import ShownBeam
from conicarray.plot.solid_layout import draw_solid_layout
from conicarray.plot.sphere import draw_sphere_cuts
from conicarray.synthesis.result import Result

_MOST_NAMED_CURVES = 6


def design_figure(result: Result, shown: ShownBeam) -> Figure:
    figure = Figure(figsize=(12, 9), dpi=100)
    FigureCanvasAgg(figure)
    # Fixed places: a layout engine would draw everything twice.
    if shown.field.spherical:
        layout, uv = _with_colour_bar(figure, 0.07, 0.33), _with_colour_bar(figure, 0.56, 0.36, 0.4)
        draw_sphere_cuts(figure.add_axes((0.07, 0.06, 0.26, 0.28)), figure.add_axes((0.37, 0.06, 0.26, 0.28)), shown)
    elif shown.narrow_reach is None:
        layout, uv = _with_colour_bar(figure, 0.07, 0.33), _with_colour_bar(figure, 0.57, 0.33)
        draw_cuts(figure.add_axes((0.07, 0.06, 0.56, 0.28)), shown)
    else:
        layout, uv = _with_colour_bar(figure, 0.06, 0.21), _with_colour_bar(figure, 0.41, 0.21)
        closer = _with_colour_bar(figure, 0.72, 0.21)
        draw_map(*closer, shown, UvChart(shown, shown.narrow_reach))
        closer[0].set_ylabel("")
        closer[0].set_title("The masked field of view", fontsize="medium")
        draw_cuts(figure.add_axes((0.06, 0.06, 0.3, 0.28)), shown)
        draw_cuts(figure.add_axes((0.42, 0.06, 0.22, 0.28)), shown, shown.narrow_reach)
    if shown.is_solid:
        place = layout[0].get_position().expanded(1.1, 1.1).translated(-0.03, -0.02)
        layout[0].remove()
        draw_solid_layout(figure.add_axes(place.bounds, projection="3d"), layout[1], shown)
    else:
        draw_layout(*layout, shown)
    draw_map(*uv, shown, SphereChart(shown) if shown.field.spherical else UvChart(shown))
    if shown.field.spherical and shown.marks:
        uv[0].legend(fontsize="x-small", loc="upper center", bbox_to_anchor=(0.5, -0.11), ncols=2, frameon=False)
    if shown.narrow_reach is not None:
        uv[1].set_ylabel("")
    last = figure.add_axes((0.71, 0.06, 0.26, 0.28))
    if len(result.history) > 1:
        _draw_history(last, result)
    else:
        _draw_weights(last, result, shown)
    figure.suptitle(_title(result), parse_math=False, y=0.99)
    return figure


def _with_colour_bar(figure: Figure, left: float, width: float, height: float | None = None) -> tuple[Axes, Axes]:
    """In the upper row; a square by default."""
    height = height or width * 4 / 3
    bottom = 0.7 - height / 2
    return figure.add_axes((left, bottom, width, height)), figure.add_axes(
        (left + width + 0.008, bottom, 0.011, height)
    )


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


def _draw_weights(axes: Axes, result: Result, shown: ShownBeam) -> None:
    places, label = np.linalg.norm(result.positions_in_unit, axis=1), f"distance from the origin ({shown.unit})"
    if result.normals is not None:
        facing = np.clip(result.normals @ unit_vectors(shown.steer), -1, 1)
        places, label = np.degrees(np.arccos(facing)), "angle from normal to beam (deg)"
    axes.plot(places, np.abs(shown.weights), ".")
    axes.set(title="Taper", xlabel=label, ylabel="|weight|", ylim=(0, 1.05))
    axes.grid(alpha=0.3)
