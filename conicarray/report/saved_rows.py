"""The rows of a table that a batch or a bench wrote."""

import csv
import math
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from conicarray.io.tables import parse_table, unguarded
from conicarray.io.text import read_text
from conicarray.support.errors import InputError, file_errors

Cell = str | int | float | None
# What only a spreadsheet leaves in a table with commas: a row with no first cell, a decimal comma, a minus sign.
_RESAVED = re.compile(rb'^[, ]|^[^,]*,,|,"-?[0-9]+,[0-9]+"|,\xe2\x88\x92[0-9]')


def latest(path: Path) -> Path:
    """`summary (new).csv` stands for `summary.csv` if that was open in another program when it was to be replaced."""
    with file_errors(path, "read"):
        found = [each for each in (path, *path.parent.glob(f"{path.stem} (new*){path.suffix}")) if each.is_file()]
        return max(found, key=lambda each: each.stat().st_mtime, default=path)


def saved_rows(path: Path, required: Collection[str], texts: Collection[str]) -> Iterator[dict[str, Cell]]:
    """By the header's names. An empty cell is None, and one outside the columns `texts` is a number if it can be."""
    return _streamed(path, texts) if _is_as_written(path, required) else _resaved(path, required, texts)


def _is_as_written(path: Path, required: Collection[str]) -> bool:
    """Such a table is read line by line, since it may be far larger than one that a spreadsheet has saved again."""
    with file_errors(path, "read"), open(path, "rb") as file:
        header = file.readline(1 << 20).decode("utf-8-sig", errors="replace").rstrip("\r\n").split(",")
        return set(required) <= set(header) and not any(_RESAVED.search(line) for line in file)


def _resaved(path: Path, required: Collection[str], texts: Collection[str]) -> Iterator[dict[str, Cell]]:
    table = parse_table(read_text(path), str(path), is_header=lambda cells: "status" in map(str.lower, cells))
    if missing := [name for name in required if table.column(name) is None]:
        raise InputError(f"{path}: has no column {missing[0]!r}, so it is damaged or is not conicarray's")
    names = {column: name.lower() for column, name in enumerate(table.header or ()) if name}
    for row in table.rows:
        if not row.cells[table.column("status") or 0]:
            raise InputError(f"{path}, line {row.line}: has no status, so it was added by hand; remove it")
        yield {
            name: None if not row.cells[column] else row.cells[column] if name in texts else table.value(row, column)
            for column, name in names.items()
        }


def _streamed(path: Path, texts: Collection[str]) -> Iterator[dict[str, Cell]]:
    with file_errors(path, "read"), open(path, encoding="utf-8-sig", newline="") as file:
        lines = csv.reader(file, strict=True)
        try:
            header = next(lines, [])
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
