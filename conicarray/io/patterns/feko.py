"""FEKO far fields (.ffe): blocks of `#Key: value` lines, column names and rows."""

import re

from conicarray.io.cells import to_number
from conicarray.io.patterns.samples import Lines, Samples, complex_pairs

_COLUMNS = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")


def read_ffe(text: str, path: str) -> list[Samples]:
    lines = Lines(text, path, comment=("##", "**"))
    patterns = [_block(lines)]
    while lines.remaining:
        patterns.append(_block(lines))
    return patterns


def _block(lines: Lines) -> Samples:
    keys: dict[str, str] = {}
    names: list[str] = []
    while lines.peek().startswith("#"):
        line = lines.take()[1:].strip().lower()
        if line.startswith('"'):
            names = names or [name.replace("'", "") for name in re.findall(r'"([^"]*)"', line)]
        else:
            key, _, value = line.partition(":")
            keys[key.strip()] = value.strip()
    counts = [to_number(keys.get(f"no. of {angle} samples", "")) for angle in ("theta", "phi")]
    if counts[0] is None or counts[1] is None or not set(_COLUMNS) <= set(names):
        raise lines.error("expected a far-field block in spherical coordinates, with its counts, Etheta and Ephi")
    rows = lines.rows(lines.count(counts[0], "the count of θ") * lines.count(counts[1], "the count of φ"), len(names))
    rows = rows[:, [names.index(name) for name in _COLUMNS]]
    return Samples(rows[:, 0], rows[:, 1], complex_pairs(rows[:, 2:]), to_number(keys.get("frequency", "")))
