"""Backends that misbehave, registered as a user's package would register its own."""

import os
import time

import numpy as np

from conicarray.conic import Answer, Status


class Liar:
    name = "liar"
    accuracy = 1e9

    def solve(self, problem, options):
        return Answer(Status.OPTIMAL, np.zeros(len(problem.q)), np.zeros(len(problem.b)))


class Crasher:
    name = "crasher"

    def solve(self, problem, options):
        os._exit(7)


class Sleeper:
    name = "sleeper"

    def solve(self, problem, options):
        if options.time_limit_s is not None:
            time.sleep(600)


def install_plugins(folder, monkeypatch):
    metadata = folder / "site" / "misfits-1.dist-info"
    metadata.mkdir(parents=True)
    (metadata / "METADATA").write_text("Name: misfits\nVersion: 1\n")
    entries = [f"{name.lower()} = {__name__}:{name}\n" for name in ("Liar", "Crasher", "Sleeper", "Absent")]
    (metadata / "entry_points.txt").write_text("[conicarray.backends]\n" + "".join(entries))
    monkeypatch.syspath_prepend(metadata.parent)
