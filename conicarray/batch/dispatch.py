"""Keeping workers supplied with jobs, a bounded number at a time."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

from conicarray.batch.job import CRASHED, ERROR, Job, JobOutcome

Item = TypeVar("Item")
Ticket = TypeVar("Ticket")

_POLL_S = 0.1
_CANCELLED = "the executor cancelled a job, as it does when it is shut down or loses its scheduler"
_MAX_SUSPECTS = 64  # With more failures than this, the fault is not one of chance.
_MAX_BYTES_IN_FLIGHT = 512 * 2**20


def run_job(job: Job) -> JobOutcome:
    """What an executor runs. Only its workers need import the numerical code."""
    from conicarray.batch.execution import execute
    from conicarray.support.threads import single_threaded_blas

    with single_threaded_blas():
        return execute(job)


def outcomes(
    items: Iterator[Item],
    prepare: Callable[[Item], tuple[Ticket, Job | JobOutcome]],
    submit: Callable[[Job], Future[JobOutcome]],
    window: int,
    should_stop: Callable[[], bool],
    breakdown: Callable[[], BaseException | None],
) -> Generator[tuple[Ticket, JobOutcome] | None, None, None]:
    """Outcomes as they come, and None now and then while waiting. `prepare` may give the outcome itself.
    `breakdown` says why waiting is in vain, if it is.

    When an executor loses a worker it may blame every job that was queued there. So a job that the executor fails is
    tried once more at the end, alone.
    """
    flying: dict[Future[JobOutcome], tuple[Item, Ticket, int]] = {}
    landed: SimpleQueue[Future[JobOutcome]] = SimpleQueue()
    suspects: deque[Item] = deque()
    broken: BaseException | None = None
    carried, retrying = 0, False
    try:
        while not (broken or should_stop()) or not landed.empty():
            while len(flying) < window and carried < _MAX_BYTES_IN_FLIGHT and not (broken or should_stop()):
                if (item := next(items, None)) is None:
                    if flying or not suspects:
                        break
                    item, retrying = suspects.popleft(), True
                ticket, job = prepare(item)
                if isinstance(job, JobOutcome):
                    yield ticket, job
                    continue
                try:
                    future = submit(job)
                except TypeError as error:
                    yield ticket, JobOutcome(ERROR, f"the executor cannot take the job: {error}")
                except Exception as error:
                    broken = error
                else:
                    carried += (size := sum(map(len, job.inputs.values())))
                    flying[future] = item, ticket, size
                    future.add_done_callback(landed.put)
            if not flying:
                break
            try:
                future = landed.get(timeout=_POLL_S)
            except Empty:
                broken = broken or breakdown()
                yield None
                continue
            item, ticket, size = flying.pop(future)
            carried -= size
            fault = BrokenExecutor(_CANCELLED) if future.cancelled() else future.exception()
            if fault is None:
                yield ticket, future.result()
            elif isinstance(fault, BrokenExecutor):
                broken = broken or fault
            elif retrying or len(suspects) >= _MAX_SUSPECTS:
                yield ticket, JobOutcome(CRASHED, f"{type(fault).__name__}: {fault}")
            else:
                suspects.append(item)
    finally:
        for future in flying:
            with suppress(Exception):
                future.cancel()
    if broken and not should_stop():
        raise _explained(broken) from broken


def _explained(error: BaseException) -> BrokenExecutor:
    text = f"the workers stopped working: {str(error).rstrip('.') or type(error).__name__}."
    if type(error).__name__ == "BrokenProcessPool":
        text += ' A script that starts a ProcessPoolExecutor needs an `if __name__ == "__main__":` guard.'
    return BrokenExecutor(f"{text} Finished jobs are saved, and the same batch again resumes.")
