"""GRASP spherical cuts (.cut): for each cut a line of text, seven numbers, and the fields."""

import re
from dataclasses import replace

import numpy as np

from conicarray.io.patterns.bases import CIRCULAR_TO_LINEAR
from conicarray.io.patterns.samples import FieldSamples, TextLines, complex_pairs, numbers_in
from conicarray.model.units import parse_frequency
from conicarray.pattern.tabulated.grid import rotated

_THETA_PHI, _CIRCULAR, _LUDWIG_3 = 1, 2, 3
_POLAR, _CONICAL = 1, 2
_FREQUENCY = re.compile(r"(?<![\w.,])[1-9][0-9]*(?:\.[0-9]*)?\s*[kMG]Hz\b", re.IGNORECASE)


def read_cut(text: str, path: str) -> list[FieldSamples]:
    """A set of cuts ends where a cut's fixed angle comes round again."""
    lines = TextLines(text, path)
    sets: list[dict[float, FieldSamples]] = []
    while lines.remaining or not sets:
        title = "" if len(numbers_in(lines.peek()) or ()) == 7 else lines.take()
        fixed_deg, cut = _cut(lines)
        stated = _FREQUENCY.search(title)
        if not sets or fixed_deg in sets[-1]:
            sets.append({})
        sets[-1][fixed_deg] = replace(cut, frequency_hz=parse_frequency(stated[0]) if stated else None)
    return [FieldSamples.joined(list(cuts.values())) for cuts in sets]


def _cut(lines: TextLines) -> tuple[float, FieldSamples]:
    start, step, count, fixed, basis, kind, parts = lines.numbers(7, "V_INI V_INC V_NUM C ICOMP ICUT NCOMP")
    if basis not in (_THETA_PHI, _CIRCULAR, _LUDWIG_3) or kind not in (_POLAR, _CONICAL) or parts not in (2, 3):
        raise lines.error("only ICOMP 1, 2 or 3, ICUT 1 or 2, and NCOMP 2 or 3 are read", -1)
    field = complex_pairs(lines.rows(lines.count(count, "V_NUM"), 2 * int(parts)))
    swept, held = start + step * np.arange(len(field)), np.full(len(field), fixed)
    theta, phi = (swept, held) if kind == _POLAR else (held, swept)
    if basis == _CIRCULAR:
        field = field @ CIRCULAR_TO_LINEAR
    return fixed, FieldSamples(theta, phi, field if basis == _THETA_PHI else rotated(field, phi))
