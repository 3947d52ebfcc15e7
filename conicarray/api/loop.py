"""One descent that its caller drives: ask for a problem, solve it anywhere, tell the solution."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from conicarray.api.constrained_descent import ConstrainedDescent
from conicarray.api.constraint import TOLERANCE, Constraint, ConstraintFunction
from conicarray.api.design_variables import normalised
from conicarray.api.job import PreparedSpec, copied, job_of
from conicarray.api.subproblem import SolutionLike, StepProblem, Subproblem, dual, primal
from conicarray.api.synthesize import SpecLike
from conicarray.conic import Backend, ConicProblem, Solution, Status
from conicarray.conic.residuals import residuals
from conicarray.model.design import Design
from conicarray.optimizers.run import Ending, Progress, RunContext
from conicarray.optimizers.sequential_convex import SequentialConvex, Settings
from conicarray.optimizers.step import Step
from conicarray.support.errors import InputError
from conicarray.synthesis.report import result_of
from conicarray.synthesis.result import Result

# A vector further than this outside the problem is no solution of it. Coarse polygons stay within it.
_ROUGH = 0.1
_START_ROUNDS = 200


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
        job = job_of(spec)
        job = job if start is None and constraint is None else job.with_every_weight()
        self._stepper = Stepper(job, job.new_run(solver=solver, callback=callback), start, constraint)

    @property
    def design(self) -> Design:
        """The best design so far, with a mean weight of 1."""
        stepper = self._stepper
        return copied(normalised(stepper.job.problem, stepper.descent.outcome().evaluation.fields[0]))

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

    def __init__(
        self, job: PreparedSpec, run: RunContext, start: Design | Result | None, constraint: ConstraintFunction | None
    ):
        self.job, self.run, problem = job, run, job.problem
        self.constraint = None if constraint is None else Constraint(constraint, problem, run)
        self.pending: StepProblem | None = None
        self.latest: tuple[StepProblem, Solution] | None = None
        self._count, self._broken = 0, False
        if problem.searches:
            run.notes.append("A loop is one local descent: the spec's global search was not made.")
        if problem.spec.synthesis.minimize == "elements":
            unproven = ", and proves nothing" * problem.spec.synthesis.exact
            run.notes.append(
                f"A loop keeps the elements of its start and widens their margin: it removes none{unproven}."
            )
        design, miss = job.start(start, run), 0.0
        if self.constraint is not None:
            field, miss = self.constraint.restored(
                problem.antenna.fields(design)[0], problem.parametrization(design), _START_ROUNDS
            )
            design = field.design
            self.descent: SequentialConvex = ConstrainedDescent(problem, design, run, self.constraint)
        else:
            self.descent = SequentialConvex(problem, design, run, Settings())
        self._steps = self.descent.steps()
        if miss <= TOLERANCE and not problem.geometry.violations(design):
            self._pose(next(self._steps, None))

    def solve_pending(self) -> None:
        assert self.pending is not None
        conic = self.pending.problem
        if len(conic.integer) and self.run.named_solver is None:
            self.advance(self.run.solve_with("scip", conic))
        else:
            self.advance(self.run.solve(conic, self.pending.step.tolerance))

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
        outcome = self.descent.outcome()
        # A caller's constraint is a requirement that a search for relaxations would not hold.
        relaxing = self.pending is None and not self._broken and self.constraint is None
        result = result_of(self.job.problem, outcome, self.run, self.job.given, relaxing=relaxing)
        if (self.pending is not None or self._broken) and self.run.ending is None:
            result = replace(
                result, status=str(Ending.STOPPED), message="The loop has not ended; this is its best design."
            )
        if (
            self.constraint is not None
            and (miss := self.constraint.violation(outcome.evaluation.fields[0])) > TOLERANCE
        ):
            message = f"No design was found that meets the constraint; this one misses it by {miss:.3g}."
            status, violations = self.run.ending or Ending.INFEASIBLE, result.violations | {"constraint": miss}
            result = replace(result, status=str(status), message=message, violations=violations)
        return result

    def _pose(self, step: Step | None) -> None:
        if step is not None:
            self._count += 1
            description = f"step {self._count} of the descent; the objective is the level over its present value"
            self.pending = StepProblem(step.conic, False, description, self.job, step, self.constraint, in_loop=True)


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
