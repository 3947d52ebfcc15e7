"""The cuts of design.png for an array on the sphere: along θ and along φ, against the mask."""

import numpy as np
from matplotlib.axes import Axes

from conicarray.plot.cut_lines import draw_bounds, draw_levels
from conicarray.plot.cuts import Cut, azimuth_cut, beam_angles, elevation_cut, is_at_pole
from conicarray.plot.shown_beam import ShownBeam


def draw_sphere_cuts(along_theta: Axes, along_phi: Axes, beam: ShownBeam) -> None:
    """Round the great circle through the poles, and round the beam's cone; for a beam at a pole, two great circles."""
    theta, phi = beam_angles(beam)
    _draw_cut(along_theta, beam, elevation_cut(phi, in_degrees=True, whole=True))
    across = elevation_cut(phi + 90, in_degrees=True, whole=True) if is_at_pole(theta) else azimuth_cut(theta, phi)
    _draw_cut(along_phi, beam, across)
    along_theta.set_ylabel(beam.level_unit)


def _draw_cut(axes: Axes, beam: ShownBeam, cut: Cut) -> None:
    top = np.nanmax(draw_levels(axes, beam, cut, linewidth=1).get_ydata(), initial=0.0)
    draw_bounds(axes, beam, cut)
    axes.set(xlabel=cut.axis, xticks=range(-360, 361, 90), xlim=(cut.start, cut.stop))
    axes.set_ylim(beam.floor_db, top + 0.2 * (top - beam.floor_db))
    axes.set_title(f"{'Round the z axis' if cut.level else 'Through the poles'}, at {cut.name}", fontsize="medium")
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[1]:
        axes.legend(fontsize="x-small", loc="upper center", ncols=3)
