"""One run of a batch: find what is finished, do the rest, and keep the summary up to date."""

import sqlite3
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from conicarray.batch.dask_workers import DaskWorkers, is_dask
from conicarray.batch.dispatch import outcomes, run_job
from conicarray.batch.fingerprint import Fingerprints
from conicarray.batch.folder import JOBS, PLOT, SUMMARY, BatchFolder, JobRecord
from conicarray.batch.job import ERROR, INVALID, PICTURE, Job, JobOutcome, JobResult
from conicarray.batch.ledger import Ledger
from conicarray.batch.pool import LocalPool
from conicarray.batch.sources import Jobs
from conicarray.batch.sweep import Entry
from conicarray.batch.tradeoff import write_tradeoff
from conicarray.model.spec import Spec
from conicarray.support.cores import usable_cores
from conicarray.support.errors import FileInUseError, InputError
from conicarray.support.spare import write_or_spare

_JOBS_PER_WORKER = 4
_EXECUTOR_WINDOW = 1024
_SUMMARY_INTERVAL_S = 10.0
_SUMMARY_SHARE = 0.005


@dataclass(frozen=True, kw_only=True)
class Options:
    workers: int | None
    executor: Executor | None
    time_limit_s: float | None
    pictures: bool
    plot: tuple[str, str] | None
    should_stop: Callable[[], bool]


class _Ticket(NamedTuple):
    """What this process remembers of a job while a worker has it. `spec` is None for a bad one."""

    number: int
    name: str
    folder: str
    values: dict[str, Any]
    spec: Spec | None = None
    files: tuple[str, ...] = ()
    fingerprint: str | None = None


def _submit(executor: Executor, job: Job) -> Future[JobOutcome]:
    return executor.submit(run_job, job)


