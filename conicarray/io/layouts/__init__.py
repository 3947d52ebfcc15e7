"""Element positions and weights, from and to other tools' files."""

from conicarray.io.layouts.feed_table import format_feed_table
from conicarray.io.layouts.reading import LayoutFile, read_layout

__all__ = ["LayoutFile", "format_feed_table", "read_layout"]
