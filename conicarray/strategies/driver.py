"""The one driver: numbered rounds on several threads, such that no result depends on the threads or on their speed."""

import math
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, Protocol

import numpy as np

from conicarray.support.compiling import CompilationAbandoned, refuse_in_this_thread

# Seconds between looks at the clock.
_POLL_S = 0.01


def awaited(future: Future, ended: Callable[[], object]) -> bool:
    """Wait until a job is done or `ended`. Returns whether it is done."""
    while not ended():
        if wait([future], _POLL_S).done:
            return True
    return False


class Strategy(Protocol):
    def plan(self, number: int) -> Callable[[], Any]:
        """The job of a round. With several threads it reads nothing that changes, and may run in any of them."""

    def absorb(self, found: Any) -> None:
        """Take in what a job returned."""

    def lag(self, number: int) -> int:
        """A round is planned once all those up to this many before it have been absorbed."""


class Driver:
    """A context that absorbs results in order. With no `threads`, jobs run in the calling thread.

    `halt[0]` is set at the end, and kernels that are under way look at it. Compilation in its threads ends then too.
    """

    def __init__(self, threads: int):
        self.absorbed, self.halt = 0, np.zeros(1, bool)
        self._leaving = threading.Event()
        self.pool = ThreadPoolExecutor(max(threads, 1), "rounds", refuse_in_this_thread, (self._leaving.is_set,))
        self._threads = threads
        self._pending: deque[Future] = deque()

    def __enter__(self) -> "Driver":
        return self

    def __exit__(self, *_: object) -> None:
        self.halt[0] = True
        self._leaving.set()
        self.pool.shutdown(cancel_futures=True)

    def run(self, strategy: Strategy, ended: Callable[[], bool], limit: float = math.inf) -> None:
        """Until `ended`, or until `limit` rounds are in. Jobs that are under way carry on."""
        while self.absorbed < limit and not ended():
            if not self._threads:
                self._absorb(strategy, strategy.plan(self.absorbed)())
                continue
            while (number := self.absorbed + len(self._pending)) < min(limit, self.absorbed + strategy.lag(number)):
                self._pending.append(self.pool.submit(strategy.plan(number)))
            if wait([self._pending[0]], _POLL_S).done:
                self._absorb(strategy, self._pending.popleft().result())

    def call(self, job: Callable[[], Any], ended: Callable[[], object]) -> Any:
        """One job, which is halted once `ended`. A kernel in the calling thread could not be."""
        future = self.pool.submit(job)
        if not awaited(future, ended):
            self.halt[0] = True
        return future.result()

    def drain(self, strategy: Strategy) -> None:
        """Halt the rounds that have begun, and absorb what they reached. One that is compiling has reached nothing."""
        self.halt[0] = True
        self._leaving.set()
        while self._pending and self._pending[-1].cancel():
            self._pending.pop()
        with suppress(CompilationAbandoned):
            while self._pending:
                self._absorb(strategy, self._pending.popleft().result())

    def _absorb(self, strategy: Strategy, found: Any) -> None:
        self.absorbed += 1
        strategy.absorb(found)
