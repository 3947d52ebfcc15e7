"""Legends that fit the room that they are given."""

import textwrap
from collections.abc import Callable, Sequence
from itertools import pairwise

from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend

_SIZES = ("small", "x-small", "xx-small")
# In units of the font's size: the width of a letter, and of the line and the gaps that go with a label.
_LETTER, _HANDLE = 0.58, 4.2
_TIGHT = {"handlelength": 1.6, "handletextpad": 0.5, "columnspacing": 1.4}


def fitted_legend(
    make: Callable[..., Legend], labels: Sequence[str], width_inches: float, most_columns: int, title: str = ""
) -> Legend:
    """`make` takes the keywords of a legend. Labels that are too long even for the smallest font are wrapped."""
    for size in _SIZES:
        room = 72 * width_inches / FontProperties(size=size).get_size_in_points()
        if columns := next((count for count in range(most_columns, 0, -1) if _width(labels, count) <= room), 0):
            break
    letters = max(int((room - _HANDLE) / _LETTER), 8)
    # A break could fall inside Matplotlib's mathematics.
    shown = [label if columns or "$" in label else textwrap.fill(label, letters) for label in labels]
    heading = textwrap.fill(title, max(int(room / _LETTER), 8)) or None
    return make(labels=shown, title=heading, ncols=columns or 1, fontsize=size, title_fontsize=size, **_TIGHT)


def _width(labels: Sequence[str], columns: int) -> float:
    """In units of the font's size. Matplotlib fills the columns in turn, and the first ones take any extra labels."""
    each, extra = divmod(len(labels), columns)
    starts = [number * each + min(number, extra) for number in range(columns + 1)]
    filled = (labels[start:stop] for start, stop in pairwise(starts) if stop > start)
    return sum(_HANDLE + _LETTER * max(map(len, column)) for column in filled)
