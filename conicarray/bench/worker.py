"""The process that makes one run: `python -m conicarray.bench.worker FILE SOLVER SECONDS FOLDER`."""

import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from conicarray.bench.isolation import READY_FILE, RESULT_FILE
from conicarray.bench.record import UNSUPPORTED
from conicarray.conic import ConicProblem, Solution, read_problem, solve
from conicarray.support.atomic import write_text
from conicarray.support.errors import InputError


def main(path: str, solver: str, seconds: str, folder: str) -> None:
    problem = read_problem(path)
    _warm_up(solver, quadratic=problem.P is not None)
    Path(folder, READY_FILE).touch()
    started = time.process_time()
    try:
        solution = solve(problem, solver, time_limit_s=float(seconds))
        result = _fields(solution, time.process_time() - started)
    except InputError as error:
        result = {"status": UNSUPPORTED, "message": str(error)}
    write_text(Path(folder, RESULT_FILE), msgspec.json.encode(result).decode())


def _warm_up(solver: str, quadratic: bool) -> None:
    """Imports and compilation are paid once in real use, so they are kept out of the timing."""
    tiny = ConicProblem(
        q=np.ones(3),
        A=np.array([[1.0, -1, 0], [0, 0, 1], [0, 0, -1], [-1, 0, 0], [0, -1, 0]]),
        b=np.array([0.0, 1, 1, 0, 0]),
        zero=1,
        nonnegative=1,
        second_order=np.array([3]),
        P=np.eye(3) if quadratic else None,
    )
    with suppress(InputError):
        solve(tiny, solver)


def _fields(solution: Solution, cpu_seconds: float) -> dict[str, Any]:
    fields = {
        "status": str(solution.status),
        "seconds": solution.seconds,
        "cpu_seconds": cpu_seconds,
        "objective": solution.objective,
        "iterations": int(solution.iterations),
        "message": str(solution.message),
    }
    if (errors := solution.residuals) is None or solution.objective is None:
        return fields
    gap = errors.gap
    if gap is None and solution.bound is not None:
        gap = float(abs(solution.objective - solution.bound) / max(1.0, abs(solution.objective)))
    return fields | {"primal_residual": errors.primal, "dual_residual": errors.dual, "gap": gap}


if __name__ == "__main__":
    main(*sys.argv[1:])
