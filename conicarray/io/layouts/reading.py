"""A layout file as positions in wavelengths."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from conicarray.io.layouts.columns import (
    coordinate_columns,
    element_column,
    names_of,
    numbers,
    read_weights,
    weight_columns,
)
from conicarray.io.layouts.formats import MAX_ELEMENTS, Source, load
from conicarray.io.layouts.names import LENGTH_UNITS, WAVELENGTHS, length_units_in, unit_named
from conicarray.io.layouts.plane import fit_to_plane, is_earth_centred
from conicarray.io.layouts.selection import check_one_array, refuse_totals, select_rows
from conicarray.io.tables import Table
from conicarray.io.text import UNKNOWN_LETTER, UNKNOWN_LETTERS_ADVICE
from conicarray.model.units import metres_per, wavelength_m
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.atomic import PathLike
from conicarray.support.errors import InputError

_LARGEST_COORDINATE = 1e15
_SAME_POSITION_DECIMALS = 9
_SUSPICIOUSLY_SMALL = 0.02  # In wavelengths.


@dataclass(frozen=True, eq=False)
class LayoutFile:
    """`positions` is (N, 3), in wavelengths. `notes` are the choices made in reading, for the user to see.

    `steered` weights are those of a feed table's first beam, and include its steering phase.
    """

    positions: Floats
    weights: Complexes | None
    element_names: tuple[str, ...] | None
    notes: tuple[str, ...]
    steered: bool = False


def read_layout(
    path: PathLike,
    *,
    frequency: str | None = None,
    length_unit: str | None = None,
    default_unit: str | None = None,
    select: Mapping[str, str] | None = None,
    fit_plane: bool = False,
) -> LayoutFile:
    """Read a table, a .npy or .mat array, an acoular geometry or an HFSS element index.

    `length_unit` and `default_unit` both serve a file that states no unit, but a table that contradicts the first
    is an error. `select` keeps the rows with the given value in each given column. `fit_plane` centres the layout
    and turns its best-fitting plane into z = 0.
    """
    select = dict(select or {})
    source = load(path, select.pop("variable", None) if Path(path).suffix.lower() == ".mat" else None)
    if not source.table.rows:
        raise InputError(f"{path}: the layout has no elements")
    axes = coordinate_columns(source.table)
    table = select_rows(source.table, select)
    refuse_totals(table)
    notes = [*source.notes, *check_one_array(table, select)]
    if len(table.rows) > MAX_ELEMENTS:
        raise InputError(f"{path}: {len(table.rows):,} elements are more than the limit of {MAX_ELEMENTS:,}")

    units = _stated_units(source, axes, length_unit)
    length_unit = length_unit or default_unit
    overruled = units and length_unit and (unit_named(length_unit) or length_unit) not in units.values()
    if overruled and source.unit != WAVELENGTHS:
        notes.append(f"{path}: its lengths are in {min(units.values())}, so {length_unit!r} is not applied to them")
    positions, earth_centred = _in_wavelengths(table, axes, units, frequency, length_unit)
    if earth_centred and not fit_plane:
        raise InputError(
            f"{path}: the coordinates are Earth-centred; add --fit-plane (`fit_plane = true` in a spec) "
            "to turn them into the array's own plane"
        )
    _refuse_duplicates(positions, table, source.row_word)
    if fit_plane:
        positions, note = fit_to_plane(positions, earth_centred=earth_centred)
        notes.append(f"{path}: {note}")

    weighting = weight_columns(table)
    types = element_column(table, certain=source.unit == WAVELENGTHS)
    if not units and not length_unit:
        notes += _wavelengths_assumed(table, axes, frequency)
    if source.unit is None:
        notes += _column_notes(table, axes, weighting)
    element_names = None if types is None else tuple(row.cells[types] for row in table.rows)
    if types is not None and UNKNOWN_LETTER in "".join(element_names or ()):
        raise InputError(f"{path}: column {types + 1}, the element types: {UNKNOWN_LETTERS_ADVICE}")
    if 0 < (size := np.ptp(positions, axis=0).max()) < _SUSPICIOUSLY_SMALL:
        notes.append(
            f"{path}: the layout is only {size:.2g} wavelengths across: check the unit and the frequency. "
            "Waves travel at the speed of light; for sound in air, give 874,000 times the frequency"
        )
    steered = "phase" in weighting and names_of(table)[weighting["phase"]].beam is not None
    return LayoutFile(positions, read_weights(table, weighting), element_names, tuple(notes), steered)


def _stated_units(source: Source, axes: dict[int, int], length_unit: str | None) -> dict[int, str]:
    """Each axis's unit according to the file, or nothing if it states none."""
    if source.unit:
        return dict.fromkeys(axes, source.unit)
    table, names = source.table, names_of(source.table)
    units = {axis: unit for axis, column in axes.items() if names and (unit := names[column].unit)}
    stated = set(units.values()) or _unit_column(table) or length_units_in(table.preamble + table.remarks)
    if unknown := stated - set(LENGTH_UNITS):
        raise InputError(f"{table.path}: unknown length unit {min(unknown)!r}; use one of {', '.join(LENGTH_UNITS)}")
    if length_unit and stated and (unit_named(length_unit) or length_unit) not in stated:
        raise InputError(
            f"{table.path}: the file says its lengths are in {' and '.join(sorted(stated))}, but the length unit "
            f"given is {length_unit!r}; correct one of them"
        )
    if len(stated) > 1 and len(units) < len(axes):
        raise InputError(f"{table.path}: the file mentions {' and '.join(sorted(stated))}; give each column its unit")
    return {axis: units.get(axis, min(stated)) for axis in axes} if stated else {}


