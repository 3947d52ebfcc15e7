"""A table with a row per job."""

import os
import re
import tomllib
from collections.abc import Sequence
from typing import Any, NamedTuple

from conicarray.batch.keys import Key, parse_key
from conicarray.io.tables import Row, parse_table
from conicarray.io.text import UNKNOWN_LETTER, UNKNOWN_LETTERS_ADVICE, read_text
from conicarray.support.atomic import PathLike
from conicarray.support.errors import InputError, naming

_REMARKS = ("comment", "comments", "note", "notes", "remark", "remarks", "description")
_OWN_COLUMNS = ("name", "base", *_REMARKS)
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_UNIT = re.compile(r"[\[(]?(-?|[cm]?m|λ|lambda|wavelengths?|dbi?|deg(rees)?|°|s|[kmg]?hz|ohms?)[\])]?", re.IGNORECASE)
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class JobRow(NamedTuple):
    """`fault` is about the first cell that cannot be read."""

    line: int
    name: str
    base: str
    values: dict[Key, Any]
    fault: str | None


class JobTable:
    """Columns are spec keys, and optionally `name`, `base` and `comment`. An empty cell keeps the base's value."""

    def __init__(self, path: PathLike):
        self.path = os.fspath(path)
        self._table = table = parse_table(read_text(path), str(path), is_header=_is_header)
        if table.header is None:
            raise InputError(f"{path}: the table needs a header line of spec keys, such as limits.min_spacing")
        if not table.rows:
            raise InputError(f"{path}: the table has no rows under its header")
        self._name, self._base = table.column("name"), table.column("base")
        self.columns: dict[Key, int] = {}
        for column, title in enumerate(table.header):
            if title.lower() in _OWN_COLUMNS or not (title or any(row.cells[column] for row in table.rows)):
                continue
            with naming(f"{path}: column {column + 1}"):
                if not title:
                    raise InputError("it has values but no key in the header")
                if (key := parse_key(title)) in self.columns:
                    raise InputError(f"{key.text}: is given twice")
            self.columns[key] = column
        self._refuse_units_and_totals()

    def __len__(self) -> int:
        return len(self._table.rows)

    def __getitem__(self, index: int) -> JobRow:
        row, values, fault = self._table.rows[index], {}, None
        for key, column in self.columns.items():
            try:
                if row.cells[column]:
                    values[key] = self._value(row, column, key)
            except InputError as error:
                values[key], fault = row.cells[column], fault or str(error)
        name, base = ("" if column is None else row.cells[column] for column in (self._name, self._base))
        for used in (self._name, self._base, *self.columns.values()):
            if used is not None and UNKNOWN_LETTER in row.cells[used]:
                fault = f"{self._table.place(row, used)}: {UNKNOWN_LETTERS_ADVICE}"
        return JobRow(row.line, name, base, values, fault)

    def _refuse_units_and_totals(self) -> None:
        first, last = self._table.rows[0], self._table.rows[-1]
        cells = [first.cells[column] for column in self.columns.values()]
        if any(cells) and all(map(_UNIT.fullmatch, cells)):
            raise InputError(f"{self.path}: line {first.line} holds units; remove it, and use the spec's own units")
        if _TOTAL.fullmatch(label := next(filter(None, last.cells), "")):
            raise InputError(f"{self.path}: line {last.line} is labelled {label!r}, so it is not a job; remove it")

    def _value(self, row: Row, column: int, key: Key) -> Any:
        cell = row.cells[column]
        if key.takes_only_text:
            return cell
        if bool in key.kinds:
            return _TRUTHS.get(cell.lower(), cell)
        if cell[0] not in "[{":
            return self._table.value(row, column)
        try:
            return tomllib.loads(f"value = {cell}")["value"]
        except (ValueError, RecursionError):
            raise InputError(f"{self._table.place(row, column)}: {cell!r:.60} is not a list like [6, 12]") from None


def _is_header(cells: Sequence[str]) -> bool:
    return any(cell.strip().lower() in _OWN_COLUMNS[:2] or _is_key(cell) for cell in cells)


def _is_key(text: str) -> bool:
    try:
        parse_key(text)
    except InputError:
        return False
    return True
