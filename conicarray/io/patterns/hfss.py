"""HFSS far-field data (.ffd): the ranges of θ and φ, then fields without angles, φ running fastest."""

import re

import numpy as np

from conicarray.io.patterns.samples import FieldSamples, TextLines, complex_pairs, numbers_in


def read_ffd(text: str, path: str) -> list[FieldSamples]:
    lines = TextLines(text, path, comment=("#", "//"))
    ranges = []
    for angle in ("θ", "φ"):
        start, stop, count = lines.numbers(3, f"the first {angle}, the last and their count")
        ranges.append((start, stop, lines.count(count, f"the count of {angle}")))
    announced = _labelled(lines, "frequencies")
    blocks = []
    for _ in range(1 if announced is None else lines.count(announced, "the count of frequencies")):
        frequency_hz = _labelled(lines, "frequency")
        if frequency_hz is None and announced not in (None, 1):
            raise lines.error("expected `Frequency` and a value in hertz")
        blocks.append((complex_pairs(lines.rows(ranges[0][2] * ranges[1][2], 4)), frequency_hz))
    lines.expect_end()
    theta, phi = np.meshgrid(np.linspace(*ranges[0]), np.linspace(*ranges[1]), indexing="ij")
    return [FieldSamples(theta.ravel(), phi.ravel(), field, frequency_hz) for field, frequency_hz in blocks]


def _labelled(lines: TextLines, label: str) -> float | None:
    """The value on the next line, if that line begins with the label."""
    match = re.match(rf"{label}\b[\s,;:=]*(.*)", lines.peek(), re.IGNORECASE)
    if not match:
        return None
    values = numbers_in(match[1]) or []
    if len(values) != 1:
        raise lines.error(f"expected one number after {label!r}")
    lines.take()
    return values[0]
