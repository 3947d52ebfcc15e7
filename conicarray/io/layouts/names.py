"""What a column's name says: which quantity it holds, and in which unit."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

WAVELENGTHS = "wavelengths"

_UNIT_SPELLINGS = {
    WAVELENGTHS: "wavelength wavelengths lambda lambda0 lambdas wl λ λ0",
    "m": "m metre metres meter meters metern mètre mètres",
    "km": "km kilometre kilometres kilometer kilometers",
    "cm": "cm centimetre centimetres centimeter centimeters",
    "mm": "mm millimetre millimetres millimeter millimeters",
    "um": "um μm micron microns micrometre micrometres micrometer micrometers",
    "in": "in inch inches",
    "ft": "ft foot feet",
    "mil": "mil mils",
    "deg": "deg degs degree degrees °",
    "rad": "rad radian radians",
    "db": "db",
    "linear": "lin linear v",
}
_UNITS = {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in words.split()}
LENGTH_UNITS = ("m", "cm", "mm", "um", "km", "in", "ft", "mil", WAVELENGTHS)

_QUANTITY_SPELLINGS = {
    "x": "x",
    "y": "y",
    "z": "z",
    "east": "e east easting",
    "north": "n north northing",
    "up": "u up height",
    "real": "re real",
    "imaginary": "im imag imaginary",
    "magnitude": "magnitude mag amplitude amp ampl abs",
    "phase": "phase",
}
_QUANTITIES = {word: quantity for quantity, words in _QUANTITY_SPELLINGS.items() for word in words.split()}
_WEIGHT_WORDS = {"weight", "weights", "w", "excitation"}
_EARTH_FRAMES = {"etrs", "itrf", "ecef"}
_FILLERS = re.compile(r"pos(itions?)?|coord(inate)?s?|loc(al|ation)?|offset|element|ant(enna)?|cent(re|er)|enu|beam")
_JOINED = re.compile(r"\b(?:(pos|coord|loc)([xyz])|([xyz])(pos|coord|loc))")
_BRACKETED = re.compile(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_UNIT_IN_A_TITLE = re.compile(r"(?:\bin\s+|\bunits?\b\s*(?:are\s|is\s)?[\s:=,;]*)(\w+)(?![\w/])|[(\[](\w+)[)\]]")
_SPELT_OUT = re.compile(r"(?<![0-9])(?<![0-9][ -])\b[a-z]*m[eè]t(?:res|ers|ern)\b")


class Name(NamedTuple):
    """`unit` is in its standard spelling if it is known, and as written otherwise."""

    quantity: str | None
    unit: str | None
    beam: int | None = None
    earth_centred: bool = False


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def unit_named(text: str) -> str | None:
    return _UNITS.get(_folded(text).strip("()[] ."))


def parse_name(cell: str) -> Name:
    """Understand `x`, `X [mm]`, `pos_x_m`, `Easting (m)`, `ETRS-X`, `weight_re`, `phase_2_deg` and their like."""
    text = _JOINED.sub(lambda match: " ".join(filter(None, match.groups())) + " " * bool(match[2]), _folded(cell))
    unit = None
    if (bracket := _BRACKETED.search(text)) and bracket[1] not in _WEIGHT_WORDS:
        text, written = _BRACKETED.sub(" ", text), bracket[1].removeprefix("in ")
        unit = unit_named(written) or written or None
    words = re.findall(r"λ0|lambda0|[^\W\d_]+|[0-9]{1,9}|°", text)
    if len(words) > 1 and words[-1] in _UNITS:
        unit = _UNITS[words.pop()]
    numbers = [int(word) for word in words if word.isdecimal()]
    words = [word for word in words if not (word.isdecimal() or word == "in" or _FILLERS.fullmatch(word))]
    rest = [word for word in words if word not in _WEIGHT_WORDS | _EARTH_FRAMES]
    if words and set(words) <= _WEIGHT_WORDS:
        rest = ["magnitude"]
    quantity = _QUANTITIES.get(rest[0]) if len(rest) == 1 else None
    return Name(quantity, unit, numbers[0] if numbers else None, bool(_EARTH_FRAMES & set(words)))


def is_layout_header(cells: Sequence[str]) -> bool:
    quantities = {parse_name(cell).quantity for cell in cells}
    return bool(quantities & {"x", "y"}) or {"east", "north"} <= quantities


def length_units_in(lines: Sequence[str]) -> set[str]:
    """The units that titles and comments state, as in "positions in metres", "units: mm" or just "metres"."""
    words = (match[1] or match[2] for line in lines for match in _UNIT_IN_A_TITLE.finditer(_folded(line)))
    return _length_units(words) or _length_units(word for line in lines for word in _SPELT_OUT.findall(_folded(line)))


def _length_units(words: Iterable[str]) -> set[str]:
    return {unit for word in words if (unit := unit_named(word)) and unit in LENGTH_UNITS}
