"""A layout that is not flat, with the way that each element faces: in three dimensions, or seen along one axis."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from conicarray.plot.layout import name_layout, type_colours
from conicarray.plot.shown_layout import ShownLayout

_MOST_ARROWS = 600


def draw_solid_layout(axes: Any, colour_bar: Axes | None, layout: ShownLayout) -> None:
    """Seen from near the beam's azimuth; flat axes show the two widest sides. Lines join each subarray."""
    design, in_depth = layout.design, axes.name == "3d"
    spans = np.ptp(design.positions, axis=0)
    sides = [0, 1, 2] if in_depth else sorted(np.argsort(-spans, kind="stable")[:2].tolist())
    positions, span = layout.wavelength * design.positions[:, sides], layout.wavelength * max(float(spans.max()), 1.0)
    size, flat = float(np.clip(4000 / len(design), 2, 50)), {"depthshade": False} if in_depth else {}
    dots = axes.scatter(*positions.T, c=np.abs(layout.weights), s=size, vmin=0, vmax=1, linewidth=0.5, **flat)
    dots.set_edgecolor(type_colours(design.kinds))
    if design.normals is not None:
        some = np.random.default_rng(0).permutation(len(design))[:_MOST_ARROWS]
        to_scale = {"linewidth": 0.6} if in_depth else {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.003}
        axes.quiver(*positions[some].T, *(span / 12 * design.normals[some][:, sides]).T, color="0.45", **to_scale)
    if design.subarrays is not None:
        centres = layout.wavelength * design.subarray_centres[:, sides]
        spokes = np.stack([positions, centres, np.nan * positions], axis=1).reshape(-1, len(sides))
        axes.plot(*spokes.T, color="C3", linewidth=0.8)
    middles, half = (positions.min(axis=0) + positions.max(axis=0)) / 2, (0.58 if in_depth else 0.62) * span
    for name, side, middle in zip("xyz", sides, middles, strict=False):
        axes.set(**{f"{name}lim": (middle - half, middle + half), f"{name}label": f"{'xyz'[side]} ({layout.unit})"})
        getattr(axes, f"{name}axis").set_major_locator(MaxNLocator(4))
    if in_depth:
        axes.set_box_aspect((1, 1, 1), zoom=0.9)
        axes.view_init(25, layout.figures["phi_deg"] - 40)
    else:
        axes.set_aspect("equal")
    axes.figure.colorbar(dots, cax=colour_bar, ax=axes, label="|weight|", pad=0.12 if in_depth else 0.05)
    name_layout(axes, layout, "Layout" + ", with the elements' normals" * (design.normals is not None))
