"""A local worker process. It reads pickled jobs from its parent on standard input, and answers on standard output."""

import ctypes
import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, BinaryIO

# Besides outcomes, a worker says when a job's clock should run, when it should not, and when it first compiles.
WORKING, PREPARING, COMPILING = "working", "preparing", "compiling"
_SET_PARENT_DEATH_SIGNAL = 1


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # Whatever a solver prints must stay out of the replies.
    if sys.platform == "linux":
        # This ends even a worker that is stuck in compiled code with the interpreter's lock held.
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL))
    jobs: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    _serve(jobs, replies)


def _listen(requests: BinaryIO, jobs: SimpleQueue[bytes]) -> None:
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(0)  # The pipe has closed, so the parent is gone.


def _serve(jobs: SimpleQueue[bytes], replies: BinaryIO) -> None:
    import gc

    from numba.core import event

    from conicarray.batch.execution import execute
    from conicarray.batch.job import ERROR, JobOutcome
    from conicarray.support.compiling import first_compilation

    lock = threading.Lock()

    def send(message: Any) -> None:
        with lock:
            replies.write(pickle.dumps(message))
            replies.flush()

    class Preparing(event.Listener):
        depth = 0

        def on_start(self, event: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                send(PREPARING)

        def on_end(self, event: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                send(WORKING)

    event.register("numba:compiler_lock", Preparing())
    first_compilation.append(lambda: send(COMPILING))
    gc.freeze()  # The collector need not walk Numba's and SciPy's objects during every job.
    send(WORKING)
    while True:
        try:
            job = pickle.loads(jobs.get())
        except Exception as error:
            send(JobOutcome(ERROR, f"the worker cannot load a Python object in the spec: {error}"))
        else:
            send(execute(job))


if __name__ == "__main__":
    main()
