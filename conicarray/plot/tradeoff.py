"""tradeoff.png: two figures of many designs against each other, with the Pareto front."""

from typing import NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from conicarray.support.arrays import Floats

# Values that differ by less than this share of an axis, and this amount, are equal but for a solver's tolerance.
_TIE_SHARE, _MOST_TIE = 3e-4, 0.005


class Series(NamedTuple):
    """`better` is -1 if less is better, 1 if more is, and 0 for a setting, which has no direction of its own."""

    name: str
    values: ArrayLike
    better: int = 0


def pareto_front(x: Floats, y: Floats) -> NDArray[np.intp]:
    """The points that no other beats, where less is better in both, in order of x."""
    order = np.lexsort((y, x))
    best_before = np.r_[np.inf, np.minimum.accumulate(y[order])][:-1]
    front, kept = order[y[order] < best_before], list[int]()
    x_tie, y_tie = (min(_TIE_SHARE * np.ptp(values), _MOST_TIE) if len(values) else 0.0 for values in (x, y))
    tie_began = -np.inf
    for point in front.tolist():
        if kept and y[kept[-1]] - y[point] <= y_tie:
            continue
        if kept and x[point] - tie_began <= x_tie:
            kept.pop()
        else:
            tie_began = x[point]
        kept.append(point)
    return np.array(kept, np.intp)


class Front(NamedTuple):
    """The numbers of the designs on a Pareto front, in order along it, and the direction that counts as better."""

    designs: NDArray[np.intp]
    x_better: int
    y_better: int


def front_among(x: Series, y: Series, met: ArrayLike) -> Front:
    """Only designs that meet their specs can be on the front. NaN marks a missing value."""
    xs, ys = np.asarray(x.values, float), np.asarray(y.values, float)
    good = np.isfinite(xs) & np.isfinite(ys) & np.asarray(met, bool)
    x_better, y_better = _directions(xs[good], ys[good], x.better, y.better)
    return Front(np.flatnonzero(good)[pareto_front(-x_better * xs[good], -y_better * ys[good])], x_better, y_better)


def axis_label(series: Series, better: int) -> str:
    words = ("lower is better", "higher is better") if series.better else ("lower is harder", "higher is harder")
    return f"{series.name} ({words[better > 0]})"


def tradeoff_figure(x: Series, y: Series, met: ArrayLike, shade: Series | None = None) -> Figure:
    xs, ys = np.asarray(x.values, float), np.asarray(y.values, float)
    known = np.isfinite(xs) & np.isfinite(ys)
    good, missed = known & np.asarray(met, bool), known & ~np.asarray(met, bool)
    figure = Figure(figsize=(8, 6), dpi=110)
    FigureCanvasAgg(figure)
    axes = figure.add_axes((0.11, 0.16, 0.85 if shade is None else 0.73, 0.77))
    size = float(np.clip(6000 / max(known.sum(), 1), 4, 30))
    label = f"meets its spec ({good.sum():,})"
    if shade is None:
        axes.scatter(xs[good], ys[good], size, color="C0", linewidths=0, label=label)
    else:
        colours = np.asarray(shade.values, float)[good]
        dots = axes.scatter(xs[good], ys[good], size, colours, linewidths=0, plotnonfinite=True, label=label)
        dots.set_cmap(dots.get_cmap().with_extremes(bad="0.3"))
        figure.colorbar(dots, figure.add_axes((0.86, 0.16, 0.02, 0.77))).set_label(shade.name, parse_math=False)
    if missed.any():
        axes.scatter(xs[missed], ys[missed], size, "0.6", marker="x", zorder=0.9, label=f"does not ({missed.sum():,})")
    front, x_better, y_better = front_among(x, y, met)
    axes.plot(xs[front], ys[front], "o-", color="C3", markerfacecolor="none", markersize=9, label="Pareto front")
    axes.lines[-1].set(drawstyle="steps-post", linewidth=1)
    for axis, series, values, better in ((axes.xaxis, x, xs, x_better), (axes.yaxis, y, ys, y_better)):
        axis.set_label_text(axis_label(series, better), parse_math=False)
        axis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=not np.any(values[known] % 1)))
    axes.ticklabel_format(useOffset=False)
    axes.set_title(f"Trade-off across {known.sum():,} designs")
    if not known.any():
        axes.set_title(f"None of the {len(xs):,} designs has a value in both columns")
    axes.grid(alpha=0.3)
    figure.legend(loc="lower center", ncols=3, frameon=False)
    return figure


def _directions(x: Floats, y: Floats, x_better: int, y_better: int) -> tuple[int, int]:
    """A setting is wanted in the direction that costs the other axis something: that is the trade."""
    together = 1 if len(x) and np.dot(x - x.mean(), y - y.mean()) >= 0 else -1
    y_better = y_better or (-together * x_better if x_better else -1)
    return x_better or -together * y_better, y_better
