"""Element patterns given as samples on a grid of θ and φ."""

from conicarray.pattern.tabulated.patterns import TabulatedPatterns

__all__ = ["TabulatedPatterns"]