class BatchRun:
    def __init__(self, jobs: Jobs, folder: BatchFolder, options: Options):
        self._jobs, self._folder, self._options = jobs, folder, options
        self._fingerprints = Fingerprints()
        self._dask = DaskWorkers(options.executor) if is_dask(options.executor) else None
        if self._dask is not None:
            self._dask.check(options.should_stop)

    def results(self) -> Generator[JobResult, None, None]:
        try:
            with self._folder.claimed(), closing(Ledger(self._jobs.swept_keys)) as self._ledger:
                yield from self._run()
        except sqlite3.Error as error:
            raise InputError(f"cannot keep the list of jobs in the temporary folder: {error}") from error

    def _run(self) -> Iterator[JobResult]:
        for index in range(len(self._jobs)):
            if self._options.should_stop():
                return  # Nothing has changed yet, so the last run's summary stands.
            entry = self._jobs[index]
            if (resumed := self._resumed(index, entry, *self._ledger.add(index, entry))) is not None:
                yield resumed
        self._folder.remove_plot()
        write_summary = partial(write_or_spare, self._folder.path / SUMMARY, self._ledger.write_summary)
        try:
            yield from self._remaining()
        except BaseException:
            with suppress(InputError):  # The first fault is the one to report.
                write_summary()
            raise
        write_summary()
        if not self._options.should_stop():
            write_or_spare(self._folder.path / PLOT, lambda to: write_tradeoff(self._ledger, to, self._options.plot))

    def _remaining(self) -> Iterator[JobResult]:
        options = self._options
        with ExitStack() as stack:
            if options.executor is None:
                workers = options.workers or usable_cores()
                submit, window = stack.enter_context(closing(LocalPool(workers))).submit, _JOBS_PER_WORKER * workers
            else:
                submit = partial(_submit, options.executor) if self._dask is None else self._dask.submit
                window = _JOBS_PER_WORKER * options.workers if options.workers else _EXECUTOR_WINDOW
            breakdown = (lambda: None) if self._dask is None else stack.enter_context(self._dask.watched())
            stream = outcomes(self._ledger.pending(), self._prepared, submit, window, options.should_stop, breakdown)
            due = self._refresh_summary()
            for landed in stack.enter_context(closing(stream)):
                if landed is not None:
                    yield self._saved(*landed)
                if time.monotonic() > due:
                    due = self._refresh_summary()

    def _refresh_summary(self) -> float:
        """Returns when the next is due: seldom enough for a long list to cost little."""
        started = time.process_time()
        with suppress(FileInUseError):  # It is being viewed, and a later one will do.
            self._ledger.write_summary(self._folder.path / SUMMARY)
        return time.monotonic() + max(_SUMMARY_INTERVAL_S, (time.process_time() - started) / _SUMMARY_SHARE)

    def _ticket(self, index: int, entry: Entry, name: str, folder: str) -> _Ticket:
        spec = replace(entry.spec(), name=name)
        files = self._fingerprints.files(spec)
        return _Ticket(index, name, folder, entry.values, spec, tuple(files), self._fingerprints.of(spec, files))

    def _resumed(self, index: int, entry: Entry, name: str, folder: str) -> JobResult | None:
        if (record := self._folder.record(folder)) is None:
            return None
        try:
            ticket = self._ticket(index, entry, name, folder)
        except InputError:
            return None
        if not self._stands(record, ticket) or (self._options.pictures and PICTURE not in record.outcome.files):
            return None
        return self._finished(ticket, record.outcome, resumed=True)

    def _stands(self, record: JobRecord, ticket: _Ticket) -> bool:
        """Another time limit for the batch changes only the jobs that ran out of time."""
        status = record.outcome.status
        cut_short = status == "time_limit" and record.time_limit_s != self._options.time_limit_s
        unchanged = ticket.fingerprint is not None and record.fingerprint == ticket.fingerprint
        return unchanged and not cut_short and status != "interrupted"

    def _prepared(self, pending: tuple[int, str, str]) -> tuple[_Ticket, Job | JobOutcome]:
        index, name, folder = pending
        entry, options = self._jobs[index], self._options
        try:
            ticket = self._ticket(index, entry, name, folder)
            inputs = {file: Path(file).read_bytes() for file in ticket.files} if options.executor is not None else {}
        except (InputError, OSError) as error:
            return _Ticket(index, name, folder, entry.values), JobOutcome(INVALID, str(error))
        spec = ticket.spec
        assert spec is not None
        if options.time_limit_s is not None:
            spec = replace(spec, synthesis=replace(spec.synthesis, time_limit_s=options.time_limit_s))
        record = self._folder.record(folder) if options.pictures else None
        finished = record.outcome if record is not None and self._stands(record, ticket) else None
        return ticket, Job(spec, options.pictures, inputs, finished)

    def _saved(self, ticket: _Ticket, outcome: JobOutcome) -> JobResult:
        """A job without a design leaves any earlier one in place: undoing a slip in the spec brings it back."""
        if outcome.files:
            fingerprint = ticket.fingerprint if self._inputs_held(ticket) else None
            try:
                self._folder.save(ticket.folder, JobRecord(outcome, fingerprint, self._options.time_limit_s))
            except FileInUseError as error:
                outcome = JobOutcome(ERROR, str(error))
        return self._finished(ticket, outcome, resumed=False)

    def _inputs_held(self, ticket: _Ticket) -> bool:
        """If a file changed during the job, there is no telling which content the worker read."""
        if ticket.spec is None or not ticket.files:
            return True
        try:
            return self._fingerprints.of(ticket.spec, list(ticket.files)) == ticket.fingerprint
        except InputError:
            return False

    def _finished(self, ticket: _Ticket, outcome: JobOutcome, resumed: bool) -> JobResult:
        self._ledger.finish(ticket.number, outcome)
        return JobResult(
            index=ticket.number,
            name=ticket.name,
            status=outcome.status,
            message=outcome.message,
            values=ticket.values,
            figures=outcome.figures,
            folder=self._folder.path / JOBS / ticket.folder if outcome.files else None,
            resumed=resumed,
        )
