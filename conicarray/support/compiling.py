"""What the rest of the package may know of compilation: how long it has taken, that it is under way, and how to end it.

Nothing here loads Numba. Only one thread compiles or loads a kernel at a time, since Numba holds a lock meanwhile.
"""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, Token

NOTICE = (
    "Compiling the numerical kernels that this job needs. This takes from 3 to 30 s, is done only once, "
    "and does not count against time limits."
)


class CompilationAbandoned(BaseException):
    """Like KeyboardInterrupt, it passes through handlers of errors. The kernels that were finished are kept."""


# While it is set, no thread compiles any further.
refusal = threading.Event()
_thread_refusals: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("refusals", default=())
# The seconds of the pauses that have ended, and when the present one began. Other threads read the pair at once.
_pauses: tuple[float, float | None] = (0.0, None)
_announced = False
# A process of our own may leave the compiler's garbage in memory: some hundred MB, for a tenth less compile time.
keeps_garbage = False
# Called when this process begins to compile.
first_compilation: list[Callable[[], None]] = []
# Called with a kernel's name before it is looked for in the cache.
before_loading: list[Callable[[str], None]] = []


def working_time() -> float:
    """A clock like `time.perf_counter` that stands still while a kernel is compiled or loaded."""
    paused, since = _pauses
    return (time.perf_counter() if since is None else since) - paused


def compile_time() -> float:
    """The seconds for which `working_time` has stood still."""
    paused, since = _pauses
    return paused + (0.0 if since is None else time.perf_counter() - since)


@contextmanager
def clock_paused() -> Iterator[None]:
    global _pauses
    paused, since = _pauses
    if since is not None:
        yield
        return
    began = time.perf_counter()
    try:
        _pauses = (paused, began)
        yield
    finally:
        _pauses = (paused + time.perf_counter() - began, None)


def refuse_in_this_thread(when: Callable[[], bool]) -> Token:
    return _thread_refusals.set((*_thread_refusals.get(), when))


@contextmanager
def refused(when: Callable[[], bool]) -> Iterator[None]:
    token = refuse_in_this_thread(when)
    try:
        yield
    finally:
        _thread_refusals.reset(token)


def check_not_refused() -> None:
    if refusal.is_set() or any(when() for when in _thread_refusals.get()):
        raise CompilationAbandoned


def announce() -> None:
    """Once in a process. Logging shows a warning by default, so only a person who is waiting sees it unasked."""
    global _announced
    if not _announced:
        _announced = True
        for call in first_compilation:
            call()
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        logging.getLogger("conicarray").log(logging.WARNING if watched else logging.INFO, NOTICE)
