"""A problem solved by way of simpler ones: its beams apart, its weights before they are quantised, its layout held."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from conicarray.model.design import Design
from conicarray.model.spec import Spec
from conicarray.optimizers.outcome import Outcome
from conicarray.optimizers.run import Ending, Progress, RunContext
from conicarray.problem import Problem
from conicarray.synthesis.build import build_problem

# From a problem, a run and perhaps a start, to the best design that any strategy finds.
Optimiser = Callable[[Problem, RunContext, Design | None], Outcome]


def variant(problem: Problem, spec: Spec) -> Problem:
    """The problem of a changed spec, with whatever has been settled of the layout kept."""
    built = build_problem(spec, problem.antenna.for_beams_of(spec))
    keys = "given", "count", "placement", "counting", "keep", "chooses_types"
    kept: dict[str, Any] = {key: getattr(problem, key) for key in keys}
    options = replace(problem.options, exact=problem.options.exact and spec.synthesis.exact)
    changed = replace(built, **kept, options=options, tiling=problem.tiling and built.tiling)
    return changed.with_constraint(None if problem.constraint is None else problem.constraint.function)


def on_layout(problem: Problem, design: Design, *, searching: bool = True) -> Problem:
    """With only the weights left to choose, and nothing to prove."""
    options = replace(problem.options, exact=False)
    return replace(
        problem,
        given=replace(design, weights=1 + 0j * design.positions[:, 0]),
        count=len(design),
        placement=replace(problem.placement, moving=False, vary_counts=False),
        counting=False,
        keep=None,
        chooses_types=False,
        options=options if searching else replace(options, search_s=None, search_rounds=None),
    )


def has_open_layout(problem: Problem) -> bool:
    return problem.placement.moving or problem.chooses_elements or problem.chooses_types


class PartialRuns:
    """Each part gets a share of the time that is left, and reports its progress and its notes to the whole run."""

    def __init__(self, problem: Problem, run: RunContext, optimiser: Optimiser):
        self._problem, self._run, self.optimiser = problem, run, optimiser
        self._rounds: list[int | tuple[int, ...]] = []
        self.cut_short = False

    def solved(
        self,
        part: Problem,
        start: Design | None,
        share: float,
        stage: str | None = None,
        whole: Callable[[Design], Design] = lambda design: design,
        prefix: str = "",
    ) -> Outcome:
        """`stage` replaces the part's stage names and `prefix` leads them. `whole` makes a design fit to show."""
        run, options = self._run, part.options
        if options.search_s is not None:
            left_s = max((self._problem.options.search_s or 0.0) - run.seconds, 0.01)
            part = replace(part, options=replace(options, search_s=share * left_s))
        if start is not None and start.weights.imag.any():
            part = part.with_every_weight()

        def forward(progress: Progress) -> None:
            name = prefix + (stage or progress.stage)
            run.report(name, whole(progress.design), progress.objective_db, progress.excess_db)

        limit_s = None if run.seconds_left is None else share * run.seconds_left
        branch = run.branch(lambda: bool(run.ending), limit_s, workers=run.workers, callback=forward)
        outcome = self.optimiser(part, branch, start)
        run.notes += branch.notes
        run.comparisons = branch.comparisons or run.comparisons
        self._rounds += [] if branch.search_rounds is None else [branch.search_rounds]
        self.cut_short |= branch.ending is Ending.TIME_LIMIT
        if branch.ending is Ending.INTERRUPTED:
            run.stop(Ending.INTERRUPTED)
        return outcome

    def finished(self, outcome: Outcome) -> Outcome:
        """One count of rounds can replay only one search, or searches that were all given that count."""
        run, asked = self._run, self._problem.options.search_rounds
        rounds = self._rounds + ([] if run.search_rounds is None else [run.search_rounds])
        run.search_rounds = asked if asked is not None else rounds[0] if len(rounds) == 1 else None
        if len(rounds) > 1 and asked is None:
            run.notes.append(
                "This search has several parts, so only a spec with search_rounds can be repeated exactly."
            )
        if self.cut_short:
            run.stop(Ending.TIME_LIMIT)
        return outcome

    def verified(self, design: Design, fault: str | None = None) -> Outcome:
        """In the whole problem."""
        problem = self._problem
        with self._run.timed("verification_s"):
            return Outcome(problem.verify(problem.evaluate(design)), problem.objective, verified=True, fault=fault)
