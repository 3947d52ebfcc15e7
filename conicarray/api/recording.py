"""Keep every conic problem of a run."""

import os
import threading
import weakref
from pathlib import Path

from conicarray.conic import ConicProblem, write_problem
from conicarray.support.atomic import PathLike, check_writable
from conicarray.support.errors import InputError


class Recorder:
    """An `on_problem` that writes 000001.npz, 000002.npz and so on. `count` is how many it has written."""

    def __init__(self, folder: PathLike):
        check_writable(folder)
        # Mixed with an earlier run's, the files would look like one run.
        if os.path.isdir(folder) and any(Path(folder).glob("[0-9]" * 6 + ".npz")):
            raise InputError(f"{folder}: already holds a recording; remove it, or choose another folder")
        self.count = 0
        self._folder, self._lock = Path(folder), threading.Lock()
        # A problem that one solver gives up on is passed to another, and is still one problem.
        self._written: weakref.WeakSet[ConicProblem] = weakref.WeakSet()

    def __call__(self, problem: ConicProblem) -> None:
        with self._lock:
            if problem not in self._written:
                write_problem(problem, self._folder / f"{self.count + 1:06d}.npz")
                self._written.add(problem)
                self.count += 1
