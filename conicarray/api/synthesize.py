"""The main call."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from conicarray.conic import Backend, ConicProblem
from conicarray.io.sources import resolved
from conicarray.io.specs import anchored, load_spec
from conicarray.model.schema import spec_from_data
from conicarray.model.spec import Spec
from conicarray.optimizers.run import Progress, RunContext
from conicarray.problem import Problem
from conicarray.support.atomic import PathLike
from conicarray.support.errors import InputError
from conicarray.synthesis.plan import optimise, problem_for
from conicarray.synthesis.report import result_of
from conicarray.synthesis.result import Result
from conicarray.synthesis.slips import unit_slips

SpecLike = Spec | Mapping[str, Any] | PathLike
MAX_WORKERS = 1024


def synthesize(
    spec: SpecLike,
    solver: str | Backend | None = None,
    *,
    workers: int = 1,
    callback: Callable[[Progress], bool | None] | None = None,
    on_problem: Callable[[ConicProblem], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    """Synthesise the array that a spec asks for. Prints nothing and writes nothing.

    `spec` is a `Spec`, the same as a dict, a path, or the name of an example. `solver`, a name or a backend object,
    replaces the spec's. A search uses `workers` threads. `callback` sees each better design, and stops the run by
    returning True. `on_problem` sees every conic problem before it is solved. `should_stop` is polled often, also
    inside long solves, and interrupts the run.

    Bad input raises `InputError`. A spec that cannot be met is not an error: see `Result.status`.
    """
    given = as_spec(spec)
    if not isinstance(workers, int) or not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers: must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}")
    run = RunContext(
        solver or given.synthesis.solver,
        time_limit_s=given.synthesis.time_limit_s,
        workers=workers,
        callback=callback,
        on_problem=on_problem,
        should_stop=should_stop,
    )
    problem = problem_of(given, run.notes)
    return result_of(problem, optimise(problem, run), run, given)


def as_spec(spec: SpecLike) -> Spec:
    """A checked spec, from any of the forms that the public functions take."""
    return load_spec(spec) if isinstance(spec, str | os.PathLike) else anchored(spec_from_data(spec), "")


def problem_of(given: Spec, notes: list[str]) -> Problem:
    notes += unit_slips(given)
    return problem_for(resolved(given, notes), notes)
