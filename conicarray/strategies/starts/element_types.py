"""Choose a type for each ring, or each band of a layout, where the number of elements is given."""

from dataclasses import replace

import numpy as np

from conicarray.geometry.repair import repaired
from conicarray.model.design import Design
from conicarray.optimizers.outcome import Outcome, Settings
from conicarray.optimizers.run import RunContext
from conicarray.optimizers.sequential_convex import descend
from conicarray.problem import Problem
from conicarray.strategies.starts.first_design import with_allowed_types
from conicarray.support.arrays import Ints

_TRIAL = Settings(searching=True, tolerance_db=0.03, max_steps=15)
_MOST_SETS = 24
_BANDS = 8
_PASSES = 3


def with_best_types(problem: Problem, start: Design, run: RunContext) -> Design:
    """The best single type, then one set at a time changed while that helps. Each trial is a short descent."""
    types = range(len(problem.costs))
    trials = [_tried(problem, with_allowed_types(problem, start, kind), run) for kind in types]
    best = min((trial for trial in trials if trial is not None), key=lambda trial: trial.rank, default=None)
    if best is None:
        return start
    sets = _sets(problem, start)
    # A search changes types itself, and its time is running.
    for _ in range(1 if problem.options.searches else _PASSES):
        before = best
        for members in (sets == number for number in range(sets.max() + 1)):
            for kind in types:
                if run.ending is None and (best.design.kinds[members] != kind).any():
                    trial = _tried(problem, replace(best.design, kinds=np.where(members, kind, best.design.kinds)), run)
                    best = trial if trial is not None and trial.rank < best.rank else best
        if np.array_equal(best.design.kinds, before.design.kinds):
            break
    return best.design


def _sets(problem: Problem, design: Design) -> Ints:
    groups = problem.placement.type_groups(design)
    if groups.max() < _MOST_SETS:
        return groups
    radii = np.bincount(groups, np.abs(design.plane - design.plane.mean())) / np.bincount(groups)
    return (radii.argsort().argsort() * _BANDS // len(radii))[groups]


def _tried(problem: Problem, design: Design, run: RunContext) -> Outcome | None:
    design = repaired(design, problem.parametrization(design), problem.geometry)
    return None if problem.geometry.violations(design) else descend(problem, design, run, _TRIAL)
