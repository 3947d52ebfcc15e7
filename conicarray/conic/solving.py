"""Solve a problem with any backend, and check what it claims."""

import time
from collections.abc import Callable

import numpy as np

from conicarray.conic.backends.registry import find_backend
from conicarray.conic.problem import ConicProblem
from conicarray.conic.residuals import residuals
from conicarray.conic.solution import Backend, Solution, SolveOptions, Status
from conicarray.support.arrays import Floats

# A claim of optimality stands only if our residuals are below this, or below 100 times a looser tolerance.
ACCEPTED_RESIDUAL = 1e-5


def solve(
    problem: ConicProblem,
    solver: str | Backend = "clarabel",
    *,
    time_limit_s: float | None = None,
    tolerance: float | None = None,
    start: Floats | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Solution:
    backend = find_backend(solver)
    options = SolveOptions(time_limit_s=time_limit_s, tolerance=tolerance, start=start, should_stop=should_stop)
    started = time.perf_counter()
    answer = backend.solve(problem, options)
    seconds = time.perf_counter() - started
    status, x, z = answer.status, _finite(answer.x), _finite(answer.z)
    errors = None if x is None else residuals(problem, x, z)
    if status is Status.OPTIMAL:
        if errors is None:
            status = Status.FAILED
        elif errors.worst > max(ACCEPTED_RESIDUAL, 100 * (tolerance or 0.0)):
            status = Status.INACCURATE
    return Solution(
        status=status,
        solver=backend.name,
        x=x,
        z=z,
        objective=None if x is None else problem.objective(x),
        bound=-answer.bound if problem.maximize and answer.bound is not None else answer.bound,
        residuals=errors,
        iterations=answer.iterations,
        seconds=seconds,
        message=answer.message,
    )


def _finite(vector: Floats | None) -> Floats | None:
    return vector if vector is not None and np.isfinite(vector).all() else None
