"""Which two columns of the summary make the trade-off plot."""

import math
from array import array
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from conicarray.batch.job import FIGURES, SUCCESSES
from conicarray.batch.ledger import Ledger
from conicarray.support.atomic import PathLike, atomic_file
from conicarray.support.errors import InputError, suggestion

_GOALS = ("peak_sidelobe_db", "element_count", "mask_margin_db", "directivity_dbi")
_PRICES = ("element_count", "directivity_dbi", "radius", "taper_loss_db", "seconds")
_SEED = "synthesis.seed"


def checked_columns(plot: Sequence[str], swept_keys: Collection[str]) -> tuple[str, str]:
    if isinstance(plot, str) or not isinstance(plot, Sequence) or len(plot) != 2:
        raise InputError(f"plot: expected the names of two columns, x and y, not {plot!r:.60}")
    for name in plot:
        if name not in (known := [*swept_keys, *FIGURES]):
            raise InputError(f"plot: {name!r} is not a swept key or a figure; {suggestion(str(name), known)}")
    return plot[0], plot[1]


def design_columns(rows: Iterable[Mapping[str, Any]], names: Iterable[str]) -> tuple[dict[str, array], array]:
    """For the jobs that gave a design: these columns, with NaN for what is no number, and whether each met its spec."""
    columns, met = {name: array("d") for name in names}, array("b")
    for row in rows:
        if row["folder"] is not None:
            met.append(row["status"] in SUCCESSES)
            for name, column in columns.items():
                value = row.get(name)
                column.append(value if isinstance(value, int | float) and abs(value) < 1e300 else math.nan)
    return columns, met


def plotted_columns(
    columns: Mapping[str, Sequence[float]], swept_keys: Sequence[str], chosen: tuple[str, str] | None = None
) -> tuple[str, str, str | None]:
    """The names of x, y and the colour."""
    swept = [key for key in swept_keys if key != _SEED]
    varied = [name for name, column in columns.items() if varies(column)]
    y = chosen[1] if chosen else next((name for name in _GOALS if name in varied), _GOALS[0])
    x = chosen[0] if chosen else next((name for name in (*swept, *_PRICES) if name in varied and name != y), "seconds")
    return x, y, next((name for name in swept if name in varied and name not in (x, y)), None)


def write_tradeoff(ledger: Ledger, path: PathLike, chosen: tuple[str, str] | None) -> None:
    """Nothing is drawn for fewer than two designs."""
    columns, met = design_columns(ledger.rows(), (*ledger.swept_keys, *(chosen or (*_GOALS, *_PRICES))))
    if len(met) < 2:
        return
    x, y, shade = plotted_columns(columns, ledger.swept_keys, chosen)

    from conicarray.plot.tradeoff import Series, tradeoff_figure

    series = {name: Series(name, columns[name], FIGURES.get(name, 0)) for name in (x, y, shade) if name}
    figure = tradeoff_figure(series[x], series[y], met, series[shade] if shade else None)
    with atomic_file(path) as file:
        figure.savefig(file, format="png", pil_kwargs={"compress_level": 3})


def varies(column: Sequence[float]) -> bool:
    first = next((value for value in column if not math.isnan(value)), math.nan)
    return any(abs(value - first) > 1e-6 * abs(first) + 1e-12 for value in column)
