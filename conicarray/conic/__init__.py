"""Conic problems, solvers and file formats. Nothing here knows of antennas."""

from conicarray.conic.backends.registry import available_solvers
from conicarray.conic.editing import add_cones, add_equalities, add_inequalities, add_variables, with_objective
from conicarray.conic.formats import read_problem, write_problem
from conicarray.conic.polygons import polygonal, polygonal_error
from conicarray.conic.problem import ConicProblem
from conicarray.conic.solution import Answer, Backend, Residuals, Solution, SolveOptions, Status
from conicarray.conic.solving import solve

__all__ = [
    "Answer",
    "Backend",
    "ConicProblem",
    "Residuals",
    "Solution",
    "SolveOptions",
    "Status",
    "add_cones",
    "add_equalities",
    "add_inequalities",
    "add_variables",
    "available_solvers",
    "polygonal",
    "polygonal_error",
    "read_problem",
    "solve",
    "with_objective",
    "write_problem",
]
