"""Progress while a run lasts, and Ctrl-C."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from conicarray.support import compiling

if TYPE_CHECKING:
    from conicarray.optimizers.run import Progress

_LOG_INTERVAL_S = 5.0


@contextmanager
def interruption(nothing_to_keep: Callable[[], bool] = lambda: False) -> Iterator[Callable[[], bool]]:
    """Yields whether Ctrl-C or a termination request has come. A second one aborts as usual.

    With `nothing_to_keep`, even the first one ends compilation, which would otherwise go on so as to verify a design.
    """
    asked = threading.Event()

    def handle(*_: object) -> None:
        if asked.is_set() or nothing_to_keep():
            compiling.refusal.set()
        if asked.is_set():
            raise KeyboardInterrupt
        asked.set()
        # Not print, which the signal may have interrupted.
        os.write(2, b"\nStopping; what is done so far will be kept. Interrupt again to abort.\n")

    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, handle) for number in signals}
    try:
        yield asked.is_set
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        compiling.refusal.clear()


@contextmanager
def notices(quiet: bool) -> Iterator[None]:
    """Print what the package logs, which is that it has begun to compile."""
    logger, handler = logging.getLogger("conicarray"), logging.NullHandler() if quiet else logging.StreamHandler()
    # On a terminal, it takes the place of the line of progress.
    handler.setFormatter(logging.Formatter("\r" * sys.stderr.isatty() + "%(message)s"))
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def progress_display(quiet: bool) -> Iterator[Callable[["Progress"], None] | None]:
    """One live line on a terminal; elsewhere, a line every few seconds."""
    if quiet:
        yield None
    elif sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(desc="starting", bar_format="{elapsed} {desc}", leave=False) as line:
            done = threading.Event()
            threading.Thread(target=_tick, args=(line.refresh, done), daemon=True).start()
            try:
                yield _with_notes(
                    lambda progress: line.set_description_str(_describe(progress), refresh=False),
                    lambda note: tqdm.write(note, file=sys.stderr),
                )
            finally:
                done.set()
    else:
        last = -_LOG_INTERVAL_S

        def log(progress: "Progress") -> None:
            nonlocal last
            if progress.seconds - last >= _LOG_INTERVAL_S:
                last = progress.seconds
                print(f"{progress.seconds:6.1f} s  {_describe(progress)}", file=sys.stderr, flush=True)

        yield _with_notes(log, lambda note: print(note, file=sys.stderr, flush=True))


def _with_notes(show: Callable[["Progress"], None], write: Callable[[str], None]) -> Callable[["Progress"], None]:
    """A warning about a long run is of no use at its end."""
    seen: set[str] = set()

    def display(progress: "Progress") -> None:
        for note in progress.notes:
            if note not in seen:
                seen.add(note)
                write(f"Note: {note}")
        show(progress)

    return display


def _tick(refresh: Callable[[], object], done: threading.Event) -> None:
    while not done.wait(0.2):
        refresh()


def _describe(progress: "Progress") -> str:
    missed = progress.excess_db is not None and progress.excess_db > 0.001
    text = f"{progress.stage}: {len(progress.design)} elements"
    # With only hard bounds, the objective is their excess.
    if progress.excess_db is None or abs(progress.objective_db - progress.excess_db) > 1e-6:
        text += f", objective {progress.objective_db:.2f} dB"
    elif not missed:
        text += f", margin {-progress.excess_db:z.2f} dB"
    return text + f", limits missed by {progress.excess_db:.2f} dB" if missed else text
