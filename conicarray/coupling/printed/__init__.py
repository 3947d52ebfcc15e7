"""A full-wave solver for arrays of flat elements on a grounded dielectric stack. See docs/printed.md."""

from conicarray.coupling.printed.outline import Outline
from conicarray.coupling.printed.solver import PrintedSolver
from conicarray.model.spec import Layer

__all__ = ["Layer", "Outline", "PrintedSolver"]
