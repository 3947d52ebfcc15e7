"""One beam's pattern: over the uv plane, and in cuts against the mask."""

import numpy as np
from matplotlib.axes import Axes

from conicarray.pattern.coverage import covered
from conicarray.pattern.field import Field
from conicarray.pattern.main_lobe import line_axis
from conicarray.pattern.scenario import Piece, Role
from conicarray.pattern.survey import Survey
from conicarray.support.arrays import Complexes, Floats

_MAP_SIDE = 330
_BOUNDS = {
    Role.MINIMISE: ("level reached", "black", "--"),
    Role.UPPER: ("max_db", "C3", "-"),
    Role.LOWER: ("min_db", "C2", "-"),
}


def draw_map(axes: Axes, colour_bar: Axes, found: Survey, beam: int, floor: float) -> None:
    field, steer, pieces, reference = _shown(found, beam)
    reach = _reach(pieces, steer)
    side = _MAP_SIDE if field.separable else _MAP_SIDE // 2
    axis = np.linspace(-reach, reach, int(np.clip(6 * reach * field.diameter, side, 3 * side)))
    points = axis[:, None] + 1j * axis
    levels = _db(field.magnitude_on_grid(axis, axis, steer, found.scenario.channel) / reference)
    levels[(np.abs(points) > 1) | ~covered(field.radiators, points)] = np.nan
    image = axes.imshow(
        levels.T, origin="lower", extent=(-reach, reach, -reach, reach), vmin=floor, vmax=0, cmap="magma"
    )
    for arc in {arc for piece in pieces for arc in piece.region.arcs}:
        t = np.linspace(arc.start, arc.stop, 100)
        edge = arc.center + arc.a * np.cos(t) + arc.b * np.sin(t)
        axes.plot(edge.real, edge.imag, color="cyan", linewidth=0.7, scalex=False, scaley=False)
    which = f" of beam {beam + 1}, the worst of {len(found.references)}" * (len(found.references) > 1)
    axes.set(title=f"Pattern{which}", xlabel="u", ylabel="v")
    axes.figure.colorbar(image, cax=colour_bar, label="dB")


def draw_cuts(axes: Axes, found: Survey, beam: int, floor: float) -> None:
    """Through the beam along u and v. The mask is drawn for the first cut."""
    field, steer, pieces, reference = _shown(found, beam)
    reach = _reach(pieces, steer)
    along = np.linspace(-reach, reach, int(np.clip(40 * reach * field.diameter, 1500, 20_000)))
    axis = line_axis(field)
    cuts = {"u": along + 1j * steer.imag * (not found.scenario.in_cut), "v": steer.real + 1j * along}
    if found.scenario.in_cut or (axis is not None and not axis.imag):
        del cuts["v"]
    top = 0.0
    for (name, points), alpha in zip(cuts.items(), (1.0, 0.6), strict=False):
        visible = np.abs(points) <= 1
        levels = _db(field.magnitude(points[visible], steer, found.scenario.channel) / reference)
        levels[~covered(field.radiators, points[visible])] = np.nan
        axes.plot(along[visible], levels, linewidth=1, alpha=alpha, label=f"along {name}")
        top = np.nanmax(levels, initial=top)
    for role, (label, colour, style) in _BOUNDS.items():
        bound = _bound(found, [piece for piece in pieces if piece.role == role], cuts["u"])
        if np.isfinite(bound).any():
            axes.plot(along, bound, style, color=colour, linewidth=1.2, label=label)
    axes.set(
        title="Cuts through the beam",
        xlabel=" or ".join(cuts),
        ylabel="dB",
        xlim=(-reach, reach),
        ylim=(floor, top + 3),
    )
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small", loc="upper left" if steer.real > 0 else "upper right")


def _shown(found: Survey, beam: int) -> tuple[Field, complex, list[Piece], float]:
    scenario = found.scenario
    pieces = [piece for piece in scenario.pieces if piece.beam == beam and piece.channel == scenario.channel]
    frequency, number = divmod(beam, len(scenario.beams))
    reference = found.references[pieces[0].reference if pieces else beam]
    return found.fields[frequency], scenario.beams[number], pieces, float(reference)


def _reach(pieces: list[Piece], steer: complex) -> float:
    """Zoom in on a narrow field of view."""
    farthest = max((float(np.abs(piece.region.corners).max()) for piece in pieces), default=1.0)
    return min(1.15 * max(farthest, abs(steer), 1e-3), 1.0)


def _bound(found: Survey, pieces: list[Piece], points: Complexes) -> Floats:
    bound = np.full(len(points), np.nan)
    for piece in pieces:
        level = piece.level * piece.slope(points) * ((found.peak or 1.0) if piece.role == Role.MINIMISE else 1.0)
        tighter = np.fmax if piece.role == Role.LOWER else np.fmin
        bound = tighter(bound, np.where(piece.region.contains(points), _db(level), np.nan))
    return bound


def _db(ratios: Floats) -> Floats:
    return 20 * np.log10(np.maximum(ratios, 1e-15))
