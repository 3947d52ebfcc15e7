"""The main call."""

from collections.abc import Callable

from conicarray.api.continuing import continued, posed_for
from conicarray.api.job import SpecLike, as_spec, prepared
from conicarray.conic import Backend, ConicProblem
from conicarray.model.design import Design
from conicarray.optimizers.run import Progress, RunContext
from conicarray.support.errors import InputError
from conicarray.synthesis.plan import optimise
from conicarray.synthesis.report import result_of
from conicarray.synthesis.result import Result
from conicarray.terms.user_constraint import ConstraintFunction

MAX_WORKERS = 1024


def synthesize(
    spec: SpecLike,
    solver: str | Backend | None = None,
    *,
    start: Design | Result | None = None,
    constraint: ConstraintFunction | None = None,
    workers: int = 1,
    callback: Callable[[Progress], bool | None] | None = None,
    on_problem: Callable[[ConicProblem], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    """Synthesise the array that a spec asks for. Prints nothing and writes nothing.

    `spec` is a `Spec`, the same as a dict, a path, or the name of an example. `solver`, a name or a backend object,
    replaces the spec's. `start` is a design to begin from and `constraint` one of the caller's own, both as in `Loop`;
    they reach searches and thinning too. A search uses `workers` threads. `callback` sees each better design, and
    stops the run by returning True. `on_problem` sees every conic problem before it is solved. `should_stop` is polled
    often, also inside long solves, and interrupts the run.

    Bad input raises `InputError`. A spec that cannot be met is not an error: see `Result.status`.
    """
    given = as_spec(spec)
    if not isinstance(workers, int) or not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers: must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}")
    options = {"workers": workers, "callback": callback, "on_problem": on_problem, "should_stop": should_stop}
    run = RunContext(solver or given.synthesis.solver, time_limit_s=given.synthesis.time_limit_s, **options)  # type: ignore[arg-type]
    job = prepared(given, constraint)
    run.notes += job.notes
    if start is None:
        return result_of(job.problem, optimise(job.problem, run), run, given)
    problem, first = posed_for(job.problem, start, run.notes)
    return result_of(problem, continued(problem, run, first), run, given)
