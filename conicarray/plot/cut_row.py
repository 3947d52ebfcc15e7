"""A row of design.png's cuts. Each cut has a panel of its own, so that the mask in a panel is that cut's."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from conicarray.plot.chosen_cuts import ChartCut, chosen_cuts
from conicarray.plot.cut_lines import BOUNDS, coloured_bounds, draw_bounds, draw_levels, highest_db
from conicarray.plot.legends import fitted_legend
from conicarray.plot.level_map import MARKS
from conicarray.plot.shown_beam import ShownBeam

_COLOURS = ("C0", "C1", "0.45", "C6")
_TICKS_DEG = (-60, -45, -30, -15, 0, 15, 30, 45, 60)
# The gap between panels is a share of the figure's width. The legend hangs below the labels of the panels.
_GAP, _LEGEND_DROP_INCHES = 0.034, 0.42


def draw_cut_row(figure: Figure, place: tuple[float, float, float, float], beam: ShownBeam, reach: float = 1.0) -> None:
    """`place` is the left, bottom, width and height of the panels. In uv, they go as far from broadside as `reach`."""
    cuts = [cut for cut in chosen_cuts(beam) if reach == 1 or abs(cut.fixed) < reach]
    left, bottom, width, height = place
    step = (width + _GAP) / len(cuts)
    panels = [figure.add_axes((left + step * number, bottom, step - _GAP, height)) for number in range(len(cuts))]
    for axes, cut in zip(panels, cuts, strict=True):
        _draw_curve(axes, beam, cut, reach, _COLOURS[0], _title(beam) if beam.others else "_")
        _draw_marks(axes, beam, cut, reach)
        _frame(axes, beam, cut, reach)
    for other, colour in zip(beam.others, _COLOURS[1:], strict=False):
        cut = chosen_cuts(other)[0]
        for number in [number for number, own in enumerate(cuts) if own.along_x == cut.along_x][:1]:
            elsewhere = f" at {cut.path(other).name}" * (abs(cut.fixed - cuts[number].fixed) > 1e-9)
            _draw_curve(panels[number], other, cut, reach, colour, _title(other, elsewhere), zorder=1.5)
    floor = min(each.floor_db for each in (beam, *beam.others))
    top = highest_db(line for axes in panels for line in axes.lines)
    for axes in panels:
        axes.set_ylim(floor, top + 0.06 * (top - floor))
        axes.tick_params(labelleft=axes is panels[0])
    unit = beam.level_unit
    panels[0].set_ylabel(f"{beam.component} field\n({unit})" if beam.component else unit)
    if len(cuts) == 1 and reach == 1 and not beam.field.spherical and not cuts[0].fixed:
        angles = panels[0].secondary_xaxis("top")
        angles.set_ticks(np.sin(np.radians(_TICKS_DEG)), [f"{tick}°".replace("-", "−") for tick in _TICKS_DEG])
    _draw_legend(
        figure,
        panels,
        bool(beam.others),
        (left + width / 2, bottom - _LEGEND_DROP_INCHES / figure.get_figheight()),
        width,
    )


def _draw_curve(
    axes: Axes, beam: ShownBeam, cut: ChartCut, reach: float, colour: str, label: str, **style: Any
) -> None:
    """Where beams share a panel, each one's mask takes its colour."""
    path = cut.path(beam, reach)
    draw_levels(axes, beam, path, color=colour, linewidth=1, label=label, **style)
    draw_bounds(axes, beam, path, coloured_bounds(colour) if beam.others else BOUNDS)


def _title(beam: ShownBeam, where: str = "") -> str:
    """The user's word comes last, since a label that begins with an underscore is left out."""
    return f"level{where}: {beam.title}"


def _draw_marks(axes: Axes, beam: ShownBeam, cut: ChartCut, reach: float) -> None:
    for label, point in beam.marks.items():
        points = np.array([point])
        place = cut.path(beam).place(points)
        if cut.holds(beam, point) and (reach == 1 or abs(place.item()) <= reach):
            style: dict[str, Any] = {"color": "C4", "fillstyle": "none", "label": label, "clip_on": False}
            axes.plot(place, beam.levels_db(points), MARKS[label[0]], **style)


def _frame(axes: Axes, beam: ShownBeam, cut: ChartCut, reach: float) -> None:
    path, wide = cut.path(beam, reach), axes.get_position().width > 0.5
    if beam.field.spherical:
        title = f"{'Round the z axis' if cut.along_x else 'Through the poles'} at {path.name}"
        axes.set_xticks(range(-360, 451, 45 if wide else 90)[1:])
    else:
        title = f"Cut along {path.axis} at {'v' if cut.along_x else 'u'} = {cut.fixed:z.3g}".replace("-", "−")
        axes.xaxis.set_major_locator(MaxNLocator(8 if wide else 4, steps=[1, 2, 2.5, 5, 10]))
    about = f"through {cut.through}" + ", in the masked field of view" * (reach < 1)
    axes.set_title(title + (", " if wide else ",\n") + about, fontsize="medium" if wide else "small")
    axes.set(xlabel=path.axis, xlim=(path.start, path.stop))
    axes.tick_params(labelsize="small")
    axes.grid(alpha=0.3)


def _draw_legend(
    figure: Figure, panels: list[Axes], coloured: bool, top_middle: tuple[float, float], width: float
) -> None:
    lines = {str(line.get_label()): line for axes in panels for line in axes.lines}
    for label, _, _ in BOUNDS.values() if coloured else ():
        if (bound := lines.pop(label, None)) is not None:
            style = bound.get_linestyle()
            lines[f"{label}, in its beam's colour"] = Line2D([], [], color="black", linestyle=style, linewidth=1.2)
    labels = [label for label in lines if not label.startswith("_")]
    if labels:
        handles = [lines[label] for label in labels]
        make = partial(figure.legend, handles=handles, loc="upper center", bbox_to_anchor=top_middle, frameon=False)
        for text in fitted_legend(make, labels, 1.1 * width * figure.get_figwidth(), 5).get_texts():
            text.set_parse_math(False)
