"""The prices of a finished design. A result does not hold them, so its last conic step is solved again."""

from dataclasses import replace
from typing import NamedTuple

from conicarray.api.job import PreparedSpec, as_spec, prepared
from conicarray.api.loop import Stepper
from conicarray.api.starts import checked_start, reduced_start, start_design
from conicarray.model.design import Design
from conicarray.optimizers.run import Progress, RunContext
from conicarray.support.errors import InputError
from conicarray.synthesis.result import Result

_MOST_SECONDS = 10.0
# One step for more than this takes too long to set up, whatever the time limit.
_MOST_VARIABLES, _MOST_ELEMENTS_TIMES_BEAMS = 1_200, 10_000
# Duals are prices only at an optimum, so a design that a descent can improve by more than this has none.
_SETTLED_DB = 0.1
_TOO_LARGE = "the design is too large for a report to solve its conic step again; conicarray.Loop can"
_TOO_SLOW = f"finding them would take more than {_MOST_SECONDS:g} s; conicarray.Loop gives them without a limit"


class Prices(NamedTuple):
    """`by_key` is as in `Loop.prices`, and they are gains in the `objective`. Without any, `reason` says why."""

    by_key: dict[str, float]
    objective: str = ""
    reason: str = ""


def prices_of(result: Result) -> Prices:
    if reason := _obstacle(result):
        return Prices({}, reason=reason)
    try:
        return _at_optimum(result)
    except InputError as error:
        return Prices({}, reason=f"the problem could not be posed again: {error}")


def _obstacle(result: Result) -> str | None:
    synthesis, feed = result.spec.get("synthesis", {}), result.spec.get("feed") or {}
    if result.status in ("analyzed", "violated"):
        return "this design was analysed as it is, so nothing was traded against its limits"
    if result.violations:
        return "the design misses its spec, and a price is a slope at a design that meets it"
    if result._resolved_spec is None and "<Python object" in str(result.spec):
        return "a folder only names the spec's Python objects; the report of the Result itself can have them"
    if synthesis.get("minimize") == "elements" or synthesis.get("keep"):
        return "elements were chosen, and a choice changes in jumps, not along a slope; a batch can sweep a limit"
    if feed.keys() & {"phase_bits", "attenuator_step_db", "amplitude_levels"}:
        return "the feed is quantised, so its settings change in jumps, not along a slope; a batch can sweep a limit"
    return _TOO_LARGE if result.element_count * len(result.beams) > _MOST_ELEMENTS_TIMES_BEAMS else None


def _job_and_start(result: Result) -> tuple[PreparedSpec, Design]:
    """With the real or symmetric weights that a run takes where they do as well, if the result has such weights."""
    spec = result._resolved_spec or as_spec(result.spec)
    # The solver that the spec names may not be installed here.
    job = prepared(replace(spec, synthesis=replace(spec.synthesis, solver=None, time_limit_s=_MOST_SECONDS)))
    given, whole = start_design(job.problem, result), job.problem.with_every_weight()
    problem, start = reduced_start(job.problem, given, []) or (whole, checked_start(whole, given))
    return replace(job, problem=problem), start


def _at_optimum(result: Result) -> Prices:
    job, start = _job_and_start(result)
    if not 0 < (variables := job.problem.parametrization(start).width) <= _MOST_VARIABLES:
        return Prices({}, reason=_TOO_LARGE if variables else "the spec leaves neither positions nor weights to change")
    levels: list[float] = []

    def has_moved(progress: Progress) -> bool:
        levels.append(progress.objective_db)
        return abs(levels[0] - levels[-1]) > _SETTLED_DB

    stepper = Stepper(job, job.new_run(callback=has_moved), start)
    while stepper.pending is not None:
        stepper.solve_pending()
    if levels and abs(levels[0] - levels[-1]) > _SETTLED_DB:
        reason = f"a price is a slope at an optimum, and a further descent changes this design by over {_SETTLED_DB} dB"
        return Prices({}, reason=reason)
    if stepper.run.ending == "time_limit":
        return Prices({}, reason=_TOO_SLOW)
    if stepper.latest is None:
        return Prices({}, reason="no conic step could be solved from this design")
    # A rough answer serves a step, but not its duals.
    step = stepper.latest[0]
    solution = RunContext(time_limit_s=_MOST_SECONDS).solve(step.problem)
    if solution.status == "time_limit":
        return Prices({}, reason=_TOO_SLOW)
    return Prices(step.prices(solution), job.problem.objective.meaning)
