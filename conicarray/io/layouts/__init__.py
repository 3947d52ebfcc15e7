"""Element positions and weights, from and to other tools' files."""

from conicarray.io.layouts.feed_table import write_feed_table
from conicarray.io.layouts.reading import LayoutFile, read_layout

__all__ = ["LayoutFile", "read_layout", "write_feed_table"]
