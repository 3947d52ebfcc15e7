"""Choose a type for each ring, or each band of a layout, where the number of elements is given."""

from dataclasses import replace

import numpy as np

from conicarray.model.design import Design
from conicarray.support.arrays import Ints
from conicarray.synthesis.descent import Outcome, Settings, descend
from conicarray.synthesis.first_design import with_allowed_types
from conicarray.synthesis.repair import repaired
from conicarray.synthesis.run import Run
from conicarray.synthesis.task import Task

_TRIAL = Settings(searching=True, tolerance_db=0.03, max_steps=15)
_MOST_SETS = 24
_BANDS = 8
_PASSES = 3


def with_best_types(task: Task, start: Design, run: Run) -> Design:
    """The best single type, then one set at a time changed while that helps. Each trial is a short descent."""
    types = range(len(task.spec.elements))
    trials = [_tried(task, with_allowed_types(task, start, kind), run) for kind in types]
    best = min((trial for trial in trials if trial is not None), key=lambda trial: trial.rank, default=None)
    if best is None:
        return start
    sets = _sets(task, start)
    # A search changes types itself, and its time is running.
    for _ in range(1 if task.searches else _PASSES):
        before = best
        for members in (sets == number for number in range(sets.max() + 1)):
            for kind in types:
                if run.ending is None and (best.design.kinds[members] != kind).any():
                    trial = _tried(task, replace(best.design, kinds=np.where(members, kind, best.design.kinds)), run)
                    best = trial if trial is not None and trial.rank < best.rank else best
        if np.array_equal(best.design.kinds, before.design.kinds):
            break
    return best.design


def _sets(task: Task, design: Design) -> Ints:
    groups = task.type_groups(design)
    if groups.max() < _MOST_SETS:
        return groups
    radii = np.bincount(groups, np.abs(design.plane - design.plane.mean())) / np.bincount(groups)
    return (radii.argsort().argsort() * _BANDS // len(radii))[groups]


def _tried(task: Task, design: Design, run: Run) -> Outcome | None:
    design = repaired(design, task.freedom(design), task.geometry)
    return None if task.geometry.violations(design) else descend(task, design, run, _TRIAL)
