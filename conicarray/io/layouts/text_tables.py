"""A layout in text, as a table of cells."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from conicarray.io.cells import WHITESPACE, is_number, split
from conicarray.io.layouts.choices import Naming, columns_advice
from conicarray.io.layouts.headers import Header, aligned, find_header, is_generic
from conicarray.io.layouts.literals import parse_literal, without_comment
from conicarray.io.layouts.names import parse_name
from conicarray.io.layouts.observatories import settings_in
from conicarray.io.layouts.reshaping import tidied, without_row_labels
from conicarray.io.layouts.units import length_named
from conicarray.io.tables import COMMENT, MAX_ROWS, NumberedLine, Row, Table, check_length, is_data, parse_row, survey
from conicarray.support.errors import InputError

MAX_COLUMNS = 20_001  # A row of labels and elements, in a table that lies on its side.
_MAX_LINE_BYTES = _MAX_COMMENT_BYTES = 2 * 2**20
_SEARCHED_LINES = 400
_MAY_HOLD_A_COMMENT = re.compile(r"[#%!]|//")
_COMMON_FACTOR = re.compile(r"\s*1\.0+e[+-][0-9]+ \*\s*")
_FRAME_SIZE = re.compile(r"\[[0-9]+ rows x [0-9]+ columns\]")
_ENDS_A_MATRIX_ROW = re.compile(r"(?<=[0-9.]) ?;\s*$")


def parse_layout(text: str, path: str, naming: Naming, notes: list[str], delimiter: str | None = None) -> Table:
    """The header is None if the file names no columns. A `delimiter` is given for text made from a sheet's cells."""
    check_length(text, path, MAX_ROWS)
    whole = text.split("\n")
    if max(map(len, whole)) > _MAX_LINE_BYTES:
        raise InputError(f"{path}: a line is longer than the limit of {_MAX_LINE_BYTES // 2**20} MiB")
    for number, line in enumerate(whole[:_SEARCHED_LINES], 1):
        if _COMMON_FACTOR.fullmatch(line):
            raise InputError(f"{path}: line {number} scales the rounded numbers under it; save them with writematrix")
    parts = [without_comment(line) if _MAY_HOLD_A_COMMENT.search(line) else (line, "") for line in whole]
    remarked = sum(len(values if COMMENT.match(values) else comment) for values, comment in parts)
    if remarked > _MAX_COMMENT_BYTES:
        raise InputError(f"{path}: the comments are longer than the limit of {_MAX_COMMENT_BYTES // 2**20} MiB")
    bare = [_without_row_end(values) for values, _ in parts]
    table = None if delimiter else parse_literal(bare, path)
    literal = table is not None
    if table is None:
        lines, delimiter, width = survey("\n".join(bare), path, MAX_ROWS, delimiter)
        if width > MAX_COLUMNS:
            raise InputError(f"{path}: the table has more than the limit of {MAX_COLUMNS:,} columns")
        table = _delimited(lines, whole, delimiter, width, path, naming, notes)
    table = replace(table, remarks=(*table.remarks, *(comment for _, comment in parts if comment)))
    return tidied(table, naming, notes, literal=literal)


def _without_row_end(line: str) -> str:
    return _ENDS_A_MATRIX_ROW.sub("", line) if line.count(";") == 1 and re.search(r"[0-9.],? +[-+.0-9]", line) else line


def _delimited(
    lines: list[NumberedLine], whole: list[str], delimiter: str, width: int, path: str, naming: Naming, notes: list[str]
) -> Table:
    lines = _with_footer_as_comments(lines, delimiter, width)
    filled = [index for index, line in enumerate(lines) if not COMMENT.match(line.text)]
    cells = {index: split(lines[index].text, delimiter) for index in filled[:_SEARCHED_LINES]}
    kinds = {index: tuple(map(is_number, row)) for index, row in cells.items()}
    usual = next((kind for kind, _ in Counter(reversed(kinds.values())).most_common() if any(kind)), None)
    typical = next((index for index, kind in kinds.items() if kind == usual), len(lines))
    top = max(0, typical - _SEARCHED_LINES)
    try:
        header = find_header(lines[top:typical], delimiter, width, path)
    except InputError:
        if not naming.ordered:
            raise
        header = None
    if header and header.index >= 0:
        header = replace(header, index=header.index + top)
    if header is None or header.commented:
        start = next((index for index in cells if index >= typical or _holds_values(lines, index, delimiter, width)), 0)
        header = header or _unknown_header(cells, start, width)
        start = max(start, header.index + 1) if header else start
    if header and not header.commented:
        start = header.index + 1
    body = [line for line in lines[start:] if not COMMENT.match(line.text)]
    above = [line.text.strip() for index, line in enumerate(lines[:start]) if not header or index != header.index]
    below = [line.text.strip() for line in lines[start:] if COMMENT.match(line.text)]
    if hidden := sum(tuple(map(is_number, split(line.lstrip("#%/! "), delimiter))) == usual for line in above + below):
        notes.append(f"{path}: not reading {hidden} commented-out row{'s' * (hidden > 1)}")

    casa = "coordsys" in settings_in(above + below)
    names = None
    if header and len(header.names) == 1 and _is_one_column(header, body, delimiter):
        names, delimiter = header.names, "\t"  # A comma or a space is part of the cell.
    elif header:
        names = _names(header, body, delimiter, width, path, lenient=casa or bool(naming.ordered))
        if header.commented and names and header.index >= 0:
            notes.append(f"{path}: the columns are named by the comment {lines[header.index].text.strip()[:70]!r}")
        above += [header.remark] * bool(header.remark) if names else [lines[header.index].text.strip()]
    width = len(names) if names else width
    # Words at the end of a row may be missing or hold spaces. CASA needs nothing beyond x, y and z.
    fixed = 3 if casa and usual and all(usual[:3]) else len(usual or ()) - (usual or (True,))[::-1].index(True)
    rows = [_row(line, whole, delimiter, width, fixed, path, casa=casa, named=bool(names)) for line in body]
    for line in lines[start:] if width == 1 and body else ():
        if COMMENT.match(line.text) and parse_name(line.text).quantity and line.number > body[0].number:
            raise InputError(f"{path}: line {line.number} seems to head a second list; put the lists side by side")
    table = Table(path, tuple(names) if names else None, tuple(rows), tuple(above), delimiter, tuple(below))
    if not (names and is_generic(names)) or naming:
        return table
    table = replace(table, header=None, preamble=(*above, " ".join(names).strip()))
    unit = parse_name(names[-1].rstrip("0123456789")).unit  # MATLAB heads the matrix pos_mm with pos_mm_1, pos_mm_2.
    if unit and length_named(unit):
        table = replace(table, remarks=(*table.remarks, f"positions ({unit})"))
    return table if names[0] else without_row_labels(table)


