"""CST's far-field source files (.ffs)."""

import numpy as np

from conicarray.io.patterns.axes import right_handed
from conicarray.io.patterns.samples import FieldSamples, TextLines, complex_pairs


def read_ffs(text: str, path: str) -> list[FieldSamples]:
    """The comments' wording varies between releases, so values are known by their order."""
    lines = TextLines(text, path, comment="//")
    lines.numbers(1, "the format's version")
    if lines.take().lower() != "farfield":
        raise lines.error("expected the data type `Farfield`", -1)
    count = lines.count(lines.numbers(1, "the count of frequencies")[0], "the count of frequencies")
    origin_m = np.array(lines.numbers(3, "the position"))
    z_x_y = right_handed(lines.numbers(3, "the z axis"), lines.numbers(3, "the x axis"))
    if z_x_y is None:
        raise lines.error("the z axis and the x axis are not at right angles", -1)
    axes = np.roll(z_x_y, -1, axis=0)
    frequencies_hz = lines.rows(4 * count, 1)[3::4, 0]  # Three powers come before each.
    patterns = []
    for frequency_hz in frequencies_hz.tolist():
        phis, thetas = (lines.count(value, "a count") for value in lines.numbers(2, "the counts of φ and θ"))
        rows = lines.rows(phis * thetas, 6)
        field = complex_pairs(rows[:, 2:])
        patterns.append(FieldSamples(rows[:, 1], rows[:, 0], field, frequency_hz, axes=axes, origin_m=origin_m))
    lines.expect_end()
    return patterns
