"""The course of a search: smooth rounds beside one plain descent, then conic rounds."""

import math
from concurrent.futures import Future

import numpy as np

from conicarray.model.design import Design
from conicarray.optimizers.local_run import HUGE_WIDTH, LocalRun
from conicarray.optimizers.outcome import Outcome, Settings
from conicarray.optimizers.run import Ending, RunContext
from conicarray.problem import MAX_VARIABLES, Problem
from conicarray.strategies.clock import Clock
from conicarray.strategies.driver import Driver, awaited
from conicarray.strategies.incumbent import Incumbent
from conicarray.strategies.multistart.exploring import Exploring
from conicarray.strategies.multistart.moves import Moves
from conicarray.strategies.multistart.polishing import NEAR, Polishing
from conicarray.strategies.multistart.schedule import Counts, asked_counts, nominal_step_s, polish_s
from conicarray.support.compiling import working_time
from conicarray.support.errors import InputError

# A plain descent that trails by this field ratio after this share of the time is given up.
_HOPELESS, _DESCENT_SHARE = 10 ** (0.2 / 20), 0.2
_SHORT_DESCENT_STEPS = 15
# A step is timed if it should take less than this share of the time.
_PROBE_SHARE = 0.02
# A huge descent takes hundreds of steps to settle, so a short one must fit this share of the time.
_HUGE_SHARE = 0.05
# Descents that run together hold about 1 GB of matrices when their squared widths sum to this.
_SQUARED_WIDTHS = 9e6


def search(problem: Problem, start: Design, run: RunContext) -> Outcome:
    """The best design found from `start`, which is within the geometric limits. Sets `run.search_rounds`."""
    return _Search(problem, start, run).outcome()


