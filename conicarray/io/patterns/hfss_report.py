"""HFSS far-field reports: a table of traces, whose sweeps run down columns or across the traces' headers."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from conicarray.io.cells import to_number
from conicarray.io.patterns.columns import read_columns
from conicarray.io.patterns.hfss_traces import QUANTITY, Trace, field_of, parse_trace
from conicarray.io.patterns.samples import FieldSamples, TextLines
from conicarray.io.patterns.units import degrees_per
from conicarray.model.units import parse_frequency
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.errors import InputError

MAX_PATTERNS = 10_000

_SNIFFED = 2**16
_TRACE = re.compile(rf"(?<![\w.]){QUANTITY}(?:\)|\s*\[)", re.IGNORECASE)
# name [unit] - Freq='2.4GHz' Phi='0deg'
_HEADER = re.compile(r"([^\[]*?)(?:\[([^\]]*)\])?\s*((?:-\s[^\[]*)?)")
_SETTING = re.compile(r"(?<![$\w])([$\w]+)\s*=\s*(?:['‘’]([^'‘’]*)['‘’]|(\S+))")
_VALUE = re.compile(r"(.*[0-9.])\s*(\D*)")
_SWEEPS = {"theta": "Theta", "phi": "Phi", "freq": "Freq", "frequency": "Freq"}
# What a report may hold besides the field. Any other plain name is a design variable.
_RESULT = re.compile(rf"\(|^{QUANTITY}(?:_[0-9]+)?$|^axialratio|^polarizationratio", re.IGNORECASE)

Settings = tuple[tuple[str, str], ...]


class _Columns(NamedTuple):
    """The sweeps in degrees and hertz, the design variables, and the traces that share each header's settings."""

    sweeps: dict[str, Floats]
    variables: dict[tuple[str, str], Floats]
    families: dict[Settings, dict[Trace, Complexes]]


def is_report(text: str) -> bool:
    return bool(_TRACE.search(text, 0, _SNIFFED))


def read_report(text: str, path: str) -> dict[str, list[FieldSamples]]:
    """For each variation of the design, its pattern at each frequency."""
    lines = TextLines(text, path, comment=("#", "//", "--", "=="), first_line=_header_line(text))
    place = lines.place()
    columns = _sorted_columns(*read_columns(lines), place)
    pieces: dict[tuple[str, float | None], list[FieldSamples]] = {}
    for settings, traces in (columns.families or {(): {}}).items():
        for variation, samples in _family(columns, settings, traces, lines):
            pieces.setdefault((variation, samples.frequency_hz), []).append(samples)
            if len(pieces) > MAX_PATTERNS:
                raise InputError(f"{path}: more than the limit of {MAX_PATTERNS:,} frequencies and variations")
    patterns: dict[str, list[FieldSamples]] = {}
    for (variation, _), parts in pieces.items():
        if len({part.basis for part in parts}) > 1:
            raise InputError(f"{place}: the cuts hold different components; export the same traces for each")
        patterns.setdefault(variation, []).append(FieldSamples.joined(parts))
    if not patterns:
        raise InputError(f"{path}: the report holds no values")
    return patterns


def _header_line(text: str) -> int:
    """A title above the header may name a trace too, but it has no unit in brackets."""
    lines = text[:_SNIFFED].split("\n")
    named = [index for index, line in enumerate(lines) if _TRACE.search(line)]
    return max(named, key=lambda index: lines[index].count("["))


