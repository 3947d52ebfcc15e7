"""TOML and JSON as people type and paste them."""

import json
import re
import tomllib
from typing import Any

from conicarray.io.text import UNKNOWN_LETTER, UNKNOWN_LETTERS_ADVICE
from conicarray.support.errors import InputError

_FENCE = re.compile(r"^[ \t]*```\w*[ \t]*$", re.MULTILINE)
_STRING_OR_COMMENT = re.compile(r'("""[\s\S]*?"""|"(?:[^"\\\n]|\\.)*"|\'[^\'\n]*\'|#.*)')
_CURLY_STRING = re.compile('[“”„]([^“”„"\n]*)[“”]')
_TYPOGRAPHY = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u3000": " ", "\u200b": "", "\u2212": "-", "\u2013": "-"})
_KEYWORD = re.compile(r"\b(?:true|false|inf)\b", re.IGNORECASE)
_HINTS = (
    (re.compile(UNKNOWN_LETTER), UNKNOWN_LETTERS_ADVICE),
    (re.compile(r"[=:]\s*[+-]?[0-9]+,[0-9]"), "write numbers with a decimal point"),
    (re.compile(r"[A-Za-z]:\\|\\[^\\\"]+\.\w+\""), "write a path with forward slashes"),
    (re.compile(r"[0-9]\s*;\s*[+-]?[0-9]"), "separate the entries of a list by commas"),
    (re.compile(r"=\s*[0-9.]*\s*[A-Za-z]"), "text, and a number with a unit, need double quotes"),
    (re.compile(r"^[\]}],?$"), "look for a comma too many on the line before"),
    (re.compile(r"^[^=:\[\]{}]+$"), "a title or remark needs # before it in TOML, and has no place in JSON"),
)


def parse_data(text: str, path: str, *, is_json: bool) -> Any:
    """Text that does not parse as it is gets a second try without a word processor's or a chat window's marks."""
    unfenced = _FENCE.sub("", text)
    is_json = is_json or unfenced.lstrip().startswith("{")
    try:
        try:
            data = _parsed(text, is_json)
        except ValueError:
            data = _parsed(_tidied(unfenced), is_json)
        doubtful = _garbled(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid {'JSON' if is_json else 'TOML'}: {error}{_context(text, error)}") from None
    if doubtful is not None:
        raise InputError(f"{path}: {doubtful}: {UNKNOWN_LETTERS_ADVICE}")
    return data


def _parsed(text: str, is_json: bool) -> Any:
    return json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)


def _tidied(text: str) -> str:
    parts = _STRING_OR_COMMENT.split(text)
    for index in range(0, len(parts), 2):
        pieces = _CURLY_STRING.split(parts[index])
        pieces[::2] = [_KEYWORD.sub(lambda word: word[0].lower(), bare.translate(_TYPOGRAPHY)) for bare in pieces[::2]]
        parts[index] = '"'.join(pieces)
    return "".join(parts)


def _context(text: str, error: Exception) -> str:
    """The line that the parser stopped at, and the likely remedy."""
    place, lines = re.search(r"\bline ([0-9]+)", str(error)), text.split("\n")
    if place is None or not 0 < int(place[1]) <= len(lines):
        return ""
    line = lines[int(place[1]) - 1].strip()[:100]
    hint = next((f"; {hint}" for sign, hint in _HINTS if sign.search(line)), "")
    return f": {line!r}{hint}" if line else ""


def _garbled(data: Any, key: str = "") -> str | None:
    """The first key whose text has letters that could not be decoded."""
    if isinstance(data, dict):
        return next(filter(None, (_garbled(item, name) for name, item in data.items())), None)
    if isinstance(data, list):
        return next(filter(None, (_garbled(item, key) for item in data if not isinstance(item, float))), None)
    return key if isinstance(data, str) and UNKNOWN_LETTER in data else None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} is given twice")
        table[key] = value
    return table
