"""design.png: the layout, the uv pattern, cuts with the mask, and the convergence."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from conicarray.pattern.figures import sidelobe_level
from conicarray.pattern.survey import Survey, decibels
from conicarray.plot.layout import draw_layout
from conicarray.plot.pattern import draw_cuts, draw_map
from conicarray.synthesis.result import Result


def design_figure(result: Result, found: Survey) -> Figure:
    """The pattern shown is that of the beam with the highest sidelobes."""
    figure = Figure(figsize=(12, 9), dpi=100)
    FigureCanvasAgg(figure)
    # Fixed places: a layout engine would draw everything twice.
    layout, uv = figure.add_axes((0.07, 0.47, 0.34, 0.44)), figure.add_axes((0.57, 0.47, 0.33, 0.44))
    cuts, last = figure.add_axes((0.07, 0.06, 0.53, 0.3)), figure.add_axes((0.68, 0.06, 0.29, 0.3))
    beam = int(np.argmax([figures["own_peak_sidelobe_db"] or 0 for figures in result.beams]))
    levels = [result.beams[beam]["own_peak_sidelobe_db"] or decibels(sidelobe_level(found, beam) or 0.1)]
    levels += [mask.max_db for mask in found.scenario.spec.mask if mask.max_db is not None]
    floor = max(10 * math.floor((min(levels) - 15) / 10), -200)
    draw_layout(layout, figure.add_axes((0.42, 0.47, 0.012, 0.44)), found)
    draw_map(uv, figure.add_axes((0.91, 0.47, 0.012, 0.44)), found, beam, floor)
    draw_cuts(cuts, found, beam, floor)
    if len(result.history) > 1:
        _draw_history(last, result)
    else:
        _draw_weights(last, result)
    figure.suptitle(_title(result), parse_math=False, y=0.98)
    return figure


def _title(result: Result) -> str:
    parts = [f"{result.element_count} elements"]
    if result.peak_sidelobe_db is not None:
        parts.append(f"peak sidelobe {result.peak_sidelobe_db:.2f} dB")
    if result.mask_margin_db is not None:
        parts.append(f"mask margin {result.mask_margin_db:z.2f} dB")
    return f"{(result.name or 'design')[:50]}: {', '.join(parts)} ({result.status})"


def _draw_history(axes: Axes, result: Result) -> None:
    counts = [line["element_count"] for line in result.history]
    values = np.array(counts if len(set(counts)) > 1 else [line["objective_db"] for line in result.history])
    missed = np.array([(line["excess_db"] or 0) > 0.001 for line in result.history])
    axes.plot(values, ".-" if len(values) < 80 else "-", linewidth=1)
    if missed.any():
        axes.plot(np.flatnonzero(missed), values[missed], "x", color="C3", markersize=4, label="misses a hard bound")
        axes.legend(fontsize="small", loc="upper right")
    axes.set(
        title="Convergence", xlabel="accepted step", ylabel="elements" if len(set(counts)) > 1 else "objective (dB)"
    )
    if np.ptp(values) < 1:
        axes.set_ylim(values.mean() - 0.75, values.mean() + 0.75)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.grid(alpha=0.3)


def _draw_weights(axes: Axes, result: Result) -> None:
    axes.plot(np.hypot(*result.positions[:, :2].T), np.abs(result.weights), ".")
    axes.set(title="Taper", xlabel="distance from the origin (λ)", ylabel="|weight|", ylim=(0, 1.05))
    axes.grid(alpha=0.3)
