"""CST's far-field source files (.ffs) and its ASCII export."""

import re

import numpy as np

from conicarray.io.patterns.samples import Lines, Samples, complex_pairs
from conicarray.pattern.tabulated.grid import rotated
from conicarray.support.arrays import Floats

ASCII_HEADER = re.compile(r"^[ \t]*theta\s*\[deg\.?\]", re.IGNORECASE | re.MULTILINE)

_COLUMN = re.compile(r"([^\[\]]+)\[([^\]]*)\]")


def read_ffs(text: str, path: str) -> list[Samples]:
    """The comments' wording varies between releases, so values are known by their order."""
    lines = Lines(text, path, comment="//")
    lines.numbers(1, "the format's version")
    if lines.take().lower() != "farfield":
        raise lines.error("expected the data type `Farfield`", -1)
    count = lines.count(lines.numbers(1, "the count of frequencies")[0], "the count of frequencies")
    lines.numbers(3, "the position")
    for axis, usual in (("z", [0, 0, 1]), ("x", [1, 0, 0])):
        if not np.allclose(lines.numbers(3, f"the {axis} axis"), usual, atol=1e-6):
            raise lines.error(f"the pattern's {axis} axis is not the model's; export it with the default axes", -1)
    frequencies_hz = lines.rows(4 * count, 1)[3::4, 0]  # Three powers come before each.
    patterns = []
    for frequency_hz in frequencies_hz.tolist():
        phis, thetas = (lines.count(value, "a count") for value in lines.numbers(2, "the counts of φ and θ"))
        rows = lines.rows(phis * thetas, 6)
        patterns.append(Samples(rows[:, 1], rows[:, 0], complex_pairs(rows[:, 2:]), frequency_hz))
    lines.expect_end()
    return patterns


def read_ascii(text: str, path: str) -> list[Samples]:
    lines = Lines(text, path, comment=("#", "//", "--"))
    while lines.remaining and not ASCII_HEADER.match(lines.peek()):
        lines.take()
    units = {re.sub(r"[\s,;]", "", name): unit.strip() for name, unit in _COLUMN.findall(lines.peek().lower())}
    names = list(units)
    for pair in (("theta", "phi"), ("horiz", "verti")):
        if {"phi", *(f"{kind}({part})" for kind in ("abs", "phase") for part in pair)} <= set(names):
            break
    else:
        raise lines.error("expected Abs and Phase of Theta and Phi, or of Horiz and Verti (Ludwig 3)")
    lines.take()
    rows = lines.rows(max(lines.remaining, 1), len(names))
    # The total column's name is the only sign of whether linear values are fields or powers.
    power = any(re.match(r"abs\((dir|gain|grlz|p\))", name) for name in names)
    components = [
        _amplitude(rows[:, names.index(f"abs({part})")], units[f"abs({part})"], power)
        * np.exp(1j * np.radians(rows[:, names.index(f"phase({part})")]))
        for part in pair
    ]
    field, phi = np.column_stack(components), rows[:, names.index("phi")]
    return [Samples(rows[:, 0], phi, rotated(field, phi) if pair[0] == "horiz" else field)]


def _amplitude(values: Floats, unit: str, power: bool) -> Floats:
    if unit.startswith("db"):
        return 10 ** (np.minimum(values, 1000) / 20)
    return np.sqrt(np.abs(values)) if power else values
