"""A Dask scheduler as an executor."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from conicarray.support.errors import InputError, missing_extra

_CONNECT_S = 10


@contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """Yields the executor, and how many worker threads the scheduler has so far."""
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "distributed", "dask") from None
    if not address.strip():
        # Dask would start a cluster of its own, and hide an unset variable in a script.
        raise InputError("--scheduler: the address is empty")
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"--scheduler: cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        yield client.get_executor(pure=False), sum(client.nthreads().values())
    finally:
        # With its scheduler gone, a closing client logs a long traceback that says nothing new.
        logger = logging.getLogger("distributed.client")
        silenced, logger.disabled = logger.disabled, True
        client.close()
        logger.disabled = silenced
