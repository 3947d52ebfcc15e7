"""A thin-wire method of moments for arrays of dipoles."""

from conicarray.coupling.wire.solver import WireSolver

__all__ = ["WireSolver"]