def _unit_column(table: Table) -> set[str]:
    columns = [column for column, name in enumerate(table.header or ()) if name.lower() in ("unit", "units")]
    return length_units_in([f"({cell})" for cell in {row.cells[column] for column in columns for row in table.rows}])


def _in_wavelengths(
    table: Table, axes: dict[int, int], units: dict[int, str], frequency: str | None, length_unit: str | None
) -> tuple[Floats, bool]:
    """The positions, and whether they are Earth-centred."""
    positions, metres = np.zeros((2, len(table.rows), 3))
    for axis, column in axes.items():
        values = numbers(table, column)
        if np.abs(values).max() > _LARGEST_COORDINATE:
            raise InputError(f"{table.place(table.rows[np.abs(values).argmax()], column)}: the value is too large")
        unit = units.get(axis) or (length_unit and (unit_named(length_unit) or length_unit)) or WAVELENGTHS
        if unit == WAVELENGTHS:
            positions[:, axis] = metres[:, axis] = values
            continue
        metres[:, axis] = values * metres_per(unit)
        if frequency is None:
            raise InputError(
                f"{table.path}: the positions are in {'metres' if unit == 'm' else unit}, so a frequency is needed: "
                'give --frequency "160 MHz", for example (`frequency` in a spec)'
            )
        positions[:, axis] = metres[:, axis] / wavelength_m(frequency)
    earth_centred = is_earth_centred(metres)
    if earth_centred and not units and not length_unit:
        raise InputError(
            f"{table.path}: the coordinates are Earth-centred metres; give --frequency, --length-unit m and "
            "--fit-plane (`frequency`, `length_unit` and `fit_plane` in a spec)"
        )
    return positions, earth_centred


def _refuse_duplicates(positions: Floats, table: Table, row_word: str) -> None:
    first_line: dict[tuple[float, ...], int] = {}
    pairs = []
    for row, position in zip(table.rows, positions.round(_SAME_POSITION_DECIMALS).tolist(), strict=True):
        if tuple(position) in first_line:
            pairs.append(f"{row_word}s {first_line[tuple(position)]} and {row.line}")
        first_line.setdefault(tuple(position), row.line)
    if pairs:
        more = f"; and {len(pairs) - 5} more" if len(pairs) > 5 else ""
        raise InputError(f"{table.path}: duplicate positions: {'; '.join(pairs[:5])}{more}")


def _wavelengths_assumed(table: Table, axes: dict[int, int], frequency: str | None) -> list[str]:
    """A note where the frequency or the column names hint at physical lengths."""
    names = names_of(table)
    if frequency or (names and names[axes[min(axes)]].quantity == "east"):
        return [f"{table.path}: no length unit is given, so the positions are taken as wavelengths"]
    return []


def _column_notes(table: Table, axes: dict[int, int], weighting: dict[str, int]) -> list[str]:
    if table.header is None:
        if table.delimiter == "," and all(re.fullmatch(r"-?[0-9]+,[0-9]+", ",".join(row.cells)) for row in table.rows):
            return [f"{table.path}: no header: the commas are read as parting x from y; if they are decimal, head it x"]
        taken = ", ".join(f"column {column + 1} as {'xyz'[axis]}" for axis, column in axes.items())
        skipped = f", below the title {table.preamble[-1][:60]!r}" if table.preamble else ""
        plain = list(axes.values()) == list(range(len(table.rows[0].cells))) and not skipped
        return [] if plain else [f"{table.path}: no header: reading {taken}{skipped}"]
    used = {*axes.values(), *weighting.values()}
    unused = [name for column, name in enumerate(table.header) if column not in used and name]
    unused = [name for name in unused if name.lower() not in ("element", "format")]
    read = ", ".join(table.header[column] for column in sorted(used))
    return [f"{table.path}: reading {read}; not using {', '.join(unused[:12])}"] if unused else []
