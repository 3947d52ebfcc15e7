"""Spreading the catalogue over processes, since Numba compiles only one function at a time in each."""

import json
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import groupby
from queue import Empty, SimpleQueue
from typing import Any

from conicarray.support.compiling import before_loading, check_not_refused, first_compilation
from conicarray.support.cores import usable_cores
from conicarray.support.errors import InputError
from conicarray.support.kernel_folders import has_entry
from conicarray.support.processes import worker_environment
from conicarray.warmup.catalogue import COMMON, DENSE, kernel_calls

# More processes than this would spend longer on their imports than they save.
_MOST_HELPERS, _MOST_WORKERS = 3, 8
_POLL_S, _WAIT_S = 0.1, 0.005


def warm_up(workers: int | None = None, *, progress: Callable[[int, int], object] | None = None) -> int:
    """Compile every kernel into the cache on disk, so that no later run has to. Returns how many were not there yet.

    It uses `workers` processes, by default one for each core, and never more than 8. `progress` is given the number
    of kernels done and their total. Raises `InputError` if the cache cannot be written.
    """
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers: must be a whole number of at least 1, not {workers!r}")
    calls, compiled = kernel_calls(), 0
    # Neighbours share the kernels that they call, which one process then compiles once. The longest tasks go first.
    order = sorted(range(len(calls)), key=lambda line: calls[line].module)
    tasks = [list(lines) for _, lines in groupby(order, lambda line: calls[line].module)]
    tasks.sort(key=lambda lines: -sum(len(json.dumps(calls[line].arguments)) for line in lines))
    with _Compilers(tasks, min(workers or usable_cores(), _MOST_WORKERS)) as compilers:
        for done in range(1, len(calls) + 1):
            answer = compilers.answer()
            if answer["file"] is None:
                raise InputError("the kernel cache cannot be written: set NUMBA_CACHE_DIR to a folder that can be")
            compiled += answer["compiled"]
            if progress is not None:
                progress(done, len(calls))
    import matplotlib.font_manager  # noqa: F401  Its first import lists the fonts, which also takes seconds.

    return compiled


@contextmanager
def compiling_ahead(cores: int, *, dense: bool) -> Iterator[bool]:
    """If this process has to compile, let the spare cores compile what it is likely to need later.

    They work from the end of the list, and it looks in the cache before each kernel, so they meet with no waste.
    Yields whether they have begun already.
    """
    started: list[_Compilers] = []
    calls = list(enumerate(kernel_calls()))

    def start() -> None:
        if started or cores < 2:
            return
        tasks = [[line for line, call in calls if call.group == DENSE]] * dense
        tasks += [[line] for line, call in reversed(calls) if call.group == COMMON]
        with suppress(OSError):
            started.append(_Compilers(tasks, min(cores - 1, _MOST_HELPERS)))

    def wait_for(name: str) -> None:
        """Finishing a kernel is quicker than beginning it again."""
        lines = {line for line, call in calls if call.name == name and call.group == COMMON}
        while any(line in compilers.under_way for compilers in started for line in lines):
            check_not_refused()
            time.sleep(_WAIT_S)

    # An empty cache is seen at once, so the helpers import their libraries while this process does.
    if not any(has_entry(call.source, call.name) for _, call in calls if call.group == COMMON):
        start()
    first_compilation.append(start)
    before_loading.append(wait_for)
    try:
        yield bool(started)
    finally:
        first_compilation.remove(start)
        before_loading.remove(wait_for)
        for compilers in started:
            compilers.close()


class _Compilers:
    """Processes that each take the next task, a list of the catalogue's lines, until none is left."""

    def __init__(self, tasks: Iterable[list[int]], count: int):
        self._tasks, self._answers = deque(tasks), SimpleQueue[dict[str, Any] | None]()
        self.under_way: set[int] = set()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  It lives as long as the processes.
        command, environment = [sys.executable, "-P", "-m", "conicarray.warmup.worker"], worker_environment()
        streams: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": self._log}
        self._processes = [subprocess.Popen(command, env=environment, bufsize=0, **streams) for _ in range(count)]
        self._threads = [threading.Thread(target=self._feed, args=(each,), daemon=True) for each in self._processes]
        for thread in self._threads:
            thread.start()

    def __enter__(self) -> "_Compilers":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def answer(self) -> dict[str, Any]:
        while True:
            with suppress(Empty):  # On Windows, Ctrl-C does not end a wait.
                if (answer := self._answers.get(timeout=_POLL_S)) is not None:
                    return answer
                self._log.seek(0)
                printed = self._log.read().decode(errors="replace").strip()[-2000:]
                raise ChildProcessError(f"a process that was compiling kernels ended early\n{printed}".strip())

    def close(self) -> None:
        for process in self._processes:
            process.kill()
        for thread in self._threads:
            thread.join()
        self._log.close()

    def _feed(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin is not None and process.stdout is not None
        with process, suppress(IndexError):
            try:
                while True:
                    for line in self._tasks.popleft():
                        self.under_way.add(line)
                        try:
                            process.stdin.write(b"%d\n" % line)
                            self._answers.put(json.loads(process.stdout.readline()))
                        finally:
                            self.under_way.discard(line)
            except (OSError, ValueError):
                self._answers.put(None)
