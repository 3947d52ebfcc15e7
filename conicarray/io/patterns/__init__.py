"""Element patterns from field solvers' files."""

from conicarray.io.patterns.files import pattern_files
from conicarray.io.patterns.reading import read_patterns

__all__ = ["pattern_files", "read_patterns"]
