"""How far an answer is from optimal, measured without the solver's help."""

import numpy as np

from conicarray.conic.problem import ConicProblem
from conicarray.conic.solution import Residuals
from conicarray.support.arrays import Floats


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


def _outside_cones(problem: ConicProblem, vector: Floats) -> float:
    """The worst violation of the nonnegative and second-order cones, which are their own duals."""
    first_cone = problem.zero + problem.nonnegative
    worst = -vector[problem.zero : first_cone].min(initial=0.0)
    if len(problem.second_order):
        heads = np.cumsum(problem.second_order) - problem.second_order
        cones = vector[first_cone:]
        squares = cones**2
        squares[heads] = 0.0
        worst = max(worst, (np.sqrt(np.add.reduceat(squares, heads)) - cones[heads]).max())
    return float(worst)