def _with_footer_as_comments(lines: list[NumberedLine], delimiter: str, width: int) -> list[NumberedLine]:
    """A sentence under the table is a remark, as one above it is."""
    end = len(lines)
    while end > 1 and (COMMENT.match(lines[end - 1].text) or _is_footer(lines[end - 1].text, delimiter, width)):
        end -= 1
    return lines[:end] + [
        NumberedLine(number, text if COMMENT.match(text) else f"# {text}") for number, text in lines[end:]
    ]


def _is_footer(text: str, delimiter: str, width: int) -> bool:
    cells = [cell for cell in split(text, delimiter) if cell]
    words = cells[0].split() if len(cells) == 1 < width else []
    sentence = sum(word.strip(".,:()").isalpha() for word in words) > 2 and sum(map(is_number, words)) < 2
    # A label in the first of several cells is a row that has lost its values.
    alone = len(split(text, delimiter)) == 1 or any(map(length_named, words))
    return (sentence and alone) or bool(_FRAME_SIZE.fullmatch(text.strip()))


def _holds_values(lines: Sequence[NumberedLine], index: int, delimiter: str, width: int) -> bool:
    following = [line.text for line in lines[index + 1 : index + 3]]
    return is_data(split(lines[index].text, delimiter), width, following, delimiter)


def _unknown_header(cells: dict[int, list[str]], start: int, width: int) -> Header | None:
    """A line of words over most of the columns, though none of them names a coordinate."""
    found = [
        Header(row, index, False)
        for index, row in reversed(cells.items())
        if index < start
        and 2 * sum(map(bool, row)) > width
        and not any(map(is_number, row))
        and row[-1] != "="  # MATLAB prints `pos =` above a matrix.
    ]
    return min(found, key=lambda header: abs(sum(map(bool, header.names)) - width), default=None)


def _is_one_column(header: Header, body: Sequence[NumberedLine], delimiter: str) -> bool:
    if delimiter == WHITESPACE and any(len(split(line.text, delimiter)) > 1 for line in body[:1]):
        return not header.commented and not all(map(is_number, split(body[0].text, delimiter)))
    return not header.commented or all(is_number(line.text.strip()) for line in body)


def _names(
    header: Header, body: Sequence[NumberedLine], delimiter: str, width: int, path: str, *, lenient: bool
) -> list[str] | None:
    """If `lenient`, the columns are known in another way, and a header that does not fit them is dropped."""
    if len(header.names) == width:
        return header.names
    rows = [row for line in body if len(row := split(line.text, delimiter)) == width]
    names = aligned(header, list(zip(*rows, strict=True)), delimiter) if rows else header.names
    if names is None and not lenient:
        hint = "; with decimal commas, separate the columns by semicolons" * (
            delimiter == "," and width > len(header.names)
        )
        first = next(line for line in body if len(split(line.text, delimiter)) == width)
        raise InputError(
            f"{path}: line {first.number} has {width} cells, but the header has {len(header.names)} names "
            f"({', '.join(header.names[:12])}){hint}; name every column in order, in the header or as in "
            + columns_advice(",".join([*header.names, *["skip"] * width][: min(width, 12)]))
        )
    return names


def _row(
    line: NumberedLine, whole: list[str], delimiter: str, width: int, fixed: int, path: str, *, casa: bool, named: bool
) -> Row:
    cells = split(line.text, delimiter)
    if delimiter == WHITESPACE and not named and width > 2 and cells == [str(count) for count in range(width - 1)]:
        return Row(line.number, ("", *cells))  # A data frame's numbers for its columns, with none over its index.
    if len(cells) < width and named and "\n" not in line.text:
        uncut = NumberedLine(line.number, whole[line.number - 1])
        if len(split(uncut.text, delimiter)) == width and delimiter != WHITESPACE:  # The mark was part of a name.
            return parse_row(uncut, delimiter, width, path)
    if delimiter == WHITESPACE and len(cells) != width and len(cells) >= fixed:
        extra = cells[min(fixed, width) :]
        if casa or (fixed < width and not any(map(is_number, extra))):
            joined = [*cells[: width - 1], " ".join(cells[width - 1 :])] if fixed < width else cells[:width]
            return Row(line.number, (*joined, *[""] * (width - len(joined))))
    return parse_row(line, delimiter, width, path)
