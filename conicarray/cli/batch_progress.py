"""A batch's progress: its rate, the time left, and failures as they happen."""

import sys
import threading
import time
from collections import Counter
from datetime import timedelta
from typing import Any

from conicarray.batch.job import PENDING, JobResult

_TERMINAL_INTERVAL_S, _LOG_INTERVAL_S = 0.25, 5.0
_FAILURES_SHOWN = 20


class BatchProgress:
    """One live line on a terminal; elsewhere, a line when there is news, at most every few seconds."""

    def __init__(self, total: int, quiet: bool):
        self.total, self.done, self.failed, self.resumed = total, 0, 0, 0
        self._statuses: Counter[str] = Counter()
        self._quiet, self._started, self._logged = quiet, time.monotonic(), -_LOG_INTERVAL_S
        self._closed = threading.Event()
        self._bar = None
        if not quiet and sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(total=total, bar_format="{elapsed} |{bar:15}| {desc}", leave=False)
            self._ticker = threading.Thread(target=self._tick, args=(self._bar,), daemon=True)
            self._ticker.start()

    def add(self, job: JobResult) -> None:
        self.done += 1
        self.failed += not job.ok
        self.resumed += job.resumed
        self._statuses[job.status] += 1
        if job.resumed:
            self._started = time.monotonic()  # The rate is that of real work.
        if not job.ok and self.failed <= _FAILURES_SHOWN:
            self._say(f"conicarray: {job.name:.100}: {job.status}: {job.message:.500}")
        due = time.monotonic() - self._logged >= _LOG_INTERVAL_S or self.done == self.total
        if due and self._bar is None and not (self._quiet or job.resumed):
            self._logged = time.monotonic()
            self._say(self._line())

    def close(self) -> None:
        self._closed.set()
        if self._bar is not None:
            self._ticker.join()
            self._bar.close()

    def tally(self) -> str:
        counts = self._statuses + Counter({PENDING: self.total - self.done})
        text = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
        earlier = f" ({self.resumed:,} from an earlier run)" * bool(self.resumed)
        return f"{self.total:,} job{'s' * (self.total != 1)}: {text}{earlier}"

    def _line(self) -> str:
        text = f"{self.done:,}/{self.total:,} jobs, {self.failed:,} failed"
        if not (rate := (self.done - self.resumed) / max(time.monotonic() - self._started, 1e-3)):
            return text
        speed = f"{rate:.1f} jobs/s" if rate >= 1 else f"{3600 * rate:,.0f} jobs/h"
        return f"{text}, {speed}, {timedelta(seconds=round((self.total - self.done) / rate))} left"

    def _say(self, text: str) -> None:
        # A name must not be able to send commands to the terminal.
        text = "".join(letter if letter.isprintable() else " " for letter in text)
        if self._bar is None:
            print(text, file=sys.stderr, flush=True)
        else:
            self._bar.write(text, file=sys.stderr)

    def _tick(self, bar: Any) -> None:
        while not self._closed.wait(_TERMINAL_INTERVAL_S):
            bar.n = self.done
            bar.set_description_str(self._line())
