"""Local worker processes, each with a thread that feeds and watches it.

ProcessPoolExecutor does not serve: one death breaks its whole pool, it cannot end a stuck job, its workers outlive a
killed parent, and they either inherit the caller's threads or run the caller's script again.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue

from conicarray.batch.job import CRASHED, INVALID, TIMED_OUT, Job, JobOutcome
from conicarray.batch.worker import COMPILING, WORKING
from conicarray.support.compiling import announce
from conicarray.support.processes import worker_environment

# A job stops by itself at its time limit, and then verifies and draws its design. Past this it is taken to be stuck.
GRACE_S = 15.0
_PREPARING_S = 900.0
_START_ATTEMPTS = 3


class _WorkerLostError(Exception):
    pass


class LocalPool:
    """A worker starts when there is a job for it."""

    def __init__(self, size: int):
        self._size = size
        self._queue: SimpleQueue[tuple[Job, Future[JobOutcome]] | None] = SimpleQueue()
        self._workers: dict[_Worker, threading.Thread] = {}

    def submit(self, job: Job) -> Future[JobOutcome]:
        if len(self._workers) < self._size:
            worker = _Worker()
            thread = threading.Thread(target=self._feed, args=(worker,), daemon=True)
            thread.start()
            self._workers[worker] = thread
        future: Future[JobOutcome] = Future()
        self._queue.put((job, future))
        return future

    def close(self) -> None:
        """End the workers at once. They hold nothing that needs saving."""
        for worker in self._workers:
            worker.retire()
            self._queue.put(None)
        for thread in self._workers.values():
            thread.join()

    def _feed(self, worker: "_Worker") -> None:
        """An outcome is held until the next job is sent, since saving it would keep the worker waiting."""
        held: list[tuple[Future[JobOutcome], JobOutcome]] = []

        def publish() -> None:
            while held:
                future, outcome = held.pop()
                future.set_result(outcome)

        try:
            while True:
                try:
                    item = self._queue.get_nowait()
                except Empty:
                    publish()
                    item = self._queue.get()
                if item is None:
                    break
                job, future = item
                if future.set_running_or_notify_cancel():
                    try:
                        held.append((future, _outcome(worker, job, publish)))
                    except Exception as error:
                        future.set_exception(error)
        finally:
            publish()
            worker.reap()


def _outcome(worker: "_Worker", job: Job, on_wait: Callable[[], None]) -> JobOutcome:
    """A death may be no fault of the job's, so it gets one more try."""
    try:
        payload = _pickled(job)
    except Exception as error:
        return JobOutcome(INVALID, f"a Python object in the spec cannot be sent to a worker process: {error}")
    limit = job.spec.synthesis.time_limit_s
    allowed_s = None if limit is None or job.finished else 2 * limit + GRACE_S
    try:
        return worker.run(payload, allowed_s, on_wait)
    except _WorkerLostError as first:
        try:
            outcome = worker.run(payload, allowed_s, on_wait)
        except _WorkerLostError as second:
            return JobOutcome(CRASHED, f"its worker died on both tries; the second {second}")
        return replace(outcome, message=f"{outcome.message} (Second try: its first worker {first}.)")


def _pickled(job: Job) -> bytes:
    with suppress(pickle.PicklingError, AttributeError):
        if b"__main__" not in (payload := pickle.dumps(job)):
            return payload
    # Lambdas and a script's own functions must travel as code, since a worker never runs the script.
    from numba.cloudpickle import dumps

    return bytes(dumps(job))


class _Worker:
    """One process at a time, replaced when it dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._retired = self._overdue = False

    def run(self, payload: bytes, allowed_s: float | None, on_wait: Callable[[], None]) -> JobOutcome:
        """`on_wait` is called before anything that may take long."""
        if self._process is None or self._process.poll() is not None:
            on_wait()
            self._start()
        assert self._process is not None and self._process.stdin is not None
        try:
            self._process.stdin.write(pickle.dumps(payload))
            self._process.stdin.flush()
            on_wait()
            reply: object = WORKING
            while not isinstance(reply, JobOutcome):
                if reply == COMPILING:
                    announce()
                reply = self._reply(_PREPARING_S if allowed_s and reply != WORKING else allowed_s)
        except (OSError, EOFError, pickle.UnpicklingError):
            cause = self.reap()
            if self._overdue:
                return JobOutcome(TIMED_OUT, "it did not stop at its time limit, so its worker was killed")
            raise _WorkerLostError(cause) from None
        return reply

    def retire(self) -> None:
        with self._lock:
            self._retired = True
            if self._process is not None:
                self._process.kill()

    def reap(self) -> str:
        """End the process if it still runs, and say how it ended."""
        if (process := self._process) is None:
            return ""
        with suppress(subprocess.TimeoutExpired):
            process.wait(2)  # Its pipe closes a moment before its exit code is known.
        process.kill()
        code, self._process = process.wait(), None
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - 300, 0))
        last_line = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
        for file in filter(None, (process.stdin, process.stdout, self._log)):
            with suppress(OSError):
                file.close()
        names = {-number: number.name for number in signal.Signals}
        cause = f"was killed by {names[code]}" if code in names else f"ended with exit code {code}"
        cause += ", perhaps for lack of memory" * (names.get(code) == "SIGKILL")
        return f"{cause}, after printing: {last_line}" if last_line else cause

    def _start(self) -> None:
        environment = worker_environment()
        command = [sys.executable, "-P", "-m", "conicarray.batch.worker"]
        cause = self.reap()
        for _ in range(_START_ATTEMPTS):
            try:
                with self._lock:
                    if self._retired:
                        break
                    self._log = tempfile.TemporaryFile()  # noqa: SIM115  It lives as long as the process.
                    self._process = subprocess.Popen(
                        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log, env=environment
                    )
                self._reply(_PREPARING_S)
                return
            except (OSError, EOFError, pickle.UnpicklingError) as error:
                cause = self.reap() or f"failed: {error}"
        raise BrokenExecutor(f"no worker process could be started; the last {cause}")

    def _reply(self, allowed_s: float | None) -> object:
        process, self._overdue = self._process, False
        assert process is not None and process.stdout is not None
        if allowed_s is None:
            return pickle.load(process.stdout)

        def expire() -> None:
            self._overdue = True
            process.kill()

        timer = threading.Timer(min(allowed_s, threading.TIMEOUT_MAX), expire)
        timer.daemon = True
        timer.start()
        try:
            return pickle.load(process.stdout)
        finally:
            timer.cancel()