def _sorted_columns(header: list[str], values: list[Floats | Complexes], place: str) -> _Columns:
    columns = _Columns({}, {}, {})
    for cell, column in zip(header, values, strict=True):
        match = _HEADER.fullmatch(cell)
        if not match:
            raise InputError(f"{place}: expected a name and a unit in brackets, not {cell[:80]!r}")
        name, unit, here = match[1].strip(), (match[2] or "").strip(), f"{place}, column {cell[:80]!r}"
        if sweep := _SWEEPS.get(name.lower()):
            scaled = column.real * _size(sweep, unit, here)
            if not np.array_equal(columns.sweeps.setdefault(sweep, scaled), scaled, equal_nan=True):
                raise InputError(f"{here}: a second column of {sweep}, with other values")
        elif parsed := parse_trace(name, unit, column, here):
            trace, number, column = parsed
            first = columns.families.setdefault(_settings(match[3], number), {}).setdefault(trace, column)
            if first is not column and sum(other == cell for other in header) > 1:
                raise InputError(f"{here}: two columns have this name")
        elif name.startswith("Unnamed: "):
            continue  # The row numbers of a data frame that was saved twice.
        elif name and not match[3] and not _RESULT.search(name) and not np.isnan(column).all():
            columns.variables[name, unit] = column.real
    return columns


def _settings(text: str, number: str) -> Settings:
    """Whatever else a header says, such as the solution's name, also tells its trace from others."""
    named = sorted((name, quoted or bare) for name, quoted, bare in _SETTING.findall(text))
    others = {"solution": _SETTING.sub("", text).strip("-, "), "trace": number}
    return (*named, *((name, value) for name, value in others.items() if value))


def _size(sweep: str, unit: str, place: str) -> float:
    """The degrees or hertz in one of a sweep's units."""
    try:
        size = parse_frequency(f"1 {unit}") if sweep == "Freq" else degrees_per(unit)
    except InputError:
        size = None
    if size is None:
        raise InputError(f"{place}: {sweep} needs a unit such as {'GHz' if sweep == 'Freq' else 'deg'}, not [{unit}]")
    return size


def _family(
    columns: _Columns, settings: Settings, traces: dict[Trace, Complexes], lines: TextLines
) -> Iterator[tuple[str, FieldSamples]]:
    """The samples of traces that share their settings, one piece for each variation and frequency."""
    at = ", at " * bool(settings) + " ".join(f"{name}='{value}'" for name, value in settings)
    place = lines.place(-1) + at
    count = len(next(iter((traces or columns.sweeps).values()), ()))
    sweeps, labels = dict(columns.sweeps), []
    for name, value in settings:
        if sweep := _SWEEPS.get(name.lower()):
            match = _VALUE.fullmatch(value.strip())
            if not match or (number := to_number(match[1])) is None:
                raise InputError(f"{place}: expected a number and a unit for {name}")
            sweeps[sweep] = np.full(count, number * _size(sweep, match[2], place))
        else:
            labels.append(f"{name}={value}")
    for name in (name for name in ("Theta", "Phi") if name not in sweeps):
        raise InputError(f"{place}: the report does not give {name}; sweep Theta and Phi over all their values")
    theta, phi, hertz = sweeps["Theta"], sweeps["Phi"], sweeps.get("Freq")
    field, basis = field_of(traces, theta, phi, place)
    # A trace is blank where only another one has a sample.
    filled = np.flatnonzero(~np.all([np.isnan(values) for values in traces.values()], axis=0))
    keys = np.column_stack([np.ones(count) if hertz is None else hertz, *columns.variables.values()])
    usable = np.isfinite(np.column_stack([theta, phi, field, keys])).all(axis=1) & (keys[:, 0] > 0)
    for row in filled[~usable[filled]][:1]:
        raise InputError(f"{lines.place(row)}{at}: a value is blank or out of range")
    distinct, first, group = np.unique(keys[filled], axis=0, return_index=True, return_inverse=True)
    members = np.split(filled[np.argsort(group.ravel(), kind="stable")], np.bincount(group.ravel()).cumsum())
    for index in np.argsort(first):
        rows, (frequency_hz, *values) = members[index], distinct[index].tolist()
        named = [f"{name}={value:.12g}{unit}" for (name, unit), value in zip(columns.variables, values, strict=True)]
        samples = FieldSamples(
            theta[rows], phi[rows], field[rows], None if hertz is None else frequency_hz, basis=basis
        )
        yield " ".join([*named, *labels]), samples
