"""The cuts of design.png for an array that faces up: along u and v, against the mask."""

import numpy as np
from matplotlib.axes import Axes

from conicarray.pattern.main_lobe import line_axis
from conicarray.plot.cut_lines import draw_bounds, draw_levels
from conicarray.plot.cuts import Cut, straight_cut
from conicarray.plot.level_map import MARKS
from conicarray.plot.shown_beam import ShownBeam

_OTHER_COLOURS = ("0.45", "C6", "C8")
_TICKS_DEG = (-60, -45, -30, -15, 0, 15, 30, 45, 60)


def draw_cuts(axes: Axes, beam: ShownBeam, reach: float = 1.0) -> None:
    """Through the beam along u and v, any marked lobe that those miss, and other beams. The mask is the first's."""
    cuts, top = _cuts(beam, reach), 0.0
    for (name, cut), alpha in zip(cuts.items(), (1.0, 0.6, 0.45), strict=False):
        line = draw_levels(
            axes, beam, cut, linewidth=1, alpha=alpha, label=_text(beam.title, name) if beam.others else name
        )
        top = np.nanmax(line.get_ydata(), initial=top)
    for other, colour in zip(beam.others, _OTHER_COLOURS, strict=False):
        name, cut = next(iter(_cuts(other, reach).items()))
        line = draw_levels(axes, other, cut, color=colour, linewidth=0.8, zorder=1.5, label=_text(other.title, name))
        top = np.nanmax(line.get_ydata(), initial=top)
    on_v = "along v" in cuts or any(other.along_v for other in beam.others)
    draw_bounds(axes, beam, next(iter(cuts.values())))
    for label, point in beam.marks.items() if reach == 1 else ():
        by_v = (
            "along v" in cuts
            and _is_on(point.real, beam.steer.real, beam)
            and not _is_on(point.imag, _height(beam), beam)
        )
        level = beam.levels_db(np.array([point]))
        axes.plot(
            point.imag if by_v else point.real,
            level,
            MARKS[label[0]],
            color="C4",
            fillstyle="none",
            label=label,
            clip_on=False,
        )
    axes.set(xlabel="u or v" if on_v else "u", ylabel=beam.level_unit, xlim=(-reach, reach))
    axes.set_ylim(
        beam.floor_db, top + (0.34 if beam.others else 0.3 if beam.narrow_reach else 0.22) * (top - beam.floor_db)
    )
    axes.set_title("Cuts through the beam" if reach == 1 else "The masked field of view")
    axes.grid(alpha=0.3)
    if reach == 1 and beam.narrow_reach is not None:
        axes.set_xticks(np.linspace(-1, 1, 5))
    if reach == 1:
        narrow = beam.narrow_reach is not None
        size, columns = ("xx-small", 2) if narrow else ("x-small", 3 if beam.others else 4)
        for text in axes.legend(fontsize=size, loc="upper center", ncols=columns).get_texts():
            text.set_parse_math(False)
    if reach == 1 and len(cuts) == 1 and not on_v and not _height(beam):
        angles = axes.secondary_xaxis("top")
        angles.set_ticks(np.sin(np.radians(_TICKS_DEG)), [f"{tick}°".replace("-", "−") for tick in _TICKS_DEG])


def _cuts(beam: ShownBeam, reach: float) -> dict[str, Cut]:
    steer, axis, height = beam.steer, line_axis(beam.field), _height(beam)
    cuts = {"along u": straight_cut(1j * height, 1, reach)}
    if not beam.in_cut and (axis is None or axis.imag):
        across = {"along v": straight_cut(steer.real, 1j, reach)}
        cuts = across | cuts if beam.along_v else cuts | across
    for point in list(beam.marks.values())[-1:] if reach == 1 else ():
        if not _is_on(point.imag, height, beam) and not ("along v" in cuts and _is_on(point.real, steer.real, beam)):
            cuts[f"along u at v = {point.imag:.2f}"] = straight_cut(1j * point.imag, 1, reach)
    return cuts


def _height(beam: ShownBeam) -> float:
    """The v of the cut along u."""
    return 0.0 if beam.in_cut or abs(beam.steer.imag) < 1e-9 else beam.steer.imag


def _text(title: str, cut: str) -> str:
    """The user's word comes last, since a legend drops a label that begins with an underscore."""
    return f"{cut}: {title}"


def _is_on(coordinate: float, cut: float, beam: ShownBeam) -> bool:
    return abs(coordinate - cut) * beam.field.diameter < 0.05
