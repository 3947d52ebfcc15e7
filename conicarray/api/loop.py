"""One descent that its caller drives: ask for a problem, solve it anywhere, tell the solution."""

from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace

from conicarray.api.job import PreparedSpec, SpecLike, as_spec, prepared
from conicarray.api.subproblem import SolutionLike, StepProblem, Subproblem, dual, primal
from conicarray.conic import Backend, ConicProblem, Solution, Status
from conicarray.conic.residuals import residuals
from conicarray.model.design import Design
from conicarray.optimizers.outcome import Settings
from conicarray.optimizers.run import Ending, Progress, RunContext
from conicarray.optimizers.sequential_convex import SequentialConvex
from conicarray.optimizers.step import Step
from conicarray.support.errors import InputError
from conicarray.synthesis.report import result_of
from conicarray.synthesis.result import Result
from conicarray.terms.user_constraint import ConstraintFunction

# A vector further than this outside the problem is no solution of it. Coarse polygons stay within it.
_ROUGH = 0.1


class Loop:
    """A local descent from `start`, or from the spec's own. One loop belongs to one thread at a time.

    `constraint(problem, design)` adds variables, rows and cones to a problem whose columns are the elements' "x", "y",
    "weight_re" and "weight_im", and every design of the loop then meets them. `solver` is the one that `run` uses,
    and `callback` is as in `synthesize`.
    """

    def __init__(
        self,
        spec: SpecLike,
        *,
        start: Design | Result | None = None,
        constraint: ConstraintFunction | None = None,
        solver: str | Backend | None = None,
        callback: Callable[[Progress], bool | None] | None = None,
    ):
        job = prepared(as_spec(spec), constraint, every_weight=start is not None)
        self._stepper = Stepper(job, job.new_run(solver=solver, callback=callback), start)

    @property
    def design(self) -> Design:
        """The best design so far, with a mean weight of 1."""
        stepper = self._stepper
        return deepcopy(stepper.job.problem.mean_weight.normalised(stepper.descent.outcome().evaluation.fields[0]))

    def ask(self) -> Subproblem | None:
        """The problem to solve next, the same until it is told; None once the descent has ended."""
        return self._stepper.pending

    def tell(self, solution: SolutionLike | None) -> None:
        """Hand back a `Solution`, a bare vector, or None if the solver failed."""
        if self._stepper.pending is None:
            raise InputError("the descent has ended, so there is no problem to answer")
        self._stepper.advance(solution)
        self._stepper.run.solver_calls[solution.solver if isinstance(solution, Solution) else "external"] += 1

    def run(self) -> Result:
        """Solve all the remaining problems here."""
        try:
            while self._stepper.pending is not None:
                self._stepper.solve_pending()
        except KeyboardInterrupt:
            self._stepper.run.stop(Ending.INTERRUPTED)
            self._stepper.pending = None
        return self.result()

    def result(self) -> Result:
        """The best design so far, verified. Before the end its status is "stopped", and the loop may go on."""
        return self._stepper.result()

    def prices(self) -> dict[str, float]:
        """`Subproblem.prices` for the latest step in which all that the spec frees could change."""
        if self._stepper.latest is None:
            raise InputError("there are no prices before a step has been solved")
        asked = self._stepper.latest[0]
        if len(asked.problem.integer):
            raise InputError("there are no prices where a constraint has integer variables")
        # Solved again, and not by the named solver, since a rough answer serves a step but not its duals.
        return asked.prices(RunContext().solve(asked.problem))


class Stepper:
    """A descent between two solves. `latest` is its last solved step with every variable free."""

    def __init__(self, job: PreparedSpec, run: RunContext, start: Design | Result | None):
        self.job, self.run, problem = job, run, job.problem
        self.pending: StepProblem | None = None
        self.latest: tuple[StepProblem, Solution] | None = None
        self._count, self._broken = 0, False
        if problem.options.searches:
            run.notes.append("A loop is one local descent: the spec's global search was not made.")
        if problem.counting:
            unproven = ", and proves nothing" * problem.options.exact
            run.notes.append(f"A loop keeps the elements of its start: it removes none{unproven}.")
        self.descent = SequentialConvex(problem, job.start(start, run), run, Settings())
        self._steps = self.descent.steps()
        if not problem.geometry.violations(self.descent.current.design):
            self._pose(next(self._steps, None))

    def solve_pending(self) -> None:
        assert self.pending is not None
        self.advance(self.run.solve(self.pending.problem, self.pending.step.tolerance))

    def advance(self, told: SolutionLike | None) -> None:
        asked = self.pending
        assert asked is not None
        solution = _as_solution(asked.problem, told)
        solved = solution.x is not None and solution.status in (Status.OPTIMAL, Status.INACCURATE)
        if solved and asked.step.parametrization.width == self.descent.parametrization.width:
            self.latest = asked, solution
        # If the caller's constraint or callback raises, the descent is over but its best design can still be read.
        self.pending, self._broken = None, True
        with suppress(StopIteration):
            self._pose(self._steps.send(solution))
        self._broken = False
        if self.pending is None and self.run.ending is None:
            self.run.time_limit_s = None  # It ended in time, however late its result is read.

    def result(self) -> Result:
        ended = self.pending is None and not self._broken
        result = result_of(self.job.problem, self.descent.outcome(), self.run, self.job.given, relaxing=ended)
        if ended or self.run.ending is not None:
            return result
        return replace(result, status=str(Ending.STOPPED), message="The loop has not ended; this is its best design.")

    def _pose(self, step: Step | None) -> None:
        if step is not None:
            self._count += 1
            description = f"step {self._count} of the descent; the objective is the level over its present value"
            self.pending = StepProblem(step.conic, False, description, self.job, step, in_loop=True)


def _as_solution(conic: ConicProblem, told: SolutionLike | None) -> Solution:
    """In the problem's own columns, whatever copy of it was solved."""
    if isinstance(told, Solution):
        x = None if told.x is None else primal(conic, told)
        if x is None or told.status not in (Status.OPTIMAL, Status.INACCURATE):
            return told
        if residuals(conic, x).primal <= _ROUGH:
            return replace(told, x=x, z=dual(conic, told, _ROUGH), rows=conic.rows, columns=conic.columns)
    x = None if told is None else primal(conic, told)
    errors = None if x is None else residuals(conic, x)
    usable = errors is not None and errors.primal <= _ROUGH
    return Solution(
        status=Status.INACCURATE if usable else Status.FAILED,
        solver=told.solver if isinstance(told, Solution) else "external",
        x=x,
        z=None,
        objective=None,
        bound=None,
        residuals=errors,
        iterations=0,
        seconds=0.0,
        message="" if usable or x is None else "the vector breaks the problem's constraints",
        columns=conic.columns,
    )
