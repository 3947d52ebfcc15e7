"""What the benchmarks share. Import it first: it limits BLAS to one thread before NumPy loads."""

import multiprocessing
import os
import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")


def median_seconds(work, repeats):
    """The median time of `work()` after one call that warms it up, and its last value."""
    value, seconds = work(), []
    for _ in range(repeats):
        started = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), value


def in_own_process(function, *arguments):
    """The function's value, and the peak memory in MB of the fresh process that ran it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_memory, function, *arguments).result()


def _with_memory(function, *arguments):
    value = function(*arguments)
    if os.path.exists("/proc/self/status"):  # On Linux, ru_maxrss starts from the parent's.
        with open("/proc/self/status") as status:
            return value, next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e3
    return value, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def with_synthesis(spec, **changes):
    return replace(spec, synthesis=replace(spec.synthesis, **changes))


def print_table(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    print()
