"""How far an answer is from optimal, measured without the solver's help."""

import numpy as np

from conicarray.conic.problem import ConicProblem
from conicarray.conic.solution import Residuals
from conicarray.support.arrays import Floats, Ints


def residuals(problem: ConicProblem, x: Floats, z: Floats | None = None) -> Residuals:
    product = problem.A @ x
    slack = problem.b - product
    primal = max(_largest(slack[: problem.zero]), _outside_cones(problem, slack))
    primal /= max(1.0, _largest(problem.b), _largest(product))
    if len(problem.integer):
        primal = max(primal, _largest(x[problem.integer] - np.round(x[problem.integer])))
    if z is None:
        return Residuals(primal)
    curvature = np.zeros_like(x) if problem.P is None else problem.P @ x
    pull = problem.A.T @ z
    dual = max(_largest(curvature + problem.q + pull), _outside_cones(problem, z))
    dual /= max(1.0, _largest(problem.q), _largest(pull), _largest(curvature))
    upper, lower = 0.5 * x @ curvature + problem.q @ x, -0.5 * x @ curvature - problem.b @ z
    return Residuals(primal, dual, float(abs(upper - lower) / max(1.0, min(abs(upper), abs(lower)))))


def _largest(values: Floats) -> float:
    return float(np.abs(values).max(initial=0.0))


def cone_heads(problem: ConicProblem) -> Ints:
    """The first row of each equality, inequality and second-order cone."""
    linear = problem.zero + problem.nonnegative
    return np.append(np.arange(linear), linear + np.cumsum(problem.second_order) - problem.second_order)


def tail_norms(problem: ConicProblem, vector: Floats) -> tuple[Ints, Floats]:
    """The head of each inequality and second-order cone, and the least value that it may have in this vector."""
    heads, squares = cone_heads(problem)[problem.zero :], vector**2
    squares[heads] = 0.0
    return heads, np.sqrt(np.add.reduceat(squares, heads))


def _outside_cones(problem: ConicProblem, vector: Floats) -> float:
    """The worst violation of the nonnegative and second-order cones, which are their own duals."""
    heads, least = tail_norms(problem, vector)
    return float((least - vector[heads]).max(initial=0.0))
