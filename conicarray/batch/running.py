"""The batch call."""

import inspect
import warnings
import weakref
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Executor
from numbers import Integral, Real
from typing import Self

from conicarray.batch.batch_run import BatchRun, Options
from conicarray.batch.folder import BatchFolder
from conicarray.batch.job import JobResult
from conicarray.batch.sources import Jobs, Source
from conicarray.batch.tradeoff import checked_columns
from conicarray.support.atomic import PathLike
from conicarray.support.errors import InputError

_MAX_LOCAL_WORKERS = 1024
_MAX_TIME_LIMIT_S = 1e9


class Batch:
    """An iterator over a batch's jobs as they finish. Its length is the number of jobs.

    Closing it, leaving its `with` block or dropping it ends the workers and writes the summary.
    """

    def __init__(self, results: Generator[JobResult, None, None], length: int):
        self._results, self._length = results, length
        weakref.finalize(self, _abandon, results)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> JobResult:
        return next(self._results)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._results.close()


def run_batch(
    specs: Source | Iterable[Source],
    out: PathLike,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    time_limit_s: float | None = None,
    pictures: bool = False,
    plot: Sequence[str] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Batch:
    """Synthesise many specs into the folder `out`, skipping those already there. Iterate over it to run it.

    `specs` is one or several of: a spec in any form, a folder, a `Sweep`, a sweep file, a CSV file with a row per job.
    The jobs run in `workers` local processes, one for each core by default, or on `executor`, which stays open.
    `time_limit_s` replaces each spec's. `pictures` adds a design.png for each job. `plot` names the x and y columns
    of tradeoff.png. `should_stop` is polled often, and ends the batch.

    A job that fails is a result with a status. InputError means that the batch as a whole cannot go on.
    """
    most = _MAX_LOCAL_WORKERS if executor is None else _MAX_LOCAL_WORKERS**2
    if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= most):
        raise InputError(f"workers: must be a whole number from 1 to {most}, not {workers!r}")
    if time_limit_s is not None and not (isinstance(time_limit_s, Real) and 0 < time_limit_s <= _MAX_TIME_LIMIT_S):
        raise InputError(f"time_limit_s: must be a positive number of seconds, not {time_limit_s!r}")
    if executor is not None and not isinstance(executor, Executor):
        hint = "; pass client.get_executor()" if hasattr(executor, "get_executor") else ""
        raise InputError(f"executor: expected a concurrent.futures.Executor, not {type(executor).__name__}{hint}")
    jobs = Jobs(specs)
    options = Options(
        workers=workers and int(workers),
        executor=executor,
        time_limit_s=time_limit_s and float(time_limit_s),
        pictures=pictures,
        plot=None if plot is None else checked_columns(plot, jobs.swept_keys),
        should_stop=should_stop or (lambda: False),
    )
    return Batch(BatchRun(jobs, BatchFolder(out), options).results(), len(jobs))


def _abandon(results: Generator[JobResult, None, None]) -> None:
    if inspect.getgeneratorstate(results) == inspect.GEN_CREATED:
        warnings.warn("no job was run: iterate over run_batch(...), or pass it to list()", stacklevel=1)
    results.close()
