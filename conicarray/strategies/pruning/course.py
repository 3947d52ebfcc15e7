"""Run a campaign's rounds in threads, take in their results in order, and stop on time or by count."""

import threading
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait

from conicarray.optimizers.run import Ending, RunContext
from conicarray.optimizers.sequential_convex import Outcome, Settings, descend
from conicarray.pattern.evaluation import Evaluation, decibels
from conicarray.problem import Problem
from conicarray.strategies.pruning.relaxing import Relaxer, suits_conic_steps
from conicarray.strategies.pruning.sampling import Samplings
from conicarray.strategies.pruning.strategy import PruningStrategy, RoundResult

# Without a search: the fruitless rounds that end it, and the fewer that do once `_WORK` is spent.
_PATIENCE, _PATIENCE_UNMET, _PATIENCE_SPENT = 30, 16, 4
_WORK = 30.0
_MOST_IN_FLIGHT = 8
_POLL_S = 0.05


def fewest_moving(problem: Problem, run: RunContext) -> Outcome:
    """The cheapest design found that meets the spec or, failing that, the closest."""
    rounds = _Rounds(problem, run)
    strategy = rounds.strategy
    if strategy.unmodelled:
        parts = ", ".join(strategy.unmodelled)
        run.notes.append(f"Thinning takes conic steps, which are slower, since its smooth model does not know {parts}.")
    rounds.play()
    if problem.searches:
        run.search_rounds = rounds.done
    if strategy.keep_counts:
        run.notes.append("The given rings keep their counts; set vary_counts = true to let them shrink.")
    if strategy.record is None:
        assert strategy.closest is not None
        found = Relaxer(problem, run, rounds.samplings, lambda: run.ending is not None).tested(strategy.closest.layout)[
            1
        ]
        _report(run, found)
        return Outcome(found, problem.objective, rounds.done, fault=rounds.fault)
    layout, found = strategy.record
    if suits_conic_steps(layout) and not problem.searches and run.ending is None:
        widest = descend(
            problem, found.design, run, Settings(max_steps=20, tolerance_db=0.01, radius=0.02, stage="margin")
        )
        if widest.verified and widest.evaluation.met:
            found = widest.evaluation
        else:
            _report(run, found)
    return Outcome(found, problem.objective, rounds.done, verified=True)


def _report(run: RunContext, found: Evaluation) -> None:
    run.report("pruning", found.design, decibels(found.excess), decibels(found.excess))


class _Rounds:
    """Round n is planned when a fixed number of earlier ones are in, so neither threads nor timing change a result."""

    def __init__(self, problem: Problem, run: RunContext):
        self.problem, self.run, self.strategy, self.samplings = problem, run, PruningStrategy(problem), Samplings()
        self.done, self._work = 0, 0.0
        self.fault: str | None = None
        self._over = threading.Event()
        self._flying: deque[tuple[Future[RoundResult], Relaxer]] = deque()
        wanted = problem.spec.synthesis.search_rounds
        self._wanted = sum(wanted) if isinstance(wanted, tuple) else wanted
        search_s = problem.spec.synthesis.search_s
        self._deadline = None if search_s is None or self._wanted is not None else run.seconds + search_s

    def play(self) -> None:
        with ThreadPoolExecutor(max(self.run.workers, 1)) as pool:
            try:
                while not self.done or not (self._enough or self.run.ending is not None):
                    try:
                        self._advance(pool)
                    except KeyboardInterrupt:
                        if self.run.ending is Ending.INTERRUPTED:
                            raise
                        self.run.stop(Ending.INTERRUPTED)
                # A run that is cut short cannot be replayed anyway, so it keeps what its last rounds reached.
                started = [entry for entry in self._flying if not entry[0].cancel()]
                for future, relaxer in started if self.run.ending is not None else ():
                    self._absorb(future.result(), relaxer)
            finally:
                self._over.set()
                pool.shutdown(cancel_futures=True)

    def _advance(self, pool: ThreadPoolExecutor) -> None:
        while len(self._flying) < min(1 + (self.done + 10) // 12, _MOST_IN_FLIGHT):
            relaxer = Relaxer(self.problem, self.run, self.samplings, self._halted)
            self._flying.append((pool.submit(self.strategy.plan(self.done + len(self._flying)), relaxer), relaxer))
        if wait([self._flying[0][0]], _POLL_S).done:
            future, relaxer = self._flying.popleft()
            self._absorb(future.result(), relaxer)

    def _halted(self) -> bool:
        return self._over.is_set() or self.run.ending is not None

    def _absorb(self, result: RoundResult, relaxer: Relaxer) -> None:
        self.done, self._work = self.done + 1, self._work + relaxer.work
        self.fault = relaxer.fault
        if self.strategy.absorb(result):
            assert result.record is not None
            _report(self.run, result.record.evaluation)

    @property
    def _enough(self) -> bool:
        if self._wanted is not None:
            return self.done >= self._wanted
        if self._deadline is not None:
            return self.run.seconds >= self._deadline
        fruitless = self.strategy.fruitless_rounds
        if self.strategy.record is None:
            return fruitless >= (_PATIENCE_UNMET if self._work < 2 * _WORK else 2 * _PATIENCE_SPENT)
        # A larger layout has more basins to try.
        patience = max(_PATIENCE, len(self.strategy.record.layout.design) // 2)
        return fruitless >= (patience if self._work < _WORK else _PATIENCE_SPENT)
