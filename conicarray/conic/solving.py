"""Solve a problem with any backend, and check what it claims."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from conicarray.conic.backends.registry import find_backend
from conicarray.conic.problem import ConicProblem
from conicarray.conic.residuals import residuals
from conicarray.conic.solution import Answer, Backend, Solution, SolveOptions, Status
from conicarray.support.arrays import Floats
from conicarray.support.compiling import CompilationAbandoned, refused, working_time
from conicarray.support.errors import InputError

# The accuracy of a backend that states none.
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
    """Solve with a backend given by name or as an object.

    The status is `optimal` only if our residuals are within the backend's accuracy, or within 100 times
    `tolerance`. Misuse raises InputError, and an exception from `should_stop` is passed on. Whatever else a backend
    raises becomes the status `failed`.
    """
    backend = find_backend(solver)
    start = None if start is None else np.asarray(start, np.float64)
    raised: list[BaseException] = []
    should_stop = None if should_stop is None else partial(_asked_to_stop, should_stop, raised)
    options = SolveOptions(time_limit_s=time_limit_s, tolerance=tolerance, start=start, should_stop=should_stop)
    _check_options(problem, options)
    started = working_time()
    answer = _ask(backend, problem, options)
    if raised:
        raise raised[0]
    seconds = working_time() - started
    status, x, z = answer.status, answer.x, answer.z
    errors = None if x is None else residuals(problem, x, z)
    if status is Status.OPTIMAL:
        if errors is None:
            status = Status.FAILED
        elif not errors.worst <= _accepted_residual(backend, tolerance):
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
        rows=problem.rows,
        columns=problem.columns,
        solver_seconds=answer.solver_seconds,
    )


def _asked_to_stop(should_stop: Callable[[], bool], raised: list[BaseException]) -> bool:
    """An exception is kept aside and stops the solve, since a backend might lose it or take it for its own."""
    try:
        return bool(raised or should_stop())
    except BaseException as error:
        raised.append(error)
        return True


def _accepted_residual(backend: Backend, tolerance: float | None) -> float:
    """Solvers measure their tolerance on scaled data, hence the factor. No tolerance excuses an error of 1%."""
    return max(getattr(backend, "accuracy", ACCEPTED_RESIDUAL), min(100 * (tolerance or 0.0), 1e-2))


def _check_options(problem: ConicProblem, options: SolveOptions) -> None:
    if options.time_limit_s is not None and np.isnan(options.time_limit_s):
        raise InputError("the time limit is not a number")
    if options.tolerance is not None and not 0 < options.tolerance < 1:
        raise InputError(f"the tolerance must lie between 0 and 1, not {options.tolerance}")
    if options.start is not None and options.start.shape != problem.q.shape:
        raise InputError(f"start has shape {options.start.shape}, but the problem has {len(problem.q)} columns")


def _ask(backend: Backend, problem: ConicProblem, options: SolveOptions) -> Answer:
    try:
        with refused(options.should_stop or (lambda: False)):
            answer = backend.solve(problem, options)
        x, z = _vector(answer.x, "x", len(problem.q)), _vector(answer.z, "z", len(problem.b))
        if x is answer.x and z is answer.z and isinstance(answer.status, Status):
            return answer
        return replace(answer, status=Status(answer.status), x=x, z=z)
    except CompilationAbandoned:
        if options.should_stop is None or not options.should_stop():
            raise
        return Answer(Status.INTERRUPTED, message="it was asked to stop while its kernels were compiled")
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A Rust panic is not an Exception.
        return Answer(Status.FAILED, message=f"{type(error).__name__}: {error}")


def _vector(values: Floats | None, name: str, length: int) -> Floats | None:
    if values is None:
        return None
    vector = np.asarray(values, np.float64)
    if vector.shape != (length,):
        raise ValueError(f"the backend's {name} has shape {vector.shape}, not ({length},)")
    return vector if np.isfinite(vector).all() else None
