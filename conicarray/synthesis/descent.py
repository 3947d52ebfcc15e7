"""The loop: linearise, solve, verify, step. Every method of the product is this loop with a map and a goal."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from conicarray.assembly.freedom import Freedom
from conicarray.assembly.goal import Goal
from conicarray.assembly.step import AIM, Step, Trust, build_step
from conicarray.conic import Solution, Status
from conicarray.model.design import Design
from conicarray.pattern.peaks import DESCENT, VERIFY, Effort
from conicarray.pattern.sector import worse_beams
from conicarray.pattern.survey import Survey, decibels, survey
from conicarray.support.arrays import Floats
from conicarray.synthesis.repair import repaired
from conicarray.synthesis.run import Ending, Run
from conicarray.synthesis.task import Task
from conicarray.synthesis.trust_region import FIRST_RADIUS, TrustRegion
from conicarray.synthesis.working_set import WorkingSet

Steps = Generator[Step, Solution, None]

SOLVER_TOLERANCE = 1e-6
_FIRST_PENALTY, _LAST_PENALTY = 10.0, 1e4
_FAILURES_IN_A_ROW = 3
_SECTOR_ROUNDS = 12
# Samples this near their bound, as a share of it, stay for the next step.
_HELD_MOVING, _HELD_FIXED = 0.01, 0.05
# A descent has stalled when this many steps together gain less than so many tolerances.
_WINDOW, _STALL = 8, 3
_REFIT_REACH = 0.2
# Below −160 dB a level is rounding error.
_FLOOR = 1e-8


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`tolerance_db` is the least gain worth a further step. `goal` and `freedom` default to the task's.

    With `until_met`, the descent ends as soon as the hard bounds hold. A `searching` descent is one of many: it
    prefers the dense backend, and is neither reported step by step nor verified.
    """

    goal: Goal | None = None
    freedom: Freedom | None = None
    tolerance_db: float = 0.001
    max_steps: int = 1000
    radius: float = FIRST_RADIUS
    until_met: bool = False
    searching: bool = False
    stage: str = "descent"


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best design of a descent. `settled` means that no step could improve it. `fault` is a solver's failure."""

    survey: Survey
    value: float
    steps: int = 0
    settled: bool = False
    verified: bool = False
    fault: str | None = None

    @property
    def design(self) -> Design:
        return self.survey.design

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: meeting the hard bounds comes first."""
        return (0.0 if self.survey.met else self.survey.excess), self.value


def descend(task: Task, design: Design, run: Run, settings: Settings | None = None) -> Outcome:
    """Improve a design that is within the geometric limits. When the run ends early, the best so far is returned."""
    descent = Descent(task, design, run, settings or Settings())
    steps = descent.steps()
    try:
        step = next(steps)
        while True:
            step = steps.send(run.solve(step.problem, SOLVER_TOLERANCE, searching=descent.settings.searching))
    except StopIteration:
        pass
    except KeyboardInterrupt:
        run.stop(Ending.INTERRUPTED)
    return descent.outcome()


class Descent:
    """`steps()` yields each step's problem and is sent its solution, so that anyone can do the solving."""

    def __init__(self, task: Task, design: Design, run: Run, settings: Settings):
        self.task, self.run, self.settings = task, run, settings
        self.goal = settings.goal or task.goal
        self.freedom = settings.freedom or task.freedom(design)
        self._scenario = task.scenario
        self._effort: Effort | float = task.spec.synthesis.grid_step or DESCENT
        self._tolerance = settings.tolerance_db / decibels(math.e)
        self._penalty, self._least_penalty = _FIRST_PENALTY, 0.3
        self._count, self._failures, self._settled = 0, 0, False
        self._fault: str | None = None
        self._verified: Survey | None = None
        self._working = WorkingSet(self.goal, self.freedom.width)
        self.current = self._best = self._survey(design, None)

    def outcome(self) -> Outcome:
        found = self._verified or self._best
        return Outcome(found, self.goal.value(found), self._count, self._settled, found is self._verified, self._fault)

    def steps(self) -> Steps:
        self._report()
        freedom, rounds = self.freedom, 0
        if freedom.weight_parts:
            self._working.cover(self.current)
        if freedom.weight_parts and freedom.move_count and self.settings.radius == FIRST_RADIUS:
            yield from self._converge(freedom.without_moves(), 30 * self._tolerance, FIRST_RADIUS)
        radius = self.settings.radius
        while not self._ended:
            if freedom.width:
                yield from self._converge(freedom, self._tolerance, radius)
            radius, rounds = radius / 2 if rounds < 3 else radius, rounds + 1
            if not self._ended and not self._raise_penalty() and not self._look_closer(rounds):
                self._settled = True
                return

    @property
    def _ended(self) -> bool:
        enough = self._count >= self.settings.max_steps or (self.settings.until_met and self._best.met)
        return enough or self._fault is not None or self.run.ending is not None

    def _converge(self, freedom: Freedom, tolerance: float, radius: float) -> Steps:
        """Step until the model promises too little, or the last several steps together have gained too little."""
        region = TrustRegion(freedom.move_count, radius, self._slowness()) if freedom.move_count else None
        alternating = region is not None and freedom.weight_parts and self.task.spec.synthesis.step == "alternating"
        gains: list[float] = []
        while not self._ended and self.goal.value(self.current) > _FLOOR:
            moving = (freedom.without_weights() if alternating else freedom).at(self.current.design)
            step = self._step(self.current, moving, Trust(np.zeros(0)) if region is None else region.trust())
            solution = yield step
            if (x := self._usable(solution)) is None:
                if region is not None:
                    region.rejected()
                continue
            promised = self._merit(step, self.current) - float(step.problem.q @ x)
            if promised < tolerance and not alternating:
                return
            trial = self._trial(step, x)
            self._working.hold(step, x, _HELD_MOVING if region is not None else _HELD_FIXED)
            gain = self._gain(step, trial)
            if trial is not None and region is not None and freedom.weight_parts and self._needs_refit(trial, gain):
                trial = yield from self._refitted(trial, step)
                gain = self._gain(step, trial)
            if trial is not None and gain <= 0:
                self._working.add_spoilers(trial, step, x)
            if trial is not None and gain > 0:
                self._move_to(trial, region is not None)
                self._follow_price(step, solution)
            gains.append(max(gain, 0.0))
            if region is None:
                if len(gains) > 40 and sum(gains[-40:]) < tolerance:
                    return
                continue
            if gain > 0:
                region.accepted(x[: freedom.move_count], gain / max(promised, 1e-300))
            else:
                region.rejected()
            if region.exhausted or (len(gains) >= _WINDOW and sum(gains[-_WINDOW:]) < _STALL * tolerance):
                return

    def _step(self, at: Survey, freedom: Freedom, trust: Trust) -> Step:
        self._count += 1
        with self.run.timed("assembly_s"):
            samples = self._working.samples(at)
            return build_step(at, samples, freedom, self.task.geometry, self.goal, trust, self._penalty)

    def _usable(self, solution: Solution) -> Floats | None:
        """A rough answer will do, since the design that it gives is judged by its true level."""
        if solution.x is not None and solution.status in (Status.OPTIMAL, Status.INACCURATE):
            self._failures = 0
            return solution.x
        self._failures += 1
        if self._failures >= _FAILURES_IN_A_ROW and self.run.ending is None:
            self._fault = f"{solution.solver} answered {solution.status}" + f": {solution.message}" * bool(
                solution.message
            )
        return None

    def _trial(self, step: Step, x: Floats) -> Survey | None:
        design = step.design(x)
        if step.freedom.weight_parts:
            size = np.linalg.norm(design.weights) / math.sqrt(len(design))
            if not size > 0:
                return None
            design = replace(design, weights=design.weights / size)
        if step.freedom.move_count and self.task.geometry.violations(design):
            design = repaired(design, step.freedom, self.task.geometry)  # The solver's own error.
            if self.task.geometry.violations(design):
                return None
        return self._survey(design, step.survey)

    def _survey(self, design: Design, known: Survey | None) -> Survey:
        with self.run.timed("patterns_s"):
            fields = self.task.antenna.fields(design, None if known is None else known.fields)
            return survey(self._scenario, fields, self._effort)

    def _merit(self, step: Step, at: Survey) -> float:
        """The step's objective, from true levels."""
        merit = self.goal.value(at) / step.level
        if "excess" in step.problem.columns:
            merit += step.problem.q[step.problem.columns["excess"].start] * max(at.excess, AIM) / step.excess
        return merit

    def _gain(self, step: Step, trial: Survey | None) -> float:
        return -math.inf if trial is None else self._merit(step, step.survey) - self._merit(step, trial)

    def _needs_refit(self, trial: Survey, gain: float) -> bool:
        """A move's second-order error matters most to deep nulls and to patterns that coupling has changed."""
        coupled = self.task.antenna.coupling is not None
        alternating = self.task.spec.synthesis.step == "alternating"
        return alternating or (gain <= 0 and (coupled or trial.excess > max(self.current.excess, 1)))

    def _refitted(self, trial: Survey, moved: Step) -> Generator[Step, Solution, Survey]:
        """The better of a moved design and the same with its weights solved again."""
        step = self._step(trial, self.freedom.without_moves(), Trust(np.zeros(0), _REFIT_REACH))
        x = self._usable((yield step))
        refitted = None if x is None else self._trial(step, x)
        return refitted if refitted is not None and self._gain(moved, refitted) > self._gain(moved, trial) else trial

    def _move_to(self, trial: Survey, moved: bool) -> None:
        self.current = trial
        if moved:
            self._working.forget_near(trial)
        if Outcome(trial, self.goal.value(trial)).rank < Outcome(self._best, self.goal.value(self._best)).rank:
            self._best = trial
        self._report()

    def _report(self) -> None:
        at = self.current
        if not self.settings.searching:
            excess_db = decibels(max(at.excesses.values())) if at.excesses else None
            self.run.report(self.settings.stage, at.design, decibels(self.goal.value(at)), excess_db)

    def _follow_price(self, step: Step, solution: Solution) -> None:
        """A penalty far above the hard bounds' price makes a moving layout creep along them."""
        if step.freedom.move_count and solution.z is not None and "excess" in step.problem.rows:
            unused = solution.z[step.problem.rows["excess"].start]
            if unused > 1e-3 * self._penalty:
                self._penalty = max(3 * (self._penalty - unused), self._penalty / 2, self._least_penalty)

    def _raise_penalty(self) -> bool:
        if self.current.met or self.goal.kind == "margin" or self._penalty >= _LAST_PENALTY or not self.freedom.width:
            return False
        self._penalty = self._least_penalty = 10 * self._penalty
        return True

    def _look_closer(self, rounds: int) -> bool:
        """Verify the design. Returns True if that found more to do: a worse beam, or a lobe that was missed."""
        if self.settings.searching:
            return False
        best = self._best
        with self.run.timed("verification_s"):
            worse = worse_beams(best)
            if worse:
                self._scenario = self._scenario.with_beams(worse)
                self._working = WorkingSet(self.goal, self.freedom.width)
                best = self.current = self._best = self._survey(best.design, best)
                if rounds < _SECTOR_ROUNDS:
                    if self.freedom.weight_parts:
                        self._working.cover(best)
                    return True
            verified = self.task.verify(best)
        missed = self.goal.value(verified) > self.goal.value(best) * 1.0005 or (best.met and not verified.met)
        if missed and self._effort is DESCENT:
            self._effort = VERIFY._replace(window=DESCENT.window)
            self.current = self._best = self._survey(best.design, best)
            return True
        self._verified = verified
        return False

    def _slowness(self) -> float:
        """1 where the mask reaches a whole unit of uv from its beams, and more where it stays nearer."""
        pieces, ratios = self._scenario.pieces, self.task.antenna.ratios
        reach = max((abs(p.region.corners - p.steer).max() * ratios[p.frequency] for p in pieces), default=1.0)
        return 1 / min(max(reach, 0.02), 1.0) if self.goal.kind != "power" else 1.0
