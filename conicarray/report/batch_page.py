"""The report of a batch: its jobs as a table, and the trade-off between any two of its columns."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import permutations, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from conicarray.batch.folder import BATCH_FORMAT, JOBS, MARKER, RECORD, SUMMARY
from conicarray.batch.job import FIGURES, PENDING, SUCCESSES
from conicarray.batch.tradeoff import design_columns, plotted_columns, varies
from conicarray.io.specs import read_data
from conicarray.plot.tradeoff import Series, axis_label, front_among
from conicarray.report.markup import Markup, bullets, notices, tiles
from conicarray.report.packing import packed
from conicarray.report.page import Page, filled
from conicarray.report.saved_rows import latest, saved_rows
from conicarray.report.wording import counted
from conicarray.support.errors import InputError

MOST_JOBS = 25_000
# Every pair of so many columns gets a front.
_MOST_AXES = 16
_TEXTS = ("name", "status", "message", "source", "folder")
_LONGEST_MESSAGE = 400

Rows = Callable[[], Iterator[dict[str, Any]]]


def batch_page(folder: Path) -> Page:
    """The rows are read again for each purpose, since a million of them would not fit in memory."""
    rows, warnings = _source(folder)
    if (first := next(rows(), None)) is None:
        raise InputError(f"{folder}: the batch has finished no job yet")
    header = list(first)
    swept = list(takewhile(lambda name: name not in (*FIGURES, *_TEXTS), header[header.index("status") + 1 :]))
    statuses = Counter(row["status"] for row in rows())
    columns, met = design_columns(rows(), (*swept, *FIGURES))
    x, y, shade = plotted_columns(columns, swept)
    varied = [name for name, column in columns.items() if np.isfinite(column).any() and varies(column)]
    total, series = statuses.total(), {name: Series(name, columns[name], FIGURES.get(name, 0)) for name in columns}
    # Only the first front's designs are sure to be among a part of the jobs.
    axes = [] if len(met) < 2 else list(dict.fromkeys([x, y, *varied]))[: _MOST_AXES if total <= MOST_JOBS else 2]
    fronts = {pair: front_among(series[pair[0]], series[pair[1]], met) for pair in permutations(axes, 2)}
    needed = {number for front in fronts.values() for number in front.designs.tolist()} if total > MOST_JOBS else set()
    names = ["name", "status", *swept, *FIGURES, "message", "folder"]
    cells, row_of = _table(rows, names, total, needed)
    if statuses[PENDING]:
        warnings.append(f"The batch is unfinished: its summary has {counted(statuses[PENDING], 'job')} pending.")
    if len(cells) < total:
        warnings.append(
            f"To bound this file's size, the table and the plot hold {len(cells):,} of the {total:,} jobs: those on "
            f"the Pareto front of all, and an even sample. The counts above are of all the jobs."
        )
    if len(met) < 2:
        warnings.append("There is no trade-off to plot, since fewer than two jobs have a design.")
    successes, title = sum(statuses[status] for status in SUCCESSES), folder.resolve().name
    body = filled(
        "batch",
        title=title,
        about=counted(total, "job") + f" · swept: {', '.join(swept)}" * bool(swept),
        tone="good" if successes == total else "mixed" if successes else "bad",
        verdict=f"{successes:,} of {counted(total, 'job')} met {'its spec' if total == 1 else 'their specs'}",
        figures=tiles((status, f"{count:,}", f"{count / total:.1%}") for status, count in statuses.most_common()),
        failures=_first_failures(cells, names.index("message")),
        notices=notices(warnings),
    )
    data = {
        "columns": [{"name": name, "decimals": 2 if _is_level(name) else None} for name in names],
        "rows": cells,
        "successes": SUCCESSES,
        "axes": axes,
        "shades": varied,
        "chosen": {"x": x, "y": y, "shade": shade},
        "fronts": [
            {
                "pair": pair,
                "rows": packed([row_of[number] for number in front.designs.tolist()]),
                "labels": [axis_label(series[pair[0]], front.x_better), axis_label(series[pair[1]], front.y_better)],
            }
            for pair, front in fronts.items()
        ],
    }
    return Page(title, body, data, ("tradeoff", "batch"))


def _source(folder: Path) -> tuple[Rows, list[str]]:
    if (number := read_data(folder / MARKER).get("format")) != BATCH_FORMAT:
        raise InputError(f"{folder / MARKER}: format {number!r} is unknown; this version reads format {BATCH_FORMAT}")
    if (summary := latest(folder / SUMMARY)).exists():
        return partial(saved_rows, summary, _TEXTS, _TEXTS), []
    warning = f"The batch has no {SUMMARY} yet, so these are the jobs that it has saved, without their swept values."
    return partial(iter, list(_recorded(folder))), [warning]


def _recorded(folder: Path) -> Iterator[dict[str, Any]]:
    for path in sorted(folder.glob(f"{JOBS}/*/{RECORD}")):
        name, record = path.parent.name, read_data(path)
        row = {"name": name, "status": record["status"], "message": record["message"], "folder": f"{JOBS}/{name}"}
        yield row | record["figures"]


def _first_failures(cells: list[list[Any]], message: int) -> Markup:
    firsts = {row[1]: f"{row[1]}, as in {row[0]}: {row[message]}" for row in reversed(cells) if row[message]}
    return bullets("Why jobs fell short", sorted(firsts.values()))


def _table(rows: Rows, names: list[str], total: int, needed: set[int]) -> tuple[list[list[Any]], dict[int, int]]:
    """The rows that the page holds, and the place among them of each design, by its number among all the designs."""
    cells: list[list[Any]] = []
    row_of, number, stride = {}, -1, -(-total // MOST_JOBS)
    for index, row in enumerate(rows()):
        number += (has_design := row["folder"] is not None)
        if index % stride == 0 or (has_design and number in needed):
            if has_design:
                row_of[number] = len(cells)
            cells.append([_cell(row, name) for name in names])
    return cells, row_of


def _cell(row: Mapping[str, Any], name: str) -> Any:
    """Without what would only repeat the status or the name, which is much of a large batch's size."""
    value = row.get(name)
    if name == "message":
        text = "" if row["status"] in SUCCESSES else value or ""
        return (text if len(text) <= _LONGEST_MESSAGE else f"{text[:_LONGEST_MESSAGE]}…") or None
    if name == "folder":
        return None if value == f"{JOBS}/{row['name']}" else value
    if name not in FIGURES or not isinstance(value, float):
        return value
    return round(value, 4) if _is_level(name) else float(f"{value:.6g}")


def _is_level(name: str) -> bool:
    return name in FIGURES and name.endswith(("_db", "_dbi"))
