"""A lower bound on a convex problem's optimum, from the duals of one step, which are checked and not trusted."""

import math

import numpy as np

from conicarray.conic import Solution
from conicarray.conic.residuals import tail_norms
from conicarray.optimizers.step import Step
from conicarray.support.arrays import Floats

# A design this near a bound, as a field ratio, is optimal.
OPTIMAL = 10 ** (0.005 / 20)
# Rows that the spec does not imply: they keep a step safe, or hold a beamwidth in directions of our own choice.
_NOT_IMPLIED = ("excess", "weight_growth", "max_beamwidth_deg")
# What the duals leave over is charged as if the optimum lay this many times farther from 0 than the step's solution.
_REACH = 10.0


def lower_bound(step: Step, solution: Solution) -> float:
    """No design that meets the step's samples at their stated bounds has a lower value, as a field ratio.

    For z in the dual cones, every such design has z·(b − Ax) ≥ 0. That is an inequality in the level alone, but for
    the residual of the other columns.
    """
    conic = step.conic
    if solution.x is None:
        return 0.0
    if solution.z is None:
        return _from_own_bound(step, solution.x, solution.bound)
    z, (heads, least) = solution.z.copy(), tail_norms(conic, solution.z)
    z[heads] = np.maximum(z[heads], least)
    for name in conic.rows.keys() & set(_NOT_IMPLIED):
        z[conic.rows[name]] = 0.0
    slopes, level = conic.A.T @ z, conic.columns["level"].start
    total, price, slopes[level] = -float(conic.b @ z), -slopes[level], 0.0
    if "excess" in conic.columns:
        excess = conic.columns["excess"].start
        total, slopes[excess] = total + slopes[excess] / step.excess, 0.0
    total -= _REACH * float(np.abs(slopes) @ np.maximum(np.abs(solution.x), math.sqrt(np.mean(solution.x**2))))
    return max(step.level * total / price, 0.0) if price > 0 else 0.0


def _from_own_bound(step: Step, x: Floats, bound: float | None) -> float:
    """SCIP has no duals, but proves a bound. It carries over if the rows that the spec does not imply are slack."""
    conic = step.conic
    if bound is None or "max_beamwidth_deg" in conic.rows:
        return 0.0
    if "weight_growth" in conic.rows:
        norm = np.linalg.norm((conic.b - conic.A @ x)[conic.rows["weight_norm"]][1:])
        if norm * conic.A[conic.rows["weight_growth"].start, conic.columns["weight_norm"].start] > 0.9:
            return 0.0
    penalty = conic.q[conic.columns["excess"].start] / step.excess if "excess" in conic.columns else 0.0
    return max(step.level * (bound - penalty), 0.0)
