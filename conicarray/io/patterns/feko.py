"""FEKO far fields (.ffe): blocks of `#Key: value` lines, column names and rows."""

import re

import numpy as np

from conicarray.io.cells import to_number
from conicarray.io.patterns.axes import right_handed
from conicarray.io.patterns.samples import FieldSamples, TextLines, complex_pairs, numbers_in

_COLUMNS = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
_DEFAULT_FRAME = {"origin": [0.0, 0.0, 0.0], "uvector": [1.0, 0.0, 0.0], "vvector": [0.0, 1.0, 0.0]}


def read_ffe(text: str, path: str) -> list[FieldSamples]:
    lines = TextLines(text, path, comment=("##", "**"))
    patterns = [_block(lines)]
    while lines.remaining:
        patterns.append(_block(lines))
    return patterns


def _block(lines: TextLines) -> FieldSamples:
    keys: dict[str, str] = {}
    vectors = dict(_DEFAULT_FRAME)
    names: list[str] = []
    while lines.peek().startswith("#"):
        line = lines.take()[1:].strip().lower()
        if line.startswith('"'):
            names = names or [name.replace("'", "") for name in re.findall(r'"([^"]*)"', line)]
        else:
            key, _, value = line.partition(":")
            keys[key.strip()] = value.strip(' \t,;"')
            if (name := re.sub(r"[\s_-]", "", key)) in vectors:
                vectors[name] = _vector(lines, value)
            elif name == "frequency" and not 0 < (to_number(keys[name]) or 0) < np.inf:
                raise lines.error("expected the frequency in hertz", -1)
    counts = [to_number(keys.get(f"no. of {angle} samples", "")) for angle in ("theta", "phi")]
    if counts[0] is None or counts[1] is None or not set(_COLUMNS) <= set(names):
        raise lines.error("expected a far-field block in spherical coordinates, with its counts, Etheta and Ephi")
    axes = right_handed(vectors["uvector"], vectors["vvector"])
    if axes is None:
        raise lines.error("this block's U-Vector and V-Vector are not at right angles", -1)
    rows = lines.rows(lines.count(counts[0], "the count of θ") * lines.count(counts[1], "the count of φ"), len(names))
    rows = rows[:, [names.index(name) for name in _COLUMNS]]
    field, frequency_hz = complex_pairs(rows[:, 2:]), to_number(keys.get("frequency", ""))
    return FieldSamples(rows[:, 0], rows[:, 1], field, frequency_hz, axes=axes, origin_m=np.array(vectors["origin"]))


def _vector(lines: TextLines, text: str) -> list[float]:
    values = numbers_in(re.sub(r'[()"]', " ", text))
    if values is None or len(values) != 3:
        raise lines.error("expected three numbers, as (x, y, z)", -1)
    return values
