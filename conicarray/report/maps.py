"""A beam's pattern in two dimensions. Each cell holds the highest of its samples, and which sample that was."""

import math
from typing import Any, NamedTuple

import numpy as np

from conicarray.plot.shown_beam import ShownBeam
from conicarray.report.charts import Chart, chart_about
from conicarray.report.packing import packed
from conicarray.report.samples import landmarks, sampled
from conicarray.support.arrays import Floats, Ints

# Across the narrowest lobe that the aperture can form. Between such samples, a peak hides less than 0.2 dB each way.
_SAMPLES_A_LOBE = 8
_ENOUGH_A_LOBE = 4
_STRIP_SAMPLES = 1 << 19
# An aperture of more wavelengths than this also gets a map of so many lobes each way from the beam.
_WIDE, _NEAR_LOBES = 40, 12
# A sample costs as much as this many terms of a direct sum, before its own.
_OVERHEAD = 100


class Detail(NamedTuple):
    """A map in uv is `cells` wide, which is odd. It may cost as much as `work` terms of a direct sum."""

    cells: int
    work: float


class _Side(NamedTuple):
    """So many `cells`, whose centres run from `first` to `last`, each with an odd `fold` of samples."""

    first: float
    last: float
    cells: int
    fold: int = 1

    @property
    def step(self) -> float:
        return (self.last - self.first) / (self.cells - 1)

    def samples(self) -> Floats:
        return self.first + (np.arange(self.cells * self.fold) - self.fold // 2) * (self.step / self.fold)

    def cell_of(self, places: Floats) -> Ints:
        return np.rint((places - self.first) / self.step).astype(np.int64)


def pattern_maps(beam: ShownBeam, detail: Detail) -> list[dict[str, Any]]:
    """The first shows every direction. A second looks closer, if the first cannot show what matters."""
    field, chart = beam.field, chart_about(beam.steer, beam.field.spherical)
    if chart.sphere:
        rows, lobes_a_degree = 181 if detail.cells > 201 else 121, math.radians(field.diameter)
        sides = _Side(chart.middle_deg - 180, chart.middle_deg + 180, 2 * rows - 1), _Side(0, 180, rows)
        return [_map(beam, "The whole sphere", chart, sides, (lobes_a_degree, lobes_a_degree), detail.work)]
    windows = {"All visible space": (0j, 1.0)}
    if beam.narrow_reach is not None:
        windows["The masked field of view"] = 0j, beam.narrow_reach
    elif field.diameter > _WIDE:
        windows["Close to the beam"] = beam.steer, _NEAR_LOBES / field.diameter
    maps = []
    for title, (middle, reach) in windows.items():
        u, v = (_Side(at - reach, at + reach, detail.cells if reach == 1 else 201) for at in (middle.real, middle.imag))
        maps.append(_map(beam, title, chart, (u, v), field.extents, detail.work))
    return maps


def _map(
    beam: ShownBeam, title: str, chart: Chart, sides: tuple[_Side, _Side], lobes: tuple[float, float], work: float
) -> dict[str, Any]:
    """`lobes` is how many of the narrowest lobes fit in one unit of each coordinate."""
    x, y = _folded(sides, lobes, work / (beam.field.sample_cost + _OVERHEAD))
    levels, picks = _pooled(beam, chart, x, y)
    xs = x.samples()[np.arange(x.cells) * x.fold + picks % x.fold]
    ys = y.samples()[np.arange(y.cells)[:, None] * y.fold + picks // x.fold]
    points, exact, marked = chart.points(xs, ys), {}, landmarks(beam)
    for point, level, at_x, at_y in zip(marked, beam.levels_db(marked), *chart.places(marked), strict=True):
        row, column = int(y.cell_of(at_y)), int(x.cell_of(at_x))
        if 0 <= row < y.cells and 0 <= column < x.cells and np.isfinite(level) and not levels[row, column] >= level:
            levels[row, column], points[row, column] = level, point
            exact[row * x.cells + column] = at_x, at_y
    resolved = all(side.fold >= _ENOUGH_A_LOBE * side.step * count for side, count in zip((x, y), lobes, strict=True))
    return {
        "title": title,
        "sphere": chart.sphere,
        "x": x._asdict(),
        "y": y._asdict(),
        "picks": packed(picks),
        "exact": exact,
        "caption": _caption(x.fold, y.fold, resolved),
        "edges": _edges(beam, chart),
        "marks": [
            {"name": label.partition(",")[0], "at": np.ravel(chart.places(np.array([point]))).tolist()}
            for label, point in beam.marks.items()
        ],
        **sampled(beam, points.ravel(), levels),
    }


def _folded(sides: tuple[_Side, _Side], lobes: tuple[float, float], most_samples: float) -> tuple[_Side, _Side]:
    folds = [math.ceil(_SAMPLES_A_LOBE * side.step * count) | 1 for side, count in zip(sides, lobes, strict=True)]
    while max(folds) > 1 and math.prod(folds) * sides[0].cells * sides[1].cells > most_samples:
        folds[folds.index(max(folds))] -= 2
    return sides[0]._replace(fold=folds[0]), sides[1]._replace(fold=folds[1])


def _pooled(beam: ShownBeam, chart: Chart, x: _Side, y: _Side) -> tuple[Floats, Ints]:
    """Shaped (y, x): each cell's highest level, and that sample's number within the cell, with x varying fastest."""
    xs, ys, levels, picks = x.samples(), y.samples(), [], []
    if not chart.sphere:
        beam.field.prepare(complex(xs[0], ys[0]), complex(xs[-1], ys[-1]), beam.steer, len(xs) * len(ys))
    height = y.fold * max(_STRIP_SAMPLES // (len(xs) * y.fold), 1)
    for start in range(0, len(ys), height):
        strip = beam.levels_db(chart.points(xs, ys[start : start + height, None]))
        cells = strip.reshape(-1, y.fold, x.cells, x.fold).swapaxes(1, 2).reshape(-1, x.cells, y.fold * x.fold)
        picks.append(np.nan_to_num(cells, nan=-np.inf).argmax(axis=2))
        levels.append(np.take_along_axis(cells, picks[-1][..., None], axis=2)[..., 0])
    return np.concatenate(levels), np.concatenate(picks)


def _caption(x_fold: int, y_fold: int, resolved: bool) -> str:
    pooling = f"Each cell shows the highest of {x_fold} × {y_fold} samples, and the read-out gives that sample."
    text = pooling if x_fold * y_fold > 1 else "Each cell is one sample."
    warning = " The lobes are narrower than these samples can follow, so peaks may be higher than the map shows."
    return text if resolved else text + warning


def _edges(beam: ShownBeam, chart: Chart) -> dict[str, Any]:
    """The outlines of the mask's regions, as one line with gaps."""
    lines = [np.zeros((2, 0))]
    for arc in (arc for segment in beam.segments for arc in segment.region.arcs):
        # At a pole, where an arc may end, φ is arbitrary.
        along = np.linspace(arc.start, arc.stop, 400)[1:-1] if chart.sphere else np.linspace(arc.start, arc.stop, 120)
        line = np.array(chart.places(arc.points(along)))
        line[:, 1:][:, np.abs(np.diff(line[0])) > 90] = np.nan
        lines += [line, np.full((2, 1), np.nan)]
    return dict(zip("xy", (packed(row, 2 if chart.sphere else 5) for row in np.hstack(lines)), strict=True))
