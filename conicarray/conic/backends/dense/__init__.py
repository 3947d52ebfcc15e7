"""An interior-point solver on the normal equations, for problems with many dense rows."""

from conicarray.conic.backends.dense.backend import DenseBackend

__all__ = ["DenseBackend"]
