"""Dask's workers, checked and watched. Dask itself waits for ever when they lack a package, or are all gone."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

from conicarray.batch.job import Job, JobOutcome
from conicarray.support.errors import InputError
from conicarray.support.version import VERSION

# Time for a worker that has died to be started again.
DESERTED_S = 30.0
POLL_S = 1.0
_CHECK_S = 30.0


def is_dask(executor: Executor | None) -> bool:
    module = sys.modules.get("distributed.cfexecutor")
    return module is not None and isinstance(executor, module.ClientExecutor)


class DaskWorkers:
    def __init__(self, executor: Any):
        self._executor, self._client = executor, executor._client
        self._check, self._run = _portable_functions(VERSION)
        self._last_seen = math.inf
        self._fault: BrokenExecutor | None = None

    def check(self, should_stop: Callable[[], bool]) -> None:
        """Refuse unfit workers before the batch starts. Each job checks again, for those that are slow or late."""
        if self._executor._kwargs.keys() & {"workers", "resources"}:
            return  # Some workers will get no job.
        faults: list[str] = []

        def ask() -> None:
            with suppress(Exception):
                replies = self._client.run(self._check, on_error="ignore")
                faults.extend(filter(None, replies.values()))
                self._last_seen = time.monotonic() if replies else math.inf

        (thread := threading.Thread(target=ask, daemon=True)).start()
        deadline = time.monotonic() + _CHECK_S
        while thread.is_alive() and time.monotonic() < deadline and not should_stop():
            thread.join(0.1)
        if faults:
            raise InputError(faults[0] + f" ({len(faults):,} workers are unfit)" * (len(faults) > 1))

    def submit(self, job: Job) -> Future[JobOutcome]:
        from distributed.protocol.pickle import dumps

        try:
            payload = dumps(job)
        except Exception as error:
            raise TypeError(error) from error
        return self._executor.submit(self._run, payload)

    @contextmanager
    def watched(self) -> Iterator[Callable[[], BrokenExecutor | None]]:
        """Yields why no more jobs will finish, if that is so. A thread asks, since a scheduler may not answer."""
        ended = threading.Event()
        threading.Thread(target=self._watch, args=(ended,), daemon=True).start()
        try:
            yield lambda: self._fault
        finally:
            ended.set()

    def _watch(self, ended: threading.Event) -> None:
        """The first worker is awaited for ever, and so are those that an adaptive cluster asks for."""
        while not ended.is_set():
            with suppress(Exception):  # A lost scheduler cancels the jobs, which ends the batch.
                if self._client.nthreads():
                    self._last_seen = time.monotonic()
                elif time.monotonic() - self._last_seen > DESERTED_S and not self._is_adaptive():
                    self._fault = BrokenExecutor(f"the Dask scheduler has had no worker for {DESERTED_S:g} s")
            ended.wait(POLL_S)

    def _is_adaptive(self) -> bool:
        return getattr(getattr(self._client.cluster, "_adaptive", None), "periodic_callback", None) is not None


def _portable_functions(version: str) -> tuple[Callable[..., str], Callable[[bytes], Any]]:
    """Nested functions travel as code, so these run where conicarray is missing. They must use none of its names."""

    def check_conicarray(dask_worker: Any = None) -> str:
        from importlib.util import find_spec

        from distributed import get_worker

        worker = f"the Dask worker {(dask_worker or get_worker()).address}"
        advice = f"install conicarray {version} there, or stop that worker"
        try:
            from conicarray.support.version import VERSION as installed
        except Exception as error:
            return f"{worker} cannot import conicarray ({error}); {advice}"
        if installed != version:
            return f"{worker} has conicarray {installed}; {advice}"
        # Only looked for, since importing them would hold up the worker's event loop.
        missing = [name for name in ("numpy", "scipy", "numba", "conicarray.batch.remote") if not find_spec(name)]
        return f"{worker} lacks {missing[0]}; {advice}" if missing else ""

    def conicarray_job(payload: bytes) -> Any:
        if fault := check_conicarray():
            raise BrokenExecutor(fault)
        try:
            from conicarray.batch import execution, remote  # noqa: F401
        except Exception as error:
            from distributed import get_worker

            raise BrokenExecutor(f"the Dask worker {get_worker().address} cannot import conicarray ({error})") from None
        return remote.run_pickled(payload)

    return check_conicarray, conicarray_job
