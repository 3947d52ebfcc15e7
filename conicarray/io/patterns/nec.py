"""The printed output of NEC-2: one pattern for each solved excitation."""

import re
from dataclasses import dataclass, field

import numpy as np

from conicarray.io.patterns.samples import FieldSamples
from conicarray.support.arrays import Floats
from conicarray.support.errors import InputError

MARK = re.compile(r"NUMERICAL\s+ELECTROMAGNETICS\s+CODE|-\s+RADIATION PATTERNS\s+-")

_NUMBER = re.compile(r"[+-]?[0-9]*\.[0-9]+(?:E[+-]?[0-9]+)?|[+-]?[0-9]+")  # Fortran's columns can touch.
_HEADING = re.compile(r"- (SEGMENTATION DATA|FREQUENCY|ANTENNA INPUT PARAMETERS|RADIATION PATTERNS) -")
_ROW = re.compile(r"\s*-?[0-9.]")
_END = re.compile(r"RUN TIME|DATA CARD NO\W+[0-9]+\s+EN\b", re.IGNORECASE)


@dataclass
class _Excitation:
    frequency_hz: float | None
    position_m: Floats | None
    tables: list[Floats] = field(default_factory=list)


def read_nec(text: str, path: str) -> list[FieldSamples]:
    segments: dict[float, Floats] = {}
    frequency_hz = None
    excitations: list[_Excitation] = []
    parts = _HEADING.split(text)
    line = parts[0].count("\n") + 1
    for heading, body in zip(parts[1::2], parts[2::2], strict=True):
        if heading == "SEGMENTATION DATA":
            segments = {row[0]: np.array(row[1:4]) for _, row in _first_table(body) if len(row) > 3}
        elif heading == "FREQUENCY":
            stated = _NUMBER.search(body)
            frequency_hz = 1e6 * float(stated[0]) if stated else None
        elif heading == "ANTENNA INPUT PARAMETERS":
            # NEC takes a source of 0 V as 1 V, so idle ports are given a tiny voltage.
            feeds = [(abs(complex(row[2], row[3])), row[1]) for _, row in _first_table(body) if len(row) > 3]
            driven = [segment for volts, segment in feeds if volts > 1e-6 * max(feeds)[0]]
            excitations.append(_Excitation(frequency_hz, segments.get(driven[0]) if len(driven) == 1 else None))
        elif excitations:
            excitations[-1].tables.append(_pattern_table(body, path, line))
        line += body.count("\n")
    if not _END.search(text[-2000:]):
        raise InputError(f"{path}: the file is cut short: NEC's closing lines are missing")
    if not any(excitation.tables for excitation in excitations):
        raise InputError(f"{path}: no radiation pattern of a voltage source; the deck needs EX and RP cards")
    return [_samples(excitation) for excitation in excitations if excitation.tables]


def _first_table(body: str) -> list[tuple[int, list[float]]]:
    """The first run of lines that begin with a number, and their offsets."""
    rows: list[tuple[int, list[float]]] = []
    for offset, line in enumerate(body.split("\n")):
        if _ROW.match(line):
            rows.append((offset, [float(number) for number in _NUMBER.findall(line)]))
        elif rows and line.strip():
            break
    return rows


def _pattern_table(body: str, path: str, line: int) -> Floats:
    """θ, φ, then the magnitude and phase of each component, as r·E."""
    rows = _first_table(body)
    faulty = [offset for offset, row in rows if len(row) != 11]
    if faulty or not rows:
        raise InputError(f"{path}: line {line + min(faulty, default=0)}: expected a far-field row of 11 numbers")
    table = np.array([row for _, row in rows])[:, [0, 1, 7, 8, 9, 10]]
    at_range = re.search(r"EXP\(-JKR\)/R(.*)", body[:1000])
    if at_range and len(factor := _NUMBER.findall(at_range[1])) == 2 and float(factor[0]):
        table[:, 2::2] /= float(factor[0])
        table[:, 3::2] -= float(factor[1])
    return table


def _samples(excitation: _Excitation) -> FieldSamples:
    table = np.concatenate(excitation.tables)
    components = table[:, 2::2] * np.exp(1j * np.radians(table[:, 3::2]))
    return FieldSamples(table[:, 0], table[:, 1], components, excitation.frequency_hz, excitation.position_m)
