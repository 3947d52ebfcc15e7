"""The batch folder, which one process writes at a time. docs/batch.md gives its format."""

import hashlib
import json
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from conicarray.batch.job import FIGURES, JobOutcome, figures_of
from conicarray.io.specs import read_data
from conicarray.support.atomic import PathLike, check_writable, move, write_text
from conicarray.support.errors import FileInUseError, InputError, file_errors
from conicarray.support.spare import unused_spare

BATCH_FORMAT = 1
MARKER, SUMMARY, PLOT, JOBS, RECORD = "batch.json", "summary.csv", "tradeoff.png", "jobs", "job.json"
_LOCK, _STAGING = ".lock", ".partial"


class JobRecord(NamedTuple):
    """A finished job, and what it was made from."""

    outcome: JobOutcome
    fingerprint: str | None
    time_limit_s: float | None


class BatchFolder:
    def __init__(self, path: PathLike):
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"out: expected the path of a folder, not {path!r:.60}")
        check_writable(path)
        self.path = Path(os.path.abspath(path))
        taken = [name for name in (JOBS, SUMMARY, PLOT, _STAGING) if os.path.lexists(self.path / name)]
        if os.path.lexists(self.path / MARKER):
            if (number := read_data(self.path / MARKER).get("format")) != BATCH_FORMAT:
                raise InputError(
                    f"{self.path / MARKER}: format {number!r} is unknown; this version reads format {BATCH_FORMAT}"
                )
        elif taken:
            raise InputError(f"{path}: holds {taken[0]} but no {MARKER}, so it is not a batch's; choose another folder")

    @contextmanager
    def claimed(self) -> Iterator[None]:
        with ExitStack() as stack:
            with file_errors(self.path, "write"):
                self.path.mkdir(parents=True, exist_ok=True)
            self._lock(stack)
            if not os.path.exists(self.path / MARKER):
                write_text(self.path / MARKER, json.dumps({"format": BATCH_FORMAT}) + "\n")
            stack.callback(shutil.rmtree, self.path / _STAGING, ignore_errors=True)
            shutil.rmtree(self.path / _STAGING, ignore_errors=True)
            with file_errors(self.path, "write"):
                for leftover in (*self.path.glob(f".{SUMMARY}.*.partial"), *self.path.glob(f".{PLOT}.*.partial")):
                    leftover.unlink()
                (self.path / JOBS).mkdir(exist_ok=True)
                (self.path / _STAGING).mkdir()
            check_writable(self.path / JOBS)
            yield

    def record(self, folder: str) -> JobRecord | None:
        """None unless the job's record and every file that it lists are intact."""
        place = os.path.join(self.path, JOBS, folder, "")
        try:
            data = json.loads(_content(place + RECORD))
            files = {name: _content(place + name) for name in data["files"] if name == os.path.basename(name)}
            figures = {name: None if value is None else value + 0 for name, value in data["figures"].items()}
            if not files or _digests(files) != data["files"]:
                return None
            if FIGURES.keys() - figures:  # A figure may be newer than the record.
                figures = figures_of(json.loads(files["result.json"])) | figures
            outcome = JobOutcome(str(data["status"]), str(data["message"]), figures, files)
            return JobRecord(outcome, data["fingerprint"], data["time_limit_s"])
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return None

    def save(self, folder: str, record: JobRecord) -> None:
        """The job's folder is filled elsewhere and renamed, so it appears whole."""
        outcome = record.outcome
        data = {
            "fingerprint": record.fingerprint,
            "time_limit_s": record.time_limit_s,
            "status": outcome.status,
            "message": outcome.message,
            "figures": outcome.figures,
            "files": _digests(outcome.files),
        }
        staged, target = os.path.join(self.path, _STAGING, folder), os.path.join(self.path, JOBS, folder)
        with file_errors(self.path, "write"):
            os.mkdir(staged)
            for name, content in (*outcome.files.items(), (RECORD, json.dumps(data).encode() + b"\n")):
                with open(os.path.join(staged, os.path.basename(name)), "wb") as file:
                    file.write(content)
            if replacing := os.path.lexists(target):
                try:
                    move(target, f"{staged} old")
                except PermissionError:
                    move(staged, spare := unused_spare(self.path / JOBS, folder))
                    cause = "a file in it is open in another program, or protected"
                    raise FileInUseError(f"{target}: cannot replace: {cause}; the new design is in {spare}") from None
            move(staged, target)
        if replacing:
            shutil.rmtree(f"{staged} old", ignore_errors=True)

    def remove_plot(self) -> None:
        with suppress(OSError):
            (self.path / PLOT).unlink()

    def _lock(self, stack: ExitStack) -> None:
        """SQLite's lock works on every system, holds between threads, ends with the process and is not inherited."""
        try:
            lock = sqlite3.connect(self.path / _LOCK, timeout=0.2, isolation_level=None, check_same_thread=False)
            stack.enter_context(closing(lock))
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(f"{self.path}: another batch is writing to this folder") from None
            # Some cluster file systems have no locks. Jobs still appear whole there.
            if not error.sqlite_errorname.startswith("SQLITE_IOERR"):
                raise InputError(f"{self.path / _LOCK}: cannot lock: {error}") from None


def _content(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read()


def _digests(files: dict[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest()[:16] for name, content in files.items()}
