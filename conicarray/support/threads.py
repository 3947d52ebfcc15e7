"""Keep BLAS from fighting our own threads."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# BLAS has one setting for the whole process, so the last of several overlapping users restores it.
_lock = threading.Lock()
_limits = ExitStack()
_users = 0


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    global _users
    import scipy.linalg  # noqa: F401  It brings a BLAS of its own, which must be loaded to be limited.
    from threadpoolctl import threadpool_limits

    with _lock:
        if not _users:
            _limits.enter_context(threadpool_limits(1, "blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limits.close()
