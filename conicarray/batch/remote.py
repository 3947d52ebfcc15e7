"""A job on a Dask worker.

Nothing can end a stuck thread, and ending the worker would cost its other jobs and perhaps its place in the cluster's
queue. So a job with a time limit runs in a child process, which can be killed.
"""

import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from conicarray.batch.dispatch import run_job
from conicarray.batch.job import ERROR, JobOutcome
from conicarray.batch.pool import LocalPool

# A child takes a second or two to start, so it waits this long for another job.
IDLE_S = 20.0
_idle: dict[LocalPool, threading.Timer] = {}
_lock = threading.Lock()


def run_pickled(payload: bytes) -> JobOutcome:
    try:
        job = pickle.loads(payload)
    except Exception as error:
        return JobOutcome(ERROR, f"the worker cannot load a Python object in the spec: {error}")
    if job.spec.synthesis.time_limit_s is None:
        return run_job(job)
    with _child() as child:
        return child.submit(job).result()


@contextmanager
def _child() -> Iterator[LocalPool]:
    with _lock:
        child, timer = _idle.popitem() if _idle else (LocalPool(1), None)
    if timer is not None:
        timer.cancel()
    try:
        yield child
    finally:
        with _lock:
            _idle[child] = timer = threading.Timer(IDLE_S, _retire, [child])
            timer.daemon = True
            timer.start()


def _retire(child: LocalPool) -> None:
    with _lock:
        if _idle.pop(child, None) is None:  # A job took it just now.
            return
    child.close()
