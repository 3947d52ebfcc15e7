"""The global search: smooth descents from many starts, then conic descents from the best of them."""

from conicarray.synthesis.search.driver import search

__all__ = ["search"]
