"""Performance profiles: the share of problems that each solver solves within a factor of the quickest."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from conicarray.support.arrays import Floats
from conicarray.support.atomic import PathLike, atomic_file

_LINE_STYLES = ("-", "--", "-.", ":")


def performance_ratios(seconds: Mapping[str, Floats]) -> dict[str, Floats]:
    """Each time over the least for its problem. An unsolved problem has an infinite time, and ratio."""
    times = np.maximum(np.array(list(seconds.values())), 1e-9)
    best = times.min(axis=0)
    return dict(zip(seconds, times / np.where(np.isfinite(best), best, 1.0), strict=True))


def profile_steps(ratios: Mapping[str, Floats]) -> dict[str, tuple[Floats, Floats]]:
    """For each solver, the factors at which its share of problems steps up, and those shares. All end at one factor."""
    solved = {solver: np.sort(values[np.isfinite(values)]) for solver, values in ratios.items()}
    right = max(10.0, 1.5 * max(values.max(initial=1.0) for values in solved.values()))
    steps = {}
    for solver, values in solved.items():
        factors = np.unique(np.concatenate([[1.0], values, [right]]))
        steps[solver] = factors, np.searchsorted(values, factors, side="right") / len(ratios[solver])
    return steps


def profile_figure(groups: Mapping[str, Mapping[str, Floats]]) -> Figure:
    """A panel for each group of problems, from each solver's seconds on them."""
    figure = Figure(figsize=(6 * len(groups), 4.2), layout="constrained")
    for axes, (name, seconds) in zip(figure.subplots(1, len(groups), squeeze=False)[0], groups.items(), strict=True):
        _draw(axes, name, performance_ratios(seconds))
    return figure


def save_profile(groups: Mapping[str, Mapping[str, Floats]], path: PathLike) -> None:
    with atomic_file(path) as file:
        profile_figure(groups).savefig(file, format="png", dpi=130)


def _draw(axes: Axes, name: str, ratios: Mapping[str, Floats]) -> None:
    steps, count = profile_steps(ratios), len(next(iter(ratios.values())))
    right = max(factors[-1] for factors, _ in steps.values())
    for index, (solver, (factors, shares)) in enumerate(steps.items()):
        if shares.any():
            style = _LINE_STYLES[index % len(_LINE_STYLES)]
            axes.step(factors, shares, where="post", label=solver, color=f"C{index}", linestyle=style, linewidth=1.8)
    axes.set(xscale="log", xlim=(1, right), ylim=(-0.02, 1.02), title=f"{name} problems ({count})")
    axes.set(xlabel="time, as a multiple of the quickest solver's", ylabel="problems solved")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter("")
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    axes.grid(alpha=0.3)
    if axes.lines:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3, frameon=False)
