"""The lines of one cut: the pattern, and the mask along it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from conicarray.pattern.directions import angles_between
from conicarray.pattern.scenario import Role
from conicarray.plot.cuts import Cut
from conicarray.plot.shown_beam import ShownBeam
from conicarray.support.arrays import Floats

# For each kind of bound: its label, colour and style.
BOUNDS = {
    Role.MINIMISE: ("level reached", "black", "--"),
    Role.UPPER: ("max_db", "C3", "-"),
    Role.LOWER: ("min_db", "C2", "-"),
}
# With so many samples across the narrowest lobe, none is drawn more than 0.03 dB too low.
_PER_LOBE = 20
_FEWEST_SAMPLES, _MOST_SAMPLES, _MOST_DRAWN = 1501, 4_000_001, 40_001
# Elements times directions in one cut: a few seconds.
_MOST_WORK = 1e9


def draw_levels(axes: Axes, beam: ShownBeam, cut: Cut, floor_db: float = -np.inf, **style: Any) -> Line2D:
    """Levels below `floor_db` are drawn at it."""
    affordable = np.clip(_MOST_WORK // beam.field.sample_cost, _MOST_DRAWN, _MOST_SAMPLES)
    places = _places(beam, cut, int(affordable))
    # The known peaks are sampled exactly, however narrow they are.
    places = np.union1d(places, np.clip(cut.place(beam.peaks), cut.start, cut.stop))
    levels = beam.levels_db(cut.directions(places))
    kept = _extremes(levels)
    return axes.plot(_on(axes, places[kept]), np.maximum(levels[kept], floor_db), **style)[0]


def draw_bounds(
    axes: Axes, beam: ShownBeam, cut: Cut, bounds: dict[Role, tuple[str, Any, str]] = BOUNDS
) -> list[Line2D]:
    """A label that the axes already have is not given again."""
    places, lines = _places(beam, cut, _MOST_DRAWN), []
    points = cut.directions(places)
    for role, (label, colour, style) in bounds.items():
        if np.isfinite(bound := beam.bound_db(role, points)).sum() > 2:
            label = "_" * any(line.get_label() == label for line in axes.lines) + label
            lines += axes.plot(_on(axes, places), bound, style, color=colour, linewidth=1.2, label=label)
        for region in (segment.region for segment in beam.segments if segment.role == role):
            # A single direction falls between the samples.
            spot = region.corners[:1]
            if region.low == region.high and angles_between(cut.directions(cut.place(spot)), spot) < 1e-6:
                mark = "^" if role == Role.LOWER else "v"
                lines += axes.plot(_on(axes, cut.place(spot)), beam.bound_db(role, spot), mark, color=colour)
    return lines


def coloured_bounds(colour: Any) -> dict[Role, tuple[str, Any, str]]:
    """`BOUNDS` for a mask that must be told from others on the same axes."""
    return {role: (BOUNDS[role][0], colour, style) for role, style in zip(BOUNDS, ("--", "-", "-."), strict=True)}


def highest_db(lines: Iterable[Line2D]) -> float:
    """At least 0 dB."""
    return max((float(np.nanmax(line.get_ydata(), initial=0.0)) for line in lines), default=0.0)


def _places(beam: ShownBeam, cut: Cut, most: int) -> Floats:
    count = np.clip(_PER_LOBE * cut.length * beam.field.diameter, _FEWEST_SAMPLES, most)
    return np.linspace(cut.start, cut.stop, int(count) | 1)


def _extremes(levels: Floats) -> np.ndarray:
    """Which samples to draw. Of more than a line can take, the highest and the lowest of each short run."""
    if len(levels) <= 2 * _MOST_DRAWN:
        return np.arange(len(levels))
    size = -(-2 * len(levels) // _MOST_DRAWN)
    runs = np.nan_to_num(np.pad(levels, (0, -len(levels) % size), "edge"), nan=-np.inf).reshape(-1, size)
    firsts = size * np.arange(len(runs))
    return np.union1d(firsts + runs.argmax(axis=1), firsts + runs.argmin(axis=1))


def _on(axes: Axes, places: Floats) -> Floats:
    return np.radians(places) if axes.name == "polar" else places
