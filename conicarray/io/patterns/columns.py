"""A header and columns of numbers, read fast enough for millions of rows."""

import re

import numpy as np

from conicarray.io.cells import decimal_marks, doubtful_mark, split, to_number
from conicarray.io.patterns.samples import TextLines
from conicarray.support.arrays import Complexes, Floats

MAX_CELLS = 100_000_000

_DELIMITERS = (",", ";", "\t", "|")
_GAP = re.compile(r"\s{2,}")
_COMPLEX = re.compile(r"(.*?[0-9.])\s*([+-])\s*([0-9.][^ij]*?)\s*[ij]")
_WORDS = {"": np.nan, "nan": np.nan, "inf": np.inf, "infinity": np.inf, "-inf": -np.inf, "-infinity": -np.inf}


def read_columns(lines: TextLines) -> tuple[list[str], list[Floats | Complexes]]:
    """Take the names on the next line, and read the values on all the others.

    A blank cell is NaN, as is text under a name with no unit.
    """
    text = lines.take().lstrip("#/ ")
    delimiter = max(_DELIMITERS, key=lambda candidate: len(split(text, candidate)))
    aligned = delimiter not in text
    header = [name.strip('"') for name in _GAP.split(text)] if aligned else split(text, delimiter)
    if not lines.remaining:
        raise lines.error("expected rows of numbers under the header")
    if lines.remaining * len(header) > MAX_CELLS:
        raise lines.error(f"the table has more than the limit of {MAX_CELLS:,} cells", -1)
    rows = [lines.peek(offset) for offset in range(lines.remaining)]
    try:
        block = np.loadtxt(rows, delimiter=None if aligned else delimiter, ndmin=2, comments=None)
        if block.shape[1] == len(header):
            return header, list(block.T)
    except ValueError:
        pass  # Other spellings, or a fault to find.
    block = np.full((len(rows), len(header)), np.nan, complex)
    whole, marks = set(), set()
    for offset, row in enumerate(rows):
        cells = _GAP.split(row) if aligned else split(row, delimiter)
        # Lines come trimmed, so a row that ends in blank cells has lost its last tabs.
        if any(cells[len(header) :]) or (len(cells) < len(header) and delimiter != "\t"):
            raise lines.error(f"{len(cells)} cells where the header has {len(header)}", offset)
        for index, cell in enumerate(cells[: len(header)]):
            value = _value(cell)
            if value is None and "[" in header[index]:
                raise lines.error(f"{cell[:40]!r} under {header[index][:80]!r} is not a number", offset)
            block[offset, index] = np.nan if value is None else value
            whole |= {index} if isinstance(value, complex) else set()
        marks |= {mark for cell in cells if (mark := doubtful_mark(cell))} | decimal_marks(cells)
        if len(marks) > 1 and any(map(doubtful_mark, cells)):
            raise lines.error("both points and commas may be decimal; save it without thousands separators", offset)
    return header, [column if index in whole else column.real for index, column in enumerate(block.T)]


def _value(cell: str) -> float | complex | None:
    if (number := to_number(cell)) is not None:
        return number
    if match := _COMPLEX.fullmatch(cell):
        real, imaginary = to_number(match[1]), to_number(match[2] + match[3])
        return None if real is None or imaginary is None else complex(real, imaginary)
    return _WORDS.get(cell.lower())
