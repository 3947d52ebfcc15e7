"""Delimited tables as people save them, and CSV that a spreadsheet opens safely."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from conicarray.io.cells import WHITESPACE, decimal_marks, doubtful_mark, is_number, split, to_number
from conicarray.io.text import UNKNOWN_LETTER, UNKNOWN_LETTERS_ADVICE
from conicarray.support.errors import InputError

MAX_ROWS = 200_000

_DELIMITERS = ("\t", ";", ",", "|", WHITESPACE)
_SNIFFED_LINES = 200
COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|//|!)+")  # #N/A and #REF! are cells, not comments.
_EMPTY = re.compile(r'[\s,;|"]*|[\s,;|:+]*[-=]{3}[-=\s,;|:+]*|\s*```\w*\s*')
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[\s,;]*', re.IGNORECASE)
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*$')
_DECIMAL_COMMA = re.compile(r"(?:^|[;\t])[^,;\t]*[0-9],[0-9][0-9eE+-]*[;\t][^\s,]")
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")

HeaderTest = Callable[[Sequence[str]], bool]


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]


class NumberedLine(NamedTuple):
    number: int
    text: str


@dataclass(frozen=True)
class Table:
    """Trimmed cell text. Every row is as wide as the header.

    `preamble` is the titles and comments above the table, and `remarks` the comments within and below it.
    """

    path: str
    header: tuple[str, ...] | None
    rows: tuple[Row, ...]
    preamble: tuple[str, ...]
    delimiter: str
    remarks: tuple[str, ...] = ()

    def column(self, name: str) -> int | None:
        """The index of the column with this name in any letter case, or None."""
        found = [index for index, cell in enumerate(self.header or ()) if cell.casefold() == name.strip().casefold()]
        if len(found) > 1:
            raise InputError(f"{self.path}: columns {found[0] + 1} and {found[1] + 1} are both named {name!r}")
        return found[0] if found else None

    def place(self, row: Row, column: int) -> str:
        """The start of a message about a cell."""
        name = repr(self.header[column]) if self.header and self.header[column] else column + 1
        return f"{self.path}: line {row.line}, column {name}"

    def number(self, row: Row, column: int) -> float:
        """A cell's finite value, with either decimal mark. Anything else is an InputError."""
        cell = row.cells[column]
        value = to_number(cell)
        if value is None or not math.isfinite(value):
            cause = f"{cell[:40]!r} is not a finite number" if cell else "the cell is empty"
            raise InputError(f"{self.place(row, column)}: {cause}")
        mark = doubtful_mark(cell)
        if mark and mark != self._decimal_mark:
            raise InputError(
                f"{self.place(row, column)}: {cell!r} may mean {value:g} or {cell.replace(mark, '')}; "
                "save the table with decimal points and without thousands separators"
            )
        return value

    def value(self, row: Row, column: int) -> int | float | str:
        """A cell as a whole number, another number, or else its text."""
        cell = row.cells[column]
        if UNKNOWN_LETTER in cell:
            raise InputError(f"{self.place(row, column)}: {UNKNOWN_LETTERS_ADVICE}")
        if not is_number(cell):
            return cell
        return int(cell) if re.fullmatch(r"[+-]?[0-9]{1,30}", cell) else self.number(row, column)

    @cached_property
    def _decimal_mark(self) -> str | None:
        cells = [cell for row in self.rows for cell in row.cells]
        marks = decimal_marks(cells)
        if not marks:
            # Those who separate by semicolons write decimal commas, and may group thousands by points.
            return "," if self.delimiter == ";" else "."
        return marks.pop() if len(marks) == 1 else None


def parse_table(text: str, path: str, *, is_header: HeaderTest | None = None, max_rows: int = MAX_ROWS) -> Table:
    """Read a table separated by commas, semicolons, tabs, bars or spaces.

    `is_header` tells whether a line's cells are the column names the caller expects. With it, a header is
    found among title rows, inside a comment, and in a table of one column.
    """
    lines, delimiter, width = survey(text, path, max_rows)
    header, start = _find_header(lines, delimiter, width, is_header)
    if header and len(header) == 1:
        delimiter = "\t"  # One column: a comma or a space is part of the cell.
    rows = tuple(
        parse_row(line, delimiter, len(header) if header else width, path)
        for line in lines[start:]
        if not COMMENT.match(line.text)
    )
    above = lines[: start - 1] if header else lines[:start]
    names = tuple(unguarded(cell) for cell in header) if header else None
    remarks = tuple(line.text.strip() for line in lines[start:] if COMMENT.match(line.text))
    return Table(path, names, rows, tuple(line.text.strip() for line in above), delimiter, remarks)


def survey(text: str, path: str, max_rows: int, delimiter: str | None = None) -> tuple[list[NumberedLine], str, int]:
    """The lines that are not blank, their delimiter unless it is given, and their usual number of cells."""
    lines = list(_filled_lines(text, path, max_rows))
    declared = _DECLARED_DELIMITER.fullmatch(lines[0].text) if lines else None
    lines = lines[1:] if declared else lines
    sample = [line.text for line in lines if not COMMENT.match(line.text)][:_SNIFFED_LINES]
    if not sample:
        raise InputError(f"{path}: the file holds no table")
    if delimiter is None:
        delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda candidate: _fit(sample, candidate))
    return lines, delimiter, _usual_width([split(line, delimiter) for line in sample])


def check_length(text: str, path: str, max_rows: int) -> None:
    """Refuse a text that is far too long before any work is done on its lines."""
    if text.count("\n") > 2 * max_rows + _SNIFFED_LINES:
        raise InputError(f"{path}: the table has more than the limit of {max_rows:,} rows")


