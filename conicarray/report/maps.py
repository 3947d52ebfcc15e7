"""A beam's pattern in two dimensions. Each cell holds the highest of its samples, and which sample that was."""

import math
from typing import Any, NamedTuple

import numpy as np

from conicarray.plot.charts import DirectionChart
from conicarray.plot.shown_beam import ShownBeam
from conicarray.report.packing import packed
from conicarray.report.samples import chart_of, directions_at, landmarks, sampled
from conicarray.support.arrays import Floats, Ints

# Across the narrowest lobe that the aperture can form. Between such samples, a peak hides less than 0.2 dB each way.
_SAMPLES_A_LOBE = 8
_ENOUGH_A_LOBE = 4
_STRIP_SAMPLES = 1 << 19
# An aperture of more wavelengths than this also gets a map of so many lobes each way from the beam.
_WIDE, _NEAR_LOBES = 40, 12
# A sample costs as much as this many terms of a direct sum, before its own.
_OVERHEAD = 100
_GAP = complex(math.nan, math.nan)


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

    def cell_of(self, place: float) -> int:
        return round((place - self.first) / self.step)


def pattern_maps(beam: ShownBeam, detail: Detail) -> list[dict[str, Any]]:
    """The first shows every direction. A second looks closer, if the first cannot show what matters."""
    field, chart = beam.field, chart_of(beam)
    if field.spherical:
        rows = 181 if detail.cells > 201 else 121
        sides = _Side(chart.extent[0], chart.extent[1], 2 * rows - 1), _Side(0, 180, rows)
        return [_map(beam, "The whole sphere", chart, sides, detail.work)]
    windows = {"All visible space": (0j, 1.0)}
    if beam.narrow_reach is not None:
        windows["The masked field of view"] = 0j, beam.narrow_reach
    elif field.diameter > _WIDE:
        windows["Close to the beam"] = beam.steer, _NEAR_LOBES / field.diameter
    maps = []
    for title, (middle, reach) in windows.items():
        u, v = (_Side(at - reach, at + reach, detail.cells if reach == 1 else 201) for at in (middle.real, middle.imag))
        maps.append(_map(beam, title, chart, (u, v), detail.work))
    return maps


def _map(beam: ShownBeam, title: str, chart: DirectionChart, sides: tuple[_Side, _Side], work: float) -> dict[str, Any]:
    x, y = _folded(sides, chart.lobes, work / (chart.sample_cost + _OVERHEAD))
    levels, picks = _pooled(chart, x, y)
    xs = x.samples()[np.arange(x.cells) * x.fold + picks % x.fold]
    ys = y.samples()[np.arange(y.cells)[:, None] * y.fold + picks // x.fold]
    points, exact, marked = directions_at(beam, xs, ys), {}, landmarks(beam)
    for point, level, at in zip(marked, beam.levels_db(marked), chart.places(marked).tolist(), strict=True):
        row, column = y.cell_of(at.imag), x.cell_of(at.real)
        if 0 <= row < y.cells and 0 <= column < x.cells and np.isfinite(level) and not levels[row, column] >= level:
            levels[row, column], points[row, column] = level, point
            exact[row * x.cells + column] = round(at.real, 8), round(at.imag, 8)
    resolved = all(side.fold >= _ENOUGH_A_LOBE * side.step * n for side, n in zip((x, y), chart.lobes, strict=True))
    marks = zip(beam.marks, chart.places(np.array(list(beam.marks.values()), complex)).tolist(), strict=True)
    return {
        "title": title,
        "sphere": beam.field.spherical,
        "x": x._asdict(),
        "y": y._asdict(),
        "picks": packed(picks),
        "exact": exact,
        "caption": _caption(x.fold, y.fold, resolved),
        "edges": _edges(beam, chart),
        "marks": [{"name": label.partition(",")[0], "at": (at.real, at.imag)} for label, at in marks],
        **sampled(beam, points.ravel(), levels),
    }


def _folded(sides: tuple[_Side, _Side], lobes: tuple[float, float], most_samples: float) -> tuple[_Side, _Side]:
    """`lobes` is how many of the narrowest lobes fit in one unit of each coordinate."""
    folds = [math.ceil(_SAMPLES_A_LOBE * side.step * count) | 1 for side, count in zip(sides, lobes, strict=True)]
    while max(folds) > 1 and math.prod(folds) * sides[0].cells * sides[1].cells > most_samples:
        folds[folds.index(max(folds))] -= 2
    return sides[0]._replace(fold=folds[0]), sides[1]._replace(fold=folds[1])


def _pooled(chart: DirectionChart, x: _Side, y: _Side) -> tuple[Floats, Ints]:
    """Shaped (y, x): each cell's highest level, and that sample's number within the cell, with x varying fastest."""
    xs, ys, levels, picks = x.samples(), y.samples(), [], []
    height = y.fold * max(_STRIP_SAMPLES // (len(xs) * y.fold), 1)
    for start in range(0, len(ys), height):
        strip = chart.levels_db(xs, ys[start : start + height]).T
        cells = strip.reshape(-1, y.fold, x.cells, x.fold).swapaxes(1, 2).reshape(-1, x.cells, y.fold * x.fold)
        picks.append(np.nan_to_num(cells, nan=-np.inf).argmax(axis=2))
        levels.append(np.take_along_axis(cells, picks[-1][..., None], axis=2)[..., 0])
    return np.concatenate(levels), np.concatenate(picks)


def _caption(x_fold: int, y_fold: int, resolved: bool) -> str:
    pooling = f"Each cell shows the highest of {x_fold} × {y_fold} samples, and the read-out gives that sample."
    text = pooling if x_fold * y_fold > 1 else "Each cell is one sample."
    warning = " The lobes are narrower than these samples can follow, so peaks may be higher than the map shows."
    return text if resolved else text + warning


def _edges(beam: ShownBeam, chart: DirectionChart) -> dict[str, Any]:
    """The outlines of the mask's regions, as one line with gaps."""
    lines, sphere = [np.zeros(0, complex)], beam.field.spherical
    for arc in (arc for segment in beam.segments for arc in segment.region.arcs):
        # At a pole, where an arc may end, φ is arbitrary.
        along = np.linspace(arc.start, arc.stop, 400)[1:-1] if sphere else np.linspace(arc.start, arc.stop, 120)
        line = chart.places(arc.points(along))
        line[1:][np.abs(np.diff(line.real)) > 90] = _GAP
        lines.append(np.append(line, _GAP))
    whole, decimals = np.concatenate(lines), 2 if sphere else 5
    return {"x": packed(whole.real, decimals), "y": packed(whole.imag, decimals)}
