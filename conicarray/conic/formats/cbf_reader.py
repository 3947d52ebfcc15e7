"""Read the Conic Benchmark Format: its linear, second-order and rotated cones, and integer variables."""

import math
import re
from typing import Any, BinaryIO

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from conicarray.conic.formats.cbf_lines import Lines
from conicarray.conic.formats.common import MAX_DIMENSION, MAX_NONZEROS
from conicarray.conic.problem import ConicProblem
from conicarray.support.arrays import Floats, Ints
from conicarray.support.errors import suggestion

_NEWEST_VERSION = 4
# Each cone's place in our order of rows. Free rows come last, and are dropped.
_RANKS = {"L=": 0, "L+": 1, "L-": 1, "Q": 2, "QR": 2, "F": 3}
# The block that gives each index its range.
_INDICES = {"INT": ("VAR",), "OBJACOORD": ("VAR",), "ACOORD": ("CON", "VAR"), "BCOORD": ("CON",)}
_KEYWORDS = ("VER", "OBJSENSE", "VAR", "CON", "OBJBCOORD", *_INDICES)
_UNSUPPORTED = {
    **dict.fromkeys(("PSDVAR", "PSDCON", "OBJFCOORD", "FCOORD", "HCOORD", "DCOORD"), "semidefinite cones"),
    **dict.fromkeys(("POWCONES", "POW*CONES"), "power cones"),
    "CHANGE": "sequences of problems",
}
_NOUNS = {"VAR": "variable", "CON": "row"}


def read(file: BinaryIO) -> ConicProblem:
    lines = Lines(file)
    reader = _Reader(lines)
    while lines.more():
        reader.read_block()
    lines.check_whole()
    for keyword in ("VER", "OBJSENSE", "VAR"):
        if keyword not in reader.blocks:
            raise lines.error(f"the file ends without a {keyword} block")
    return _problem(reader.blocks, reader.sizes["VAR"], reader.sizes.get("CON", 0))


class _Reader:
    def __init__(self, lines: Lines) -> None:
        self.lines = lines
        self.blocks: dict[str, Any] = {}
        self.sizes: dict[str, int] = {}

    def read_block(self) -> None:
        keyword = self.lines.line("a keyword")
        self._check_keyword(keyword)
        if keyword in _INDICES:
            self.blocks[keyword] = self._coordinates(keyword)
        elif keyword in _NOUNS:
            self.blocks[keyword] = self._cones(keyword)
        else:
            self.blocks[keyword] = {"VER": self._version, "OBJSENSE": self._sense, "OBJBCOORD": self._offset}[keyword]()

    def _check_keyword(self, keyword: str) -> None:
        if not self.blocks and keyword != "VER":
            raise self.lines.error(f"a CBF file starts with VER, not {keyword[:60]!r}")
        if keyword in _UNSUPPORTED:
            raise self.lines.error(f"{keyword}: {_UNSUPPORTED[keyword]} are not supported")
        if keyword not in _KEYWORDS:
            hint = (
                suggestion(keyword, _KEYWORDS) if keyword[0].isalpha() else "is the count of the block above too low?"
            )
            raise self.lines.error(f"expected a keyword, found {keyword[:60]!r}; {hint}")
        if keyword in self.blocks:
            raise self.lines.error(f"{keyword} appears twice")

    def _counts(self, count: int, expected: str, limit: int) -> list[int]:
        text = self.lines.line(expected)
        words = text.split()
        if len(words) != count or not all(re.fullmatch(r"\+?[0-9]{1,100}", word) for word in words):
            raise self.lines.error(f"expected {expected}, found {text[:60]!r}")
        if (largest := max(map(int, words))) > limit:
            raise self.lines.error(f"{expected}: {largest} is past the limit of {limit}")
        return [int(word) for word in words]

    def _version(self) -> int:
        (version,) = self._counts(1, "the version", _NEWEST_VERSION)
        if not version:
            raise self.lines.error("there is no version 0")
        return version

    def _sense(self) -> bool:
        sense = self.lines.line("MIN or MAX")
        if sense not in ("MIN", "MAX"):
            raise self.lines.error(f"expected MIN or MAX, found {sense[:60]!r}")
        return sense == "MAX"

    def _offset(self) -> float:
        records, numbers = self.lines.table(1, [("value", "f8")], "the objective's constant")
        self._require(np.isfinite(records["value"]), numbers, "the value is not finite")
        return float(records["value"][0])

    def _cones(self, keyword: str) -> NDArray[Any]:
        noun = _NOUNS[keyword]
        total, count = self._counts(2, f"the numbers of {noun}s and of cones", MAX_DIMENSION)
        header = self.lines.number
        cones, numbers = self.lines.table(count, [("kind", "U8"), ("size", "i8")], "a cone and its size")
        if not (known := np.isin(cones["kind"], list(_RANKS))).all():
            kind = str(cones["kind"][known.argmin()])
            self._require(known, numbers, f"the cone {kind!r} is not supported, only {', '.join(_RANKS)}")
        self._require(cones["size"] >= 1 + (cones["kind"] == "QR"), numbers, "the size is too small for this cone")
        self._require(cones["size"] <= total, numbers, f"the cone is larger than the {total} {noun}s")
        if (covered := cones["size"].sum()) != total:
            raise self.lines.error(f"{keyword} has {total} {noun}s, but its cones cover {covered}", header)
        if keyword == "VAR" and not total:
            raise self.lines.error("the problem has no variables", header)
        self.sizes[keyword] = total
        return cones

    def _coordinates(self, keyword: str) -> NDArray[Any]:
        axes = _INDICES[keyword]
        (count,) = self._counts(1, f"the number of {keyword} entries", MAX_NONZEROS)
        if count and (missing := [axis for axis in axes if axis not in self.sizes]):
            raise self.lines.error(f"{keyword} must come after {missing[0]}")
        dtype = [(axis, "i8") for axis in axes] + ([] if keyword == "INT" else [("value", "f8")])
        fields = ", ".join(_NOUNS.get(name, name) for name, _ in dtype)
        records, numbers = self.lines.table(count, dtype, f"one of {count} {keyword} entries ({fields})")
        keys = np.zeros(count, np.int64)
        for axis in reversed(axes):
            index, size = records[axis], self.sizes.get(axis, 0)
            self._require((index >= 0) & (index < size), numbers, f"the {_NOUNS[axis]} lies outside 0 to {size - 1}")
            keys = keys * size + index
        if keyword != "INT":
            self._require(np.isfinite(records["value"]), numbers, "the value is not finite")
        order = np.argsort(keys, kind="stable")
        self._require(np.diff(keys[order]) != 0, numbers[order[1:]], f"{keyword} repeats this coordinate")
        return records

    def _require(self, holds: NDArray[Any], numbers: Ints, cause: str) -> None:
        if not holds.all():
            raise self.lines.error(cause, int(numbers[~holds].min()))


