"""The sheet of an .xlsx workbook that holds a layout, as tab-separated text."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from conicarray.io.cells import is_number, split
from conicarray.io.layouts.array_files import open_archive
from conicarray.io.layouts.names import parse_name
from conicarray.io.layouts.units import unit_named
from conicarray.support.errors import InputError, missing_extra, suggestion

MAX_CELLS = 500_000
_LAST_ROW = 2**20
_SHOWN_UNIT = re.compile(r'"\s*([^"]+?)\s*"|((?:\\.)+)')

# The cells that are not empty, by row and column.
Sheet = dict[int, dict[int, str]]


def read_sheet(content: bytes, path: str, chosen: str | None, notes: list[str]) -> tuple[str, tuple[str, ...]]:
    """The text, with a line for each row, and what else in the workbook may state a unit."""
    archive = open_archive(content, path, "workbook")
    try:
        import openpyxl
    except ImportError:
        error = missing_extra("reading a workbook", "openpyxl", "spreadsheets")
        raise type(error)(f"{path}: {error}; or save the sheet as CSV") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions, which have no bearing on values.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only, keep_links=False)
                for only in (True, False)
            )
            titles = [sheet.title for sheet in values.worksheets]
            if chosen is not None:
                titles = [_titled(chosen, titles, path)]
            budget = iter(range(MAX_CELLS))
            sheets = {title: _cells(values[title], budget, path) for title in titles}
            title = _layout_sheet(sheets, path)
            stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
            _check_formulas(formulas[title], values[title], f"{path}: sheet {title!r}", stale=stale)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one exception for a damaged file.
        raise InputError(f"{path}: not a readable workbook: {error}") from None
    others = [name for name, sheet in sheets.items() if sheet and name != title]
    if others:
        notes.append(f"{path}: reading the sheet {title!r}; not using {', '.join(others[:12])}")
    remarks = [" ".join(row.values()) for name in others for row in list(sheets[name].values())[:200]]
    return _text(sheets[title], path), (title, *remarks)


def _titled(wanted: str, titles: list[str], path: str) -> str:
    for title in titles:
        if title.strip().casefold() == str(wanted).strip().casefold():
            return title
    raise InputError(f"{path}: no sheet {wanted!r}; {suggestion(str(wanted), titles)}")


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs record them wrongly, which would cut the table short.
    return islice(sheet.iter_rows(), _LAST_ROW)


def _cells(sheet: Any, budget: Iterator[int], path: str) -> Sheet:
    found: Sheet = {}
    for row in _rows(sheet):
        for cell in row:
            if next(budget, None) is None:
                raise InputError(f"{path}: the workbook has more than the limit of {MAX_CELLS:,} cells")
            if cell.value is not None and (text := " ".join(str(cell.value).split())):
                found.setdefault(cell.row, {})[cell.column] = text + _shown_unit(cell)
    return found


def _shown_unit(cell: Any) -> str:
    """A number format such as `0.0 "mm"` is the only place where some sheets state their unit."""
    match = _SHOWN_UNIT.search(cell.number_format or "") if cell.data_type == "n" else None
    unit = (match[1] or match[2]).replace("\\", "").strip() if match else ""
    return f" {unit}" if unit_named(unit) or unit == "W" else ""


def _layout_sheet(sheets: dict[str, Sheet], path: str) -> str:
    filled = [title for title, sheet in sheets.items() if sheet]
    tables = filled if len(filled) == 1 else [title for title in filled if _holds_table(sheets[title])] or filled
    if not tables:
        raise InputError(
            f"{path}: there are no values to read; if it holds formulas, open it in a spreadsheet and save it"
        )
    if len(tables) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(map(repr, tables[:12]))} may each hold positions or weights; choose one, "
            f'as in --select "sheet={tables[0]}" (`select` in a spec)'
        )
    return tables[0]


def _holds_table(sheet: Sheet) -> bool:
    """Whether a sheet has rows of numbers or names a quantity over them, unlike a page of notes and settings."""
    rows = [list(row.values()) for row in sheet.values()]
    named = any(not any(map(is_number, row)) and any(parse_name(cell).quantity for cell in row) for row in rows[:50])
    counts = [sum(map(is_number, row)) for row in rows]
    full = sum(count > 1 or count == len(row) for count, row in zip(counts, rows, strict=True))
    return full > 1 or (named and any(counts))


def _check_formulas(formulas: Any, values: Any, place: str, *, stale: bool) -> None:
    """Formulas are never evaluated. A program that cannot evaluate them either stores no value, or zero for all."""
    written = {cell.coordinate for row in _rows(formulas) for cell in row if cell.data_type == "f"}
    if not written:
        return
    cells = [cell for row in _rows(values) for cell in row if getattr(cell, "coordinate", None) in written]
    unknown = [cell for cell in cells if cell.value is None and cell.data_type == "n"]
    if unknown or (stale and all(cell.value == 0 for cell in cells)):
        raise InputError(
            f"{place}, cell {(unknown or cells)[0].coordinate}: the formula's value is not stored in the file; "
            "open the workbook in a spreadsheet, recalculate it and save it"
        )


def _text(sheet: Sheet, path: str) -> str:
    columns = sorted({column for row in sheet.values() for column in row})
    if len(columns) * len(sheet) > MAX_CELLS:
        raise InputError(f"{path}: the table spans more than the limit of {MAX_CELLS:,} cells")
    lines = {number: "\t".join(_quoted(row.get(column, "")) for column in columns) for number, row in sheet.items()}
    return "\n".join(lines.get(number, "") for number in range(1, max(sheet) + 1))


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if split(cell, "\t") != [cell] or cell.count('"') % 2 else cell
