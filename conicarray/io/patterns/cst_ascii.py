"""CST's ASCII export: θ, φ, a total, and the magnitude and phase of two components."""

import re

import numpy as np

from conicarray.io.patterns.samples import Basis, FieldSamples, TextLines
from conicarray.io.patterns.units import degrees_per, from_decibels, volts_per
from conicarray.support.arrays import Floats

ASCII_HEADER = re.compile(
    r'^[ \t"#]*(?:theta|phi|elev|azim|alpha|epsil)[a-z.]*\s*\[\s*(?:deg|rad)(?=.{0,200}abs\s*\()',
    re.IGNORECASE | re.MULTILINE,
)

_COLUMN = re.compile(r"([^\[\]]+)\[([^\]]*)\]")
_PAIRS: dict[Basis, tuple[str, str]] = {
    "spherical": ("theta", "phi"),
    "Ludwig 3": ("horiz", "verti"),
    "co- and cross-polar": ("copol", "cross"),
    "circular": ("right", "left"),
}
# CST cuts a component's name to five letters; other writers spell it out.
_LONG_NAME = re.compile(r"\((horiz|verti|copol|cross|right|left)[a-z]*\)")
_POWER = re.compile(r"abs\((dir|gain|grlz|rlzd|realized|rcs|[pdg]\))")


def read_ascii(text: str, path: str) -> list[FieldSamples]:
    # A header in a comment counts only if there is no other.
    header = min(ASCII_HEADER.finditer(text), key=lambda match: "#" in match[0], default=None)
    lines = TextLines(
        text, path, comment=("#", "//", "--"), first_line=text.count("\n", 0, header.start() if header else 0)
    )
    columns = [
        (_LONG_NAME.sub(r"(\1)", re.sub(r'[\s,;"#|-]', "", name)), re.sub(r"\s", "", unit))
        for name, unit in _COLUMN.findall(lines.take().lower())
    ]
    columns = [(name.replace("(lhcp)", "(left)").replace("(rhcp)", "(right)"), unit) for name, unit in columns]
    names, units = [name for name, _ in columns], dict(columns)
    basis = _basis(lines, names)
    if "abs(h)" in names:
        raise lines.error("this is the magnetic field; export the E-field, the gain or the directivity", -1)
    # The total column's name is the only sign of whether linear values are fields or powers.
    power = any(map(_POWER.match, names))
    sizes, phases = ([f"{kind}({part})" for part in _PAIRS[basis]] for kind in ("abs", "phase"))
    scales = {name: degrees_per(units[name] or "deg") for name in ("theta", "phi", *phases)}
    scales |= {name: _field_scale(units[name], power) for name in sizes}
    for name in (name for name, scale in scales.items() if scale is None):
        raise lines.error(f"unknown unit [{units[name]}] in the column {name}", -1)
    rows = lines.rows(max(lines.remaining, 1), len(names))

    def column(name: str) -> Floats:
        values = rows[:, names.index(name)]
        return (_amplitude(values, units[name], power) if name in sizes else values) * (scales[name] or 1)

    field = [column(size) * np.exp(1j * np.radians(column(phase))) for size, phase in zip(sizes, phases, strict=True)]
    return [FieldSamples(column("theta"), column("phi"), np.column_stack(field), basis=basis)]


def _basis(lines: TextLines, names: list[str]) -> Basis:
    if not {"theta", "phi"} <= set(names):
        raise lines.error("the angles must be Theta and Phi; export in spherical or Ludwig 3 coordinates", -1)
    for basis, pair in _PAIRS.items():
        if all(names.count(f"{kind}({part})") == 1 for kind in ("abs", "phase") for part in pair):
            return basis
    raise lines.error(
        "expected Abs and Phase, once each, of Theta and Phi, Horiz and Verti, Copol and Cross, or Left and Right", -1
    )


def _field_scale(unit: str, power: bool) -> float | None:
    """A power's unit is one factor for the whole pattern, and is not applied."""
    return 1.0 if power or unit == "dbi" else volts_per(unit.removeprefix("db").strip("()"))


def _amplitude(values: Floats, unit: str, power: bool) -> Floats:
    if unit.startswith("db"):
        return from_decibels(values)
    return np.sqrt(np.abs(values)) if power else values