def _problem(blocks: dict[str, Any], width: int, height: int) -> ConicProblem:
    """Cones on variables become rows: the file's Ax + b ∈ K, with x itself stacked below."""
    matrix = sp.csr_matrix((height, width))
    if (entries := blocks.get("ACOORD")) is not None:
        matrix = sp.csr_matrix((entries["value"], (entries["CON"], entries["VAR"])), shape=(height, width))
    cones = np.concatenate([blocks[keyword] for keyword in ("CON", "VAR") if keyword in blocks])
    ranks = np.select([cones["kind"] == kind for kind in _RANKS], list(_RANKS.values()))
    arrange = _arrangement(cones, ranks)
    sign = -1.0 if blocks["OBJSENSE"] else 1.0
    return ConicProblem(
        q=sign * _dense(blocks.get("OBJACOORD"), "VAR", width),
        A=-(arrange @ sp.vstack([matrix, sp.identity(width, format="csr")], format="csr")),
        b=arrange @ _dense(blocks.get("BCOORD"), "CON", height + width),
        zero=int(cones["size"][ranks == 0].sum()),
        nonnegative=int(cones["size"][ranks == 1].sum()),
        second_order=cones["size"][ranks == 2],
        offset=sign * blocks.get("OBJBCOORD", 0.0),
        integer=np.sort(blocks["INT"]["VAR"]) if "INT" in blocks else np.zeros(0, np.int64),
        maximize=blocks["OBJSENSE"],
    )


def _arrangement(cones: NDArray[Any], ranks: Ints) -> sp.csr_matrix:
    """The map from the file's rows to ours. It sorts them, negates L-, and turns (p, q) of QR into (p ± q)/√2."""
    sizes = cones["size"]
    diagonal = np.repeat(np.where(cones["kind"] == "L-", -1.0, 1.0), sizes)
    heads, half = (np.cumsum(sizes) - sizes)[cones["kind"] == "QR"], math.sqrt(0.5)
    diagonal[heads], diagonal[heads + 1] = half, -half
    mixing = sp.csr_matrix((np.full(len(heads), half), (heads, heads + 1)), shape=(len(diagonal), len(diagonal)))
    row_ranks = np.repeat(ranks, sizes)
    order = np.argsort(row_ranks, kind="stable")[: np.count_nonzero(row_ranks < _RANKS["F"])]
    return (sp.diags(diagonal, format="csr") + mixing + mixing.T)[order]


def _dense(records: NDArray[Any] | None, axis: str, length: int) -> Floats:
    vector = np.zeros(length)
    if records is not None:
        vector[records[axis]] = records["value"]
    return vector
