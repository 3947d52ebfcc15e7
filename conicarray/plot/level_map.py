"""One beam's levels over a chart, with the edges of its mask and the points worth marking."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from conicarray.plot.charts import DirectionChart
from conicarray.plot.shown_beam import ShownBeam
from conicarray.support.arrays import Floats

MARKS = {"p": "^", "g": "o", "h": "o", "w": "o"}
_PER_LOBE = 3
# Elements times directions in one map, which is a second or two; and the directions that are held at once.
_MOST_WORK, _MOST_HELD = 5e8, 2e6

_Extent = tuple[float, float, float, float]


def draw_map(
    axes: Axes,
    colour_bar: Axes | None,
    beam: ShownBeam,
    chart: DirectionChart,
    mask: bool = True,
    floor_db: float | None = None,
    note: str = "",
) -> None:
    """Without a `colour_bar`, one is made. The `note` ends the title."""
    axes.set(xlim=chart.extent[:2], ylim=chart.extent[2:])
    image, floor_db = _LevelImage(axes, beam, chart), beam.floor_db if floor_db is None else floor_db
    top_db = float(np.nanmax(beam.levels_db(beam.peaks), initial=0.0))
    image.set_clim(floor_db, max(top_db, floor_db + 1))
    axes.add_image(image)
    image.set_clip_path(axes.patch)
    for arc in (arc for segment in beam.segments for arc in segment.region.arcs) if mask else ():
        edge = chart.places(arc.points(np.linspace(arc.start, arc.stop, 400)[1:-1]))
        # An edge may leave by one side of the chart and come back by the other.
        edge[1:][np.abs(np.diff(edge.real)) > (chart.extent[1] - chart.extent[0]) / 4] = np.nan
        axes.plot(edge.real, edge.imag, "-" if arc.sweep else ".", color="cyan", linewidth=0.7)
    for label, point in beam.marks.items():
        place = chart.places(np.array([point]))
        axes.plot(place.real, place.imag, MARKS[label[0]], color="lime", fillstyle="none", markersize=9, label=label)
    chart.frame(axes)
    title = beam.name, beam.component and f"{beam.component.capitalize()} field", note
    axes.set_title("\n".join(filter(None, title)), fontsize="medium", parse_math=False)
    axes.figure.colorbar(image, cax=colour_bar, ax=axes, label=beam.level_unit)


class _LevelImage(AxesImage):
    """It samples the pattern again whenever the view changes, so that zooming in shows the lobes and not the pixels."""

    def __init__(self, axes: Axes, beam: ShownBeam, chart: DirectionChart):
        super().__init__(axes, cmap="magma", origin="upper")
        self._whole = chart.extent
        self._sampler: Callable[[_Extent], Floats] | None = partial(_pixels, beam, chart)
        self._show(chart.extent)

    def __getstate__(self) -> dict[str, Any]:
        """A pickled figure keeps only the pixels, since a caller's own element pattern may not pickle."""
        return {**super().__getstate__(), "_sampler": None}  # type: ignore[dict-item]

    def draw(self, renderer: Any, *args: Any, **named: Any) -> None:
        assert self.axes is not None
        whole = self._whole
        view = *_within(whole[:2], self.axes.get_xlim()), *_within(whole[2:], self.axes.get_ylim())
        if view != tuple(self.get_extent()) and view[0] != view[1] and view[2] != view[3]:
            self._show(view)
        super().draw(renderer, *args, **named)

    def _show(self, extent: _Extent) -> None:
        if self._sampler is not None:
            self.set_data(self._sampler(extent))
            self.set_extent(extent)


def _within(whole: tuple[float, float], view: tuple[float, float]) -> tuple[float, float]:
    """The part of a range that is in view, in the order of the whole."""
    first, last = sorted(np.clip(view, min(whole), max(whole)).tolist(), reverse=whole[0] > whole[1])
    return first, last


def _pixels(beam: ShownBeam, chart: DirectionChart, extent: _Extent) -> Floats:
    """Rows from the top. Where lobes are narrower than pixels, a pixel shows the highest level in it."""
    (left, right, bottom, top), (columns, rows) = extent, chart.pixels
    wanted = np.ceil(_PER_LOBE * np.abs([right - left, bottom - top]) * chart.lobes / chart.pixels)
    affordable, folds = _MOST_WORK / (chart.sample_cost * columns * rows), wanted
    while folds.prod() > max(affordable, 1):
        folds = folds - (folds > 1) * np.ceil(folds / 10)
    across, down = folds.astype(int).tolist()
    x = left + (right - left) * (np.arange(columns * across) + 0.5) / (columns * across)
    y = top + (bottom - top) * (np.arange(rows * down) + 0.5) / (rows * down)
    step = across * max(int(_MOST_HELD / (across * len(y))), 1)
    strips = (chart.levels_db(x[first : first + step], y) for first in range(0, len(x), step))
    levels = np.concatenate([np.fmax.reduce(each.reshape(-1, across, rows, down), axis=(1, 3)) for each in strips])
    if wanted.max() > 1:  # Even the best sample may miss the top of a lobe, so the known peaks are added.
        places = chart.places(beam.peaks)
        column, row = columns * (places.real - left) / (right - left), rows * (places.imag - top) / (bottom - top)
        seen = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
        np.fmax.at(levels, (column[seen].astype(int), row[seen].astype(int)), beam.levels_db(beam.peaks[seen]))
    return levels.T
