"""Which columns of a table hold the coordinates, the weights and the element types."""

import numpy as np

from conicarray.io.cells import is_number, to_number
from conicarray.io.layouts.names import Name, parse_name
from conicarray.io.tables import Table
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.errors import InputError

_ASK_FOR_HEADER = "add a header line that names the columns, such as x,y,z"
_FEWEST_TO_NUMBER = 4  # Fewer rows than this can look like a numbering by chance.


def numbers(table: Table, column: int) -> Floats:
    return np.array([table.number(row, column) for row in table.rows])


def names_of(table: Table) -> list[Name]:
    return [parse_name(cell) for cell in table.header or ()]


def _find(table: Table, quantity: str, *, earth_centred: bool = False) -> int | None:
    """The column of a quantity. Of several numbered ones, as for beams, it is the first."""
    found = [
        (name.beam or 0, column)
        for column, name in enumerate(names_of(table))
        if name.quantity == quantity and name.earth_centred == earth_centred
    ]
    first = [column for beam, column in found if beam == min(found)[0]]
    rivals = [column for _, column in found] if quantity in ("x", "y", "z") else first
    if len(rivals) > 1 and table.header:
        both = " and ".join(f"{column + 1} ({table.header[column]!r})" for column in rivals[:2])
        raise InputError(f"{table.path}: columns {both} both give {quantity}; rename or remove one")
    return first[0] if first else None


def coordinate_columns(table: Table) -> dict[int, int]:
    """The column of each axis (0, 1, 2) that the table gives."""
    if table.header is None:
        return dict(enumerate(_unnamed_coordinates(table)))
    for axes, earth_centred in ((("x", "y", "z"), False), (("east", "north", "up"), False), (("x", "y", "z"), True)):
        columns = [_find(table, axis, earth_centred=earth_centred) for axis in axes]
        if columns[0] is not None or (columns[1] is not None and axes[1] == "y"):
            columns[2] = _find(table, "up") if columns[2] is None else columns[2]
            found = {axis: column for axis, column in enumerate(columns) if column is not None}
            if len(found) == 1 and len(_numeric_columns(table)) > 1 and 0 not in found:
                break
            return found
    raise InputError(
        f"{table.path}: no columns named x, y, z or east, north, up; the header has {', '.join(table.header[:20])}"
    )


def _numeric_columns(table: Table) -> list[int]:
    width = len(table.rows[0].cells)
    return [column for column in range(width) if any(is_number(row.cells[column]) for row in table.rows)]


def _unnamed_coordinates(table: Table) -> list[int]:
    columns = _numeric_columns(table)
    if not columns:
        raise InputError(f"{table.path}: the table holds no numbers")
    first = [to_number(row.cells[columns[0]]) for row in table.rows]
    numbered = any(first == list(range(start, start + len(first))) for start in (0, 1))
    if numbered and len(columns) == 4:
        return columns[1:]
    if len(columns) > 3:
        raise InputError(f"{table.path}: {len(columns)} columns of numbers and no header: {_ASK_FOR_HEADER}")
    if numbered and len(first) >= _FEWEST_TO_NUMBER and any(np.ptp(numbers(table, other)) for other in columns[1:]):
        raise InputError(f"{table.path}: the first column may be x or may number the rows: {_ASK_FOR_HEADER}")
    return columns


def weight_columns(table: Table) -> dict[str, int]:
    """Real and imaginary parts if the table has them, and otherwise magnitude and phase."""
    for quantities in (("real", "imaginary"), ("magnitude", "phase")):
        if found := {name: column for name in quantities if (column := _find(table, name)) is not None}:
            return found
    return {}


def read_weights(table: Table, columns: dict[str, int]) -> Complexes | None:
    if not columns:
        return None
    if "magnitude" in columns or "phase" in columns:
        return _magnitudes(table, columns.get("magnitude")) * np.exp(1j * _phases_rad(table, columns.get("phase")))
    if "real" not in columns:
        raise InputError(f"{table.path}: the weights have an imaginary part but no weight_re column")
    weights = numbers(table, columns["real"]).astype(complex)
    if "imaginary" in columns:
        weights.imag = numbers(table, columns["imaginary"])
    return weights


def _magnitudes(table: Table, column: int | None) -> Floats:
    if column is None:
        return np.ones(len(table.rows))
    values, unit = numbers(table, column), names_of(table)[column].unit
    if unit == "db" and values.max() < 1000:
        return 10 ** (values / 20)
    if unit not in (None, "linear") or (unit is None and values.max() <= 0 and values.min() < 0):
        raise InputError(
            f"{table.place(table.rows[0], column)}: cannot tell the scale of these magnitudes; "
            "name the column `magnitude (linear)` or `magnitude (dB)`"
        )
    return values


def _phases_rad(table: Table, column: int | None) -> Floats:
    if column is None:
        return np.zeros(len(table.rows))
    values, unit = numbers(table, column), names_of(table)[column].unit
    if unit == "rad":
        return values
    if unit != "deg" and (unit or 0 < np.abs(values).max() <= 2 * np.pi):
        raise InputError(
            f"{table.place(table.rows[0], column)}: these phases may be degrees or radians; "
            "name the column `phase_deg` or `phase_rad`"
        )
    return np.radians(values)


def element_column(table: Table, *, certain: bool) -> int | None:
    """The column of element types. Unless `certain`, an `element` column that only labels the rows is passed over."""
    column = table.column("element")
    if column is None:
        return None
    cells = [row.cells[column] for row in table.rows]
    labels = all(map(is_number, cells)) or (len(set(cells)) == len(cells) >= _FEWEST_TO_NUMBER)
    return column if any(cells) and (certain or not labels) else None
