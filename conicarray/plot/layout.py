"""The elements, to scale, with the limits that hold them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon, Rectangle
from matplotlib.transforms import Affine2D

from conicarray.geometry.spacing import tightest_gap
from conicarray.model.spec import Limits
from conicarray.plot.shown_layout import ShownLayout
from conicarray.support.arrays import Floats

_TYPE_COLOURS = ("black", "C3", "C1", "C6", "C9", "C5")
# With more elements, their outlines would hide their colours.
_MOST_OUTLINED, _MOST_STEMS = 3000, 100


def draw_layout(axes: Axes, colour_bar: Axes | None, layout: ShownLayout) -> None:
    """An aperture is drawn at its size; any other element as a dot. Without a `colour_bar`, one is made."""
    design, spec, scale = layout.design, layout.spec, layout.wavelength
    plane, sizes = design.plane, np.abs(layout.weights)
    if (line := layout.along_line()) is not None:
        _draw_line(axes, colour_bar, layout, *line)
        return
    span = max(np.ptp(plane.real), np.ptp(plane.imag), 1.0)
    least = tightest_gap(design.positions, np.zeros(len(design)), 0.0)[0]
    dot = float(np.clip(0.35 * least, span / 250, span / 50))
    radii = np.array([element.radius or dot for element in spec.elements])[design.kinds]
    widths, centres = 2 * scale * radii, scale * design.positions[:, :2]
    discs = EllipseCollection(widths, widths, 0, units="xy", offsets=centres, offset_transform=axes.transData)
    discs.set(array=sizes, norm=Normalize(0, 1), edgecolor=type_colours(design.kinds))
    discs.set_linewidth(0.9 if len(spec.elements) > 1 else 0.3 * (len(design) <= _MOST_OUTLINED))
    axes.add_collection(discs, autolim=False)
    # An outline is shown whole, unless the layout would be lost in it.
    shown = np.append(plane, [complex(*corner) for corner in spec.limits.outline or ()])
    shown = shown if max(np.ptp(shown.real), np.ptp(shown.imag)) < 4 * span else plane
    middle = scale * complex(shown.real.min() + shown.real.max(), shown.imag.min() + shown.imag.max()) / 2
    half = scale * (0.54 * max(span, np.ptp(shown.real), np.ptp(shown.imag)) + radii.max())
    axes.set(xlim=(middle.real - half, middle.real + half), ylim=(middle.imag - half, middle.imag + half))
    axes.set(xlabel=f"x ({layout.unit})", ylabel=f"y ({layout.unit})", aspect="equal")
    _draw_limits(axes, spec.limits, scale)
    if design.subarrays is not None:
        from conicarray.plot.subarrays import draw_subarrays  # It brings slow parts of SciPy.

        draw_subarrays(axes, plane, design.subarrays, scale)
    axes.figure.colorbar(discs, cax=colour_bar, ax=axes, label="|weight|")
    name_layout(axes, layout)


def name_layout(axes: Axes, layout: ShownLayout, title: str = "Layout") -> None:
    """The title, and a legend if there are several types of element."""
    if layout.owner:
        title = f"Layout, with the weights of {layout.owner}"
    axes.set_title(title, fontsize="large" if title == "Layout" else "medium", parse_math=False)
    if len(names := layout.spec.element_names) > 1:
        colours = type_colours(range(len(names)))
        marks = [Line2D([], [], marker="o", linestyle="", color=colour, fillstyle="none") for colour in colours]
        labels = [f"{np.sum(layout.design.kinds == kind)} {name[:20]}" for kind, name in enumerate(names)]
        for text in axes.legend(marks, labels, fontsize="x-small", loc="upper right").get_texts():
            text.set_parse_math(False)


def type_colours(kinds: Iterable[int]) -> list[str]:
    return [_TYPE_COLOURS[kind % len(_TYPE_COLOURS)] for kind in kinds]


def _draw_line(axes: Axes, colour_bar: Axes | None, layout: ShownLayout, name: str, places: Floats) -> None:
    design = layout.design
    x, sizes, phases_deg = layout.wavelength * places, np.abs(layout.weights), np.angle(layout.weights, deg=True)
    few = len(x) <= _MOST_STEMS
    axes.vlines(x, 0, sizes, color="0.6", linewidth=0.8 if few else 80 / len(x))
    heads = axes.scatter(x, sizes, 36 if few else 9, phases_deg, cmap="twilight_shifted", vmin=-180, vmax=180, zorder=3)
    heads.set(edgecolor="black", linewidth=1.0 if few else 0.2)
    axes.set(xlabel=f"{name} ({layout.unit})", ylabel="|weight|", ylim=(0, 1.05))
    axes.figure.colorbar(heads, cax=colour_bar, ax=axes, label="phase (deg)", ticks=range(-180, 181, 90))
    if design.subarrays is not None:
        from conicarray.plot.subarrays import draw_line_subarrays

        draw_line_subarrays(axes, x, sizes, design.subarrays)
    name_layout(axes, layout)


def _draw_limits(axes: Axes, limits: Limits, scale: float) -> None:
    """`limits` are in wavelengths, each of which is `scale` long on the axes."""
    scaled = Affine2D().scale(scale) + axes.transData
    fence: dict[str, Any] = {
        "fill": False,
        "linestyle": "--",
        "linewidth": 0.8,
        "edgecolor": "0.5",
        "transform": scaled,
    }
    barred: dict[str, Any] = {"facecolor": "0.85", "edgecolor": "0.5", "zorder": 0, "transform": scaled}
    if limits.max_radius is not None:
        axes.add_patch(Circle((0, 0), limits.max_radius, **fence))
    if limits.box is not None:
        axes.add_patch(Rectangle((-limits.box[0] / 2, -limits.box[1] / 2), *limits.box, **fence))
    if limits.outline is not None:
        axes.add_patch(Polygon(np.array(limits.outline), **fence))
    for boundary in limits.boundaries or ():
        x, y = np.meshgrid(np.linspace(*axes.get_xlim(), 200), np.linspace(*axes.get_ylim(), 200))
        gaps = np.reshape(boundary.clearance(x.ravel() / scale, y.ravel() / scale), x.shape)
        axes.contourf(x, y, gaps, [-np.inf, 0], colors="0.85", zorder=0)
    for area in limits.keep_out:
        if area.polygon is not None:
            axes.add_patch(Polygon(np.add(area.center, area.polygon), **barred))
        elif area.box is None:
            axes.add_patch(Circle(area.center, area.radius or 0.0, **barred))
        else:
            corner = area.center[0] - area.box[0] / 2, area.center[1] - area.box[1] / 2
            axes.add_patch(Rectangle(corner, *area.box, **barred))
