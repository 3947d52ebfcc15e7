"""Conic problems, solvers and file formats. Nothing here knows of antennas."""

from conicarray.conic.problem import ConicProblem
from conicarray.conic.solution import Answer, Backend, Residuals, Solution, SolveOptions, Status
from conicarray.conic.solving import solve

__all__ = ["Answer", "Backend", "ConicProblem", "Residuals", "Solution", "SolveOptions", "Status", "solve"]
