"""Run numbered rounds on several threads, so that no result depends on the threads or on their speed."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future, wait
from typing import Generic, Protocol, TypeVar

Found = TypeVar("Found")

# Seconds between looks at the clock.
POLL_S = 0.01
_LEAST_LAG, _MOST_LAG = 8, 128


class Strategy(Protocol[Found]):
    def plan(self, number: int) -> Callable[[], Found]:
        """The job of a round. It may run in any thread, and reads nothing that changes."""

    def absorb(self, found: Found) -> None: ...


class Rounds(Generic[Found]):
    """Results are absorbed in order, and a round is planned when those up to a set lag before it have been."""

    def __init__(self, strategy: Strategy[Found], pool: Executor, limit: float):
        self.absorbed = 0
        self._strategy, self._pool, self._limit = strategy, pool, limit
        self._pending: deque[Future[Found]] = deque()

    def run(self, ended: Callable[[], bool]) -> None:
        """Until `ended` or the limit. Jobs that are under way carry on."""
        while self.absorbed < self._limit and not ended():
            while (number := self.absorbed + len(self._pending)) < min(self._limit, self.absorbed + _lag(number)):
                self._pending.append(self._pool.submit(self._strategy.plan(number)))
            if wait([self._pending[0]], POLL_S).done:
                self._absorb_next()

    def cancel(self) -> None:
        """Drop the rounds that have not begun."""
        while self._pending and self._pending[-1].cancel():
            self._pending.pop()

    def drain(self) -> None:
        """Absorb the rounds that have begun, once they end."""
        self.cancel()
        while self._pending:
            self._absorb_next()

    def _absorb_next(self) -> None:
        found = self._pending[0].result()
        self._pending.popleft()
        self.absorbed += 1
        self._strategy.absorb(found)


def _lag(number: int) -> int:
    """Short at first, when every result teaches something; later long enough to keep many cores busy."""
    return min(max(number // 16, _LEAST_LAG), _MOST_LAG)