def _filled_lines(text: str, path: str, max_rows: int) -> Iterator[NumberedLine]:
    check_length(text, path, max_rows)
    numbered, count = enumerate(text.split("\n"), 1), 0
    for number, line in numbered:
        if line.count('"') % 2 and _OPEN_QUOTE.search(line) and not COMMENT.match(line):
            line = _until_closing_quote(line, numbered, f"{path}: line {number}")
        if not _EMPTY.fullmatch(line):
            count += not COMMENT.match(line)
            if count > max_rows + 1:
                raise InputError(f"{path}: the table has more than the limit of {max_rows:,} rows")
            yield NumberedLine(number, line)


def _until_closing_quote(first: str, following: Iterator[tuple[int, str]], place: str) -> str:
    parts = [first]
    for _, line in following:
        parts.append(line)
        if line.count('"') % 2:
            return "\n".join(parts)
    raise InputError(f"{place}: a quotation mark is never closed")


def _usual_width(rows: Sequence[Sequence[str]]) -> int:
    counts = Counter(len(cells) for cells in reversed(rows))  # Ties go to the last rows, since titles come first.
    return counts.most_common(1)[0][0]


def _fit(sample: Sequence[str], delimiter: str) -> float:
    """How well a delimiter explains the lines: equal widths, and cells that are numbers."""
    rows = [cells for line in sample if len(cells := split(line, delimiter)) > 1]
    if not rows:
        return 0.0
    width = _usual_width(rows)
    regular = [cells for cells in rows if len(cells) == width]
    filled = [cell for cells in regular for cell in cells if cell]
    if delimiter == WHITESPACE and 4 * sum(";" in cell or cell.endswith(",") for cell in filled) > len(filled):
        return 0.0
    if delimiter == "\t" and 2 * sum(any(map(_holds_two_numbers, cells)) for cells in regular) > len(regular):
        return 0.0  # Tabs and spaces are mixed.
    if delimiter == "," and 2 * sum(bool(_DECIMAL_COMMA.search(line)) for line in sample) > len(sample):
        return 0.0
    share = len(regular) / len(sample)
    numeric = sum(map(is_number, filled)) / max(len(filled), 1)
    # Text holds spaces and commas more often than tabs and semicolons, so those two count for less.
    return share * (1 + numeric / 2) * {WHITESPACE: 0.9, ",": 0.95}.get(delimiter, 1.0)


def _holds_two_numbers(cell: str) -> bool:
    words = cell.split()
    return len(words) > 1 and is_number(words[0]) and is_number(words[1]) and not is_number(cell)


def _find_header(
    lines: Sequence[NumberedLine], delimiter: str, width: int, is_header: HeaderTest | None
) -> tuple[list[str] | None, int]:
    """The column names, if there are any, and the index of the first line below them and the titles."""
    candidates: list[tuple[list[str], int]] = []
    first_data = len(lines)
    for index, (_, text) in enumerate(lines):
        cells = split(text, delimiter)
        if comment := COMMENT.match(text):
            bare = text[comment.end() :]
            readings = [split(bare, delimiter), cells, split(bare, ","), split(bare, WHITESPACE)]
            candidates += [
                (names, index) for names in readings if len(names) == width and is_header and is_header(names)
            ]
        elif is_data(cells, width, [line.text for line in lines[index + 1 : index + 3]], delimiter):
            first_data = index
            break
        elif index < _SNIFFED_LINES and not any(map(is_number, cells)):
            candidates.append((cells, index))
    known = [candidate for candidate in reversed(candidates) if is_header and is_header(candidate[0])]
    plausible = known or [candidate for candidate in candidates if 2 * sum(map(bool, candidate[0])) > width]
    if not plausible:
        return None, first_data if first_data < len(lines) else 0
    names, index = min(plausible, key=lambda candidate: abs(sum(map(bool, candidate[0])) - width))
    return names, index + 1


def is_data(cells: Sequence[str], width: int, following: Sequence[str], delimiter: str) -> bool:
    """Whether a line is a row of values, rather than a title that happens to hold a number."""
    numbers = sum(map(is_number, cells))
    if not numbers or is_number(cells[0]):
        return bool(numbers) and (2 * numbers >= sum(map(bool, cells)) or len(cells) == width)
    below = [sum(map(is_number, split(line, delimiter))) for line in following if not COMMENT.match(line)]
    return len(cells) >= width and (not below or 0 < min(below) <= numbers + 1)


def parse_row(line: NumberedLine, delimiter: str, width: int, path: str) -> Row:
    """A line as `width` cells. One that has more, or that may have lost any, is an InputError."""
    cells = split(line.text, delimiter)
    if len(cells) > width and cells[width].startswith("#"):
        cells = cells[:width]
    if any(cells[width:]) or (len(cells) < width and delimiter == WHITESPACE):
        hint = "; with decimal commas, separate the columns by semicolons" * (delimiter == "," and len(cells) > width)
        raise InputError(f"{path}: line {line.number} has {len(cells)} cells where the table has {width} columns{hint}")
    return Row(line.number, (*map(unguarded, cells[:width]), *[""] * (width - len(cells))))


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _csv_cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = "'" + value if _FORMULA.match(value) else value
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;|\t\r\n]', text) or COMMENT.match(text) else text


def format_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV text. Numbers keep full precision and None is an empty cell.

    A string that a spreadsheet would run as a formula gains a leading apostrophe, which `parse_table` removes.
    """
    return "".join(",".join(map(_csv_cell, row)) + "\n" for row in (header, *rows))
