"""The rows of a table that a batch or a bench wrote."""

import csv
import math
from collections.abc import Collection, Iterator
from pathlib import Path

from conicarray.io.tables import unguarded
from conicarray.support.errors import InputError, file_errors

Cell = str | int | float | None


def latest(path: Path) -> Path:
    """`summary (new).csv` stands for `summary.csv` if that was open in another program when it was to be replaced."""
    with file_errors(path, "read"):
        found = [each for each in (path, *path.parent.glob(f"{path.stem} (new*){path.suffix}")) if each.is_file()]
        return max(found, key=lambda each: each.stat().st_mtime, default=path)


def saved_rows(path: Path, required: Collection[str], texts: Collection[str]) -> Iterator[dict[str, Cell]]:
    """By the header's names. An empty cell is None, and one outside the columns `texts` is a number if it can be."""
    with file_errors(path, "read"), open(path, encoding="utf-8-sig", newline="") as file:
        lines = csv.reader(file, strict=True)
        try:
            header = next(lines, [])
            if missing := [name for name in required if name not in header]:
                raise InputError(f"{path}: has no column {missing[0]!r}, so it is damaged or is not conicarray's")
            for cells in filter(None, lines):
                if len(cells) != len(header):
                    raise InputError(f"{path}, line {lines.line_num}: has {len(cells)} cells, not {len(header)}")
                yield {name: _value(cell, name in texts) for name, cell in zip(header, cells, strict=True)}
        except (csv.Error, UnicodeDecodeError) as error:
            raise InputError(f"{path}: is damaged after line {lines.line_num}: {error}") from error


def _value(cell: str, is_text: bool) -> Cell:
    if not cell:
        return None
    if not is_text:
        try:
            number = float(cell)
        except ValueError:
            number = math.nan
        if math.isfinite(number):
            return int(cell) if len(cell) < 16 and cell.isdecimal() else number
    return unguarded(cell)
