"""What every pattern format is read into, and the rows of numbers they all share."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from conicarray.io.cells import to_number
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.errors import InputError

MAX_FILE_BYTES = 512 * 2**20

Basis = Literal["spherical", "Ludwig 3", "co- and cross-polar", "circular"]


@dataclass(frozen=True, eq=False)
class FieldSamples:
    """One pattern as its file has it: K directions, and two components shaped (K, 2).

    By `basis`, the components are θ and φ, x and y, co and cross, or right and left. The rows of `axes` are the
    file's x, y and z in the model's coordinates, and `origin_m` is the point that its phase is measured from.
    """

    theta_deg: Floats
    phi_deg: Floats
    field: Complexes
    frequency_hz: float | None = None
    position_m: Floats | None = None
    basis: Basis = "spherical"
    axes: Floats | None = None
    origin_m: Floats | None = None

    @staticmethod
    def joined(cuts: "list[FieldSamples]") -> "FieldSamples":
        """The cuts of one pattern, put together."""
        return replace(
            cuts[0],
            theta_deg=np.concatenate([cut.theta_deg for cut in cuts]),
            phi_deg=np.concatenate([cut.phi_deg for cut in cuts]),
            field=np.concatenate([cut.field for cut in cuts]),
        )


# For each frequency, the pattern of each element.
Bands = list[list[FieldSamples]]


def complex_pairs(columns: Floats) -> Complexes:
    """Two complex columns from real, imaginary, real, imaginary."""
    return columns[:, 0:4:2] + 1j * columns[:, 1:4:2]


def numbers_in(line: str) -> list[float] | None:
    """The finite numbers that make up a line, or None if it holds anything else."""
    line = line.replace('"', "").rstrip(",; ")
    words = line.replace(";", " ").split()
    if "." in line or len(words) == 1 or re.search(r",\s|,\S*,", line):  # Commas separate; they are not decimal.
        words = re.sub("[;,]", " ", line).split()
    values = [value for word in words if (value := to_number(word)) is not None and np.isfinite(value)]
    return values if len(values) == len(words) else None


class TextLines:
    """A file's filled lines, read in order. With `first_line`, they start at that index, even if it is a comment."""

    def __init__(
        self, text: str, path: str, *, comment: str | tuple[str, ...] = (), first_line: int | None = None
    ) -> None:
        stripped = [line.strip() for line in text.rstrip().split("\n")]
        # A spreadsheet saves an empty row as its separators, and may quote a comment.
        bare = (line.lstrip(',;"\t ') for line in stripped)
        self._indices = [index for index, line in enumerate(bare) if line and not line.startswith(comment)]
        if first_line is not None:
            self._indices = [first_line, *(index for index in self._indices if index > first_line)]
        self._lines = [stripped[index] for index in self._indices]
        self._next = 0
        self.path = path

    @property
    def remaining(self) -> int:
        return len(self._lines) - self._next

    def error(self, cause: str, offset: int = 0) -> InputError:
        """An error at the next line, or `offset` lines from it."""
        if offset >= self.remaining:
            return InputError(f"{self.path}: the file is cut short: {cause}")
        return InputError(f"{self.place(offset)}: {cause}")

    def place(self, offset: int = 0) -> str:
        return f"{self.path}: line {self._indices[self._next + offset] + 1}"

    def peek(self, offset: int = 0) -> str:
        return self._lines[self._next + offset] if offset < self.remaining else ""

    def take(self) -> str:
        line = self.peek()
        self._next += self.remaining > 0
        return line

    def numbers(self, count: int, meaning: str) -> list[float]:
        values = numbers_in(self.peek())
        if values is None or len(values) != count:
            raise self.error(f"expected {meaning}")
        self.take()
        return values

    def count(self, value: float, meaning: str) -> int:
        """Check a count on the line just read."""
        if value < 1 or value != int(value):
            raise self.error(f"{meaning} must be a positive whole number, not {value:g}", -1)
        return int(value)

    def rows(self, count: int, width: int) -> Floats:
        if count > self.remaining:
            raise self.error(f"expected {count:,} samples, found {self.remaining:,}", count)
        lines = self._lines[self._next : self._next + count]
        try:
            block = np.loadtxt(lines, ndmin=2, comments=None)
        except ValueError:
            block = np.empty(0)
        if block.shape != (count, width) or not np.isfinite(block).all():  # Other separators, or a fault to find.
            return np.array([self.numbers(width, f"a row of {width} finite numbers") for _ in range(count)])
        self._next += count
        return block

    def expect_end(self) -> None:
        if self.remaining:
            raise self.error("more data than the file's header announces")
