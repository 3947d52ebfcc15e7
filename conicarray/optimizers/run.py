"""One synthesis in progress: its clock, its choice of solver, and its record."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from conicarray.conic import Backend, ConicProblem, Solution, Status, solve
from conicarray.conic.backends.registry import find_backend
from conicarray.model.design import Design
from conicarray.pattern.evaluation import Evaluation, decibels
from conicarray.support.compiling import compile_time, working_time

# Entries times columns, which the factorisation's work follows. Above it the dense backend is several times faster.
_LARGE_STEP = 6e5
_DENSE_SHARE = 0.03
_DENSE_COLUMNS = 12_000


class Ending(StrEnum):
    """How a synthesis ended. Only the first two mean that the design meets its spec."""

    OPTIMAL = "optimal"
    CONVERGED = "converged"
    INFEASIBLE = "infeasible"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    STOPPED = "stopped"
    SOLVER_FAILED = "solver_failed"


@dataclass(frozen=True)
class Progress:
    """A design that a stage has just reached. `excess_db` is its worst miss of a hard bound; at most 0 is none.

    `notes` are the result's notes so far.
    """

    stage: str
    seconds: float
    objective_db: float
    excess_db: float | None
    design: Design
    notes: tuple[str, ...] = ()


class RunContext:
    """Shared by all the descents of one synthesis, which may be in several threads."""

    def __init__(
        self,
        solver: str | Backend | None = None,
        *,
        time_limit_s: float | None = None,
        workers: int = 1,
        callback: Callable[[Progress], bool | None] | None = None,
        on_problem: Callable[[ConicProblem], None] | None = None,
        should_stop: Callable[[], bool] | None = None,
    ):
        self.named_solver = None if solver is None else find_backend(solver)
        self.time_limit_s, self.workers = time_limit_s, workers
        self.history: list[dict[str, object]] = []
        self.timings: dict[str, float] = {}
        self.solver_calls: Counter[str] = Counter()
        self.notes: list[str] = []
        # What a search or a proof leaves for the result to state.
        self.search_rounds: int | tuple[int, ...] | None = None
        self.lower_bound: float | None = None
        self.weight_bound: float | None = None
        # The figures of the designs that a quantised one is to be compared with, by name.
        self.comparisons: dict[str, dict[str, Any]] = {}
        # From a design to the seconds that verifying it will take, which are kept back from the time limit.
        self.closing_s: Callable[[Design], float] | None = None
        self._kept_back_s = 0.0
        self._callback, self._on_problem, self._should_stop = callback, on_problem, should_stop
        self._ending: Ending | None = None
        self._lock = threading.RLock()
        self._started, self._compiled_before = working_time(), compile_time()

    @property
    def seconds(self) -> float:
        """Without the time that kernels took to compile or load, as are all the run's times and limits."""
        return working_time() - self._started

    @property
    def compile_s(self) -> float:
        return compile_time() - self._compiled_before

    @property
    def seconds_left(self) -> float | None:
        return None if self.time_limit_s is None else max(self.time_limit_s - self._kept_back_s - self.seconds, 0.0)

    @property
    def ending(self) -> Ending | None:
        """Why all work must stop now, if it must."""
        if self._ending is None and self._should_stop is not None and self._should_stop():
            self._ending = Ending.INTERRUPTED
        if self._ending is None and self.seconds_left == 0:
            self._ending = Ending.TIME_LIMIT
        return self._ending

    @property
    def cut_off(self) -> bool:
        """The clock or the user allows no more work, whatever ended the run first."""
        asked = self._should_stop is not None and self._should_stop()
        return asked or self.seconds_left == 0 or self._ending is Ending.INTERRUPTED

    def branch(
        self, should_stop: Callable[[], bool] | None, time_limit_s: float | None = None, **options: Any
    ) -> "RunContext":
        """A run that counts its work towards this one, but has its own ending and history."""
        options |= {"time_limit_s": time_limit_s, "on_problem": self._on_problem, "should_stop": should_stop}
        branch = RunContext(self.named_solver, **options)
        branch.timings, branch.solver_calls, branch._lock = self.timings, self.solver_calls, self._lock
        return branch

    def begin_closing(self) -> float | None:
        """Release the time that was kept back. Returns the seconds that were left before it."""
        left, self.closing_s, self._kept_back_s = self.seconds_left, None, 0.0
        return left

    def stop(self, ending: Ending) -> None:
        self._ending = self._ending or ending

    @contextmanager
    def timed(self, name: str) -> Iterator[None]:
        started = working_time()
        try:
            yield
        finally:
            with self._lock:
                self.timings[name] = self.timings.get(name, 0.0) + working_time() - started

    def report(self, stage: str, design: Design, objective_db: float, excess_db: float | None) -> None:
        """Add a line to the history and tell the callback, which may stop the run."""
        with self._lock:
            if self.closing_s is not None and self.time_limit_s is not None:
                self._kept_back_s, self.closing_s = min(self.closing_s(design), self.time_limit_s / 2), None
            progress = Progress(stage, self.seconds, objective_db, excess_db, design, tuple(self.notes))
            line = {key: value for key, value in vars(progress).items() if key not in ("design", "notes")}
            self.history.append(line | {"element_count": len(design)})
            if self._callback is not None and self._callback(progress):
                self.stop(Ending.STOPPED)

    def report_evaluation(self, stage: str, found: Evaluation, objective: float) -> None:
        excess_db = decibels(max(found.excesses.values())) if found.excesses else None
        self.report(stage, found.design, decibels(objective), excess_db)

    def solve(self, conic: ConicProblem, tolerance: float | None = None, *, searching: bool = False) -> Solution:
        """With the named solver, always. Otherwise Clarabel, unless the dense backend suits and its answer checks."""
        if self.named_solver is not None or len(conic.integer):
            return self.solve_with(self.named_solver or "scip", conic, tolerance)
        entries, (height, width) = conic.A.nnz, conic.A.shape
        large = entries * width > _LARGE_STEP and entries > _DENSE_SHARE * height * width
        if not (searching or large) or width > _DENSE_COLUMNS:
            return self.solve_with("clarabel", conic, tolerance)
        first = self.solve_with("dense", conic, tolerance)
        if first.status is Status.OPTIMAL or self.ending is not None:
            return first
        second = self.solve_with("clarabel", conic, tolerance)
        return first if second.status is Status.FAILED else second

    def solve_with(self, solver: str | Backend, conic: ConicProblem, tolerance: float | None = None) -> Solution:
        if self._on_problem is not None:
            with self._lock:
                self._on_problem(conic)
        # Asking costs a call into Python every iteration, which only a long solve can afford and needs.
        watched = self._should_stop is not None and conic.A.nnz > 20_000
        with self.timed("solve_s"):
            solution = solve(
                conic,
                solver,
                time_limit_s=self.seconds_left,
                tolerance=tolerance,
                should_stop=self._should_stop if watched else None,
            )
        with self._lock:
            self.solver_calls[solution.solver] += 1
        if solution.status is Status.INTERRUPTED:
            self.stop(Ending.INTERRUPTED)
        return solution
