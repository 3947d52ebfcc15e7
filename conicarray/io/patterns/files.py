"""From a path to the patterns it stands for, whatever the format."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from conicarray.io.cells import to_number
from conicarray.io.hfss_index import IndexEntry, is_index, parse_index
from conicarray.io.patterns.cst import read_ffs
from conicarray.io.patterns.cst_ascii import ASCII_HEADER, read_ascii
from conicarray.io.patterns.feko import read_ffe
from conicarray.io.patterns.grasp import read_cut
from conicarray.io.patterns.hfss import read_ffd
from conicarray.io.patterns.hfss_report import is_report, read_report
from conicarray.io.patterns.nec import MARK, read_nec
from conicarray.io.patterns.npz import read_npz
from conicarray.io.patterns.samples import MAX_FILE_BYTES, FieldSamples
from conicarray.io.text import read_text
from conicarray.support.atomic import PathLike
from conicarray.support.errors import InputError

Paths = PathLike | Sequence[PathLike]

_READERS = {".ffd": read_ffd, ".ffs": read_ffs, ".ffe": read_ffe, ".cut": read_cut}


@dataclass(frozen=True)
class ElementFile:
    """One element's pattern at each of its frequencies.

    `phase_reference` is set where the format settles it, and `variation` names the design that a report's pattern
    belongs to.
    """

    path: str
    bands: list[FieldSamples]
    phase_reference: str | None = None
    note: str | None = None
    variation: str | None = None


def as_list(paths: Paths) -> list[str]:
    listed = [os.fspath(paths)] if isinstance(paths, str | os.PathLike) else [os.fspath(path) for path in paths]
    if not listed:
        raise InputError("no pattern file is given")
    return listed


def pattern_files(paths: Paths) -> list[Path]:
    """Every file that `read_patterns` opens for these paths: the files themselves, and those an index lists."""
    files = []
    for path, _ in map(_split_choice, as_list(paths)):
        files.append(Path(path))
        if files[-1].suffix.lower() not in {*_READERS, ".npz"} and is_index(text := _text(path)):
            files += [_listed_file(path, entry) for entry in parse_index(text, path)]
    return files


def read_elements(given: str) -> list[ElementFile]:
    """The elements in a file, or the one chosen by a path that ends in `#2`, say."""
    path, choice = _split_choice(given)
    elements = _read_file(path)
    if choice is not None:
        if not 1 <= choice <= len(elements):
            raise InputError(f"{given}: no such pattern: the file holds {len(elements)}, numbered from 1")
        return [elements[choice - 1]]
    if elements[0].variation is not None and len(elements) > 1:
        listed = "; ".join(f"#{number} is {one.variation}" for number, one in enumerate(elements[:4], 1))
        raise InputError(
            f"{path}: holds {len(elements)} variations ({listed}{'; …' * (len(elements) > 4)}); "
            f"choose one as {Path(path).name}#1"
        )
    if Path(path).suffix.lower() == ".cut" and len(elements) > 1:
        # GRASP repeats its cuts for each frequency or beam, and does not say which is which.
        note = f"{path}: holds {len(elements)} sets of cuts; the first is used ({Path(path).name}#2 is the second)"
        return [replace(elements[0], note=note)]
    return elements


def _split_choice(path: str) -> tuple[str, int | None]:
    match = re.fullmatch(r"(.+)#([0-9]{1,9})", path)
    return (match[1], int(match[2])) if match and not os.path.exists(path) else (path, None)


def _text(path: str) -> str:
    return read_text(path, max_bytes=MAX_FILE_BYTES)


def _read_file(path: str) -> list[ElementFile]:
    suffix = Path(path).suffix.lower()
    if suffix == ".npz":
        return _by_element(path, *read_npz(path))
    text = _text(path)
    if suffix in _READERS:
        return _by_element(path, _READERS[suffix](text, path))
    if is_index(text):
        return [_listed_element(path, entry) for entry in parse_index(text, path)]
    if MARK.search(text):
        return _by_element(path, read_nec(text, path), "origin")
    if is_report(text):
        return [ElementFile(path, bands, variation=name) for name, bands in read_report(text, path).items()]
    if ASCII_HEADER.search(text):
        return _by_element(path, read_ascii(text, path))
    raise InputError(
        f"{path}: not a known pattern format; expected {', '.join(_READERS)} or .npz, an HFSS element index, "
        "an HFSS report of rE or CST's ASCII export with its header line, or NEC output"
    )


def _by_element(path: str, patterns: list[FieldSamples], phase_reference: str | None = None) -> list[ElementFile]:
    """The nth pattern at each frequency belongs to the nth element."""
    at_frequency: dict[float | None, list[FieldSamples]] = {}
    for pattern in patterns:
        at_frequency.setdefault(pattern.frequency_hz, []).append(pattern)
    if len({len(group) for group in at_frequency.values()}) > 1:
        raise InputError(f"{path}: the number of patterns differs from one frequency to another; is it cut short?")
    return [ElementFile(path, list(bands), phase_reference) for bands in zip(*at_frequency.values(), strict=True)]


def _listed_file(index: str, entry: IndexEntry) -> Path:
    """Pattern files lie beside their index, whichever folder they were exported to."""
    name = re.split(r"[/\\]", entry.file_name)[-1]
    return Path(index).parent / (name if name.lower().endswith(".ffd") else f"{name}.ffd")


def _listed_element(index: str, entry: IndexEntry) -> ElementFile:
    path = str(_listed_file(index, entry))
    if not os.path.exists(path):
        raise InputError(f"{index}: line {entry.line}: the pattern file {path} is missing")
    position_m = np.array([to_number(cell) for cell in entry.position_cells])
    return ElementFile(path, [replace(band, position_m=position_m) for band in read_ffd(_text(path), path)], "element")