class _Search:
    """The calling thread plans, absorbs and watches the clock; the workers do the descents."""

    def __init__(self, problem: Problem, start: Design, run: RunContext):
        self.problem, self.start, self.run = problem, start, run
        self.clock, self.moves, self.incumbent = Clock(problem, run), Moves(problem, start), Incumbent(problem, run)
        self.incumbent.offer("start", self.incumbent.evaluated(start))
        parametrization = self.moves.parametrization(start)
        self.width = parametrization.width
        self.model = self.moves.aperture.smooth if parametrization.local_count else None
        self.faithful = self.model is not None and not self.model.approximated
        if self.width > MAX_VARIABLES and not self.faithful:
            reason = (
                f"does not know {self.model.approximated[0]}"
                if self.model
                else f"is of no use, since {self.moves.aperture.obstacle}"
            )
            raise InputError(
                f"array: {self.width:,} variables are past the limit of {MAX_VARIABLES:,} for conic steps, "
                f"and the smooth model {reason}"
            )
        self._note_methods()
        smooth, huge = self.model is not None, self.width > HUGE_WIDTH
        self.counts = asked_counts(problem.options.search_rounds, smooth, self.faithful, huge)
        if self.width > MAX_VARIABLES:
            self.counts = Counts(self.counts.smooth_rounds, 0, 0)
        self.stopping = self.descent_given_up = False
        self.descent = LocalRun(problem, run, lambda: self.descent_given_up, self.counts.descent_steps)
        self.descent_began, self.step_s = math.inf, nominal_step_s(self.width, run)
        self.smooth_rounds = 0
        self.record: tuple[int, ...] = (0,)
        self.finalists: list[Design] = []

    def outcome(self) -> Outcome:
        try:
            self._first_part()
            if self.moves.exist and not self._over() and (self.model is None or self._polish_s()):
                self._second_part()
        except KeyboardInterrupt:
            self.run.stop(Ending.INTERRUPTED)
        asked = self.problem.options.search_rounds
        whole = isinstance(asked, int) and self.run.ending is None
        self.run.search_rounds = asked if whole else (self.smooth_rounds, self.descent.steps, *self.record)
        self._add_notes()
        return self.incumbent.winner()

    def _first_part(self) -> None:
        try:
            with Driver(self.run.workers) as driver:
                try:
                    self.clock.forgive()
                    if self.model is None:
                        self._await(driver.pool.submit(self._descend))
                    else:
                        self._explore(driver, Exploring(self.model, self.moves, self.incumbent, driver.halt))
                finally:
                    self.descent_given_up = True
        finally:
            if (outcome := self.descent.outcome) is not None:
                self.incumbent.offer("descent", outcome)

    def _explore(self, driver: Driver, exploring: Exploring) -> None:
        clock, limit = self.clock, self.counts.smooth_rounds
        try:
            driver.run(exploring, lambda: driver.absorbed > 0 or self._over(), limit)
            descending = driver.pool.submit(self._descend)
            driver.run(
                exploring, lambda: (self._watch(descending) and clock.left < self._polish_s()) or self._over(), limit
            )
            self._await(descending)
        finally:
            self.smooth_rounds, self.finalists = driver.absorbed, exploring.finalists()
            self.run.notes += exploring.notes()

    def _descend(self) -> None:
        """The descent that a spec without a search would get, unless there is no hope of finishing it."""
        clock = self.clock
        if self.run.ending is not None:
            return
        if self.model is not None and clock.timed:
            if self.step_s < _PROBE_SHARE * clock.total and self.width <= HUGE_WIDTH:
                self._time_a_step()
            if _SHORT_DESCENT_STEPS * self.step_s > clock.left * (_HUGE_SHARE if self.width > HUGE_WIDTH else 1):
                self.run.notes.append("The search's plain descent was skipped, since too few steps fit in search_s.")
                return
        self.descent_began = self.run.seconds
        self.descent.descend(self.start, Settings(), dense=False)

    def _time_a_step(self) -> None:
        """The first step also sets up what later ones reuse, so the second is timed."""
        for _ in range(2):
            began, local_run = working_time(), LocalRun(self.problem, self.run, lambda: self.descent_given_up, 2)
            local_run.descend(self.start, Settings(searching=True, radius=NEAR), dense=True, close=True)
        self.step_s = working_time() - began

    def _await(self, descending: Future[None]) -> None:
        if awaited(descending, lambda: self._watch(descending) or self._over()):
            self._watch(descending)

    def _watch(self, descending: Future[None]) -> bool:
        """Report the plain descent's progress, and give it up if it is hopeless. Returns whether it has ended."""
        if (outcome := self.descent.outcome) is not None:
            self.incumbent.show("descent", outcome)
            best, spent = self.incumbent.best, self.run.seconds - self.descent_began
            trailing = outcome.rank > (best.rank[0] * _HOPELESS, best.value * _HOPELESS)
            self.descent_given_up |= trailing and spent > _DESCENT_SHARE * self.clock.total
        if descending.done():
            descending.result()
        return descending.done()

    def _second_part(self) -> None:
        counts, descended = self.counts, self.descent.outcome
        if descended is not None and self.descent.cut:
            self.finalists.insert(int(descended.rank > self.incumbent.best.rank), descended.design)
        polishing = Polishing(self.moves, self.incumbent, self.finalists, self._local_run)
        if descended is not None:
            polishing.adopt(-1, descended)
        threads = max(min(self.run.workers, int(_SQUARED_WIDTHS / max(self.width, 1) ** 2)), 1)
        with Driver(threads) as driver:
            try:
                driver.run(polishing, self._over, counts.conic_rounds + len(counts.later_steps))
            finally:
                self.stopping = True
                driver.drain(polishing)
                self.record = (polishing.finished, *np.trim_zeros(polishing.later_steps, "b"))

    def _local_run(self, number: int) -> LocalRun:
        return LocalRun(self.problem, self.run, lambda: self.stopping, self.counts.steps_of(number))

    def _over(self) -> bool:
        self.clock.expect(self.incumbent.evaluation_s)
        return self.clock.over

    def _polish_s(self) -> float:
        return polish_s(self.clock.total, self.step_s, self.faithful)

    def _note_methods(self) -> None:
        notes, placement = self.run.notes, self.problem.placement
        if self.model is None and self.moves.parametrization(self.start).local_count:
            notes.append(f"The search's quick smooth rounds are skipped, since {self.moves.aperture.obstacle}.")
        elif self.model is not None and not self.faithful:
            parts = ", ".join(self.model.approximated)
            notes.append(
                f"The search's smooth rounds do not fully model {parts}, so they only give starts to its conic rounds."
            )
        if self.model is not None and placement.vary_counts and self.start.pinned is not None:
            notes.append("The annealing of ring counts is skipped, since it would move the pinned rings.")

    def _add_notes(self) -> None:
        descended = self.descent.outcome
        if not self.moves.exist:
            self.run.notes.append("There is nothing to search: the layout is held, so the result is one descent's.")
        if descended is not None and descended.fault is not None and self.incumbent.best.fault is None:
            self.run.notes.append(f"In the first descent, {descended.fault}.")
        if self.model is None and self.descent.cut and self.run.ending is None:
            self.run.notes.append("The search ended before its first descent had settled; raise search_s.")
        if self.model is not None and self.clock.timed and self.run.ending is None and not self._polish_s():
            self.run.notes.append("The search's conic rounds were skipped, since too few steps fit in search_s.")
