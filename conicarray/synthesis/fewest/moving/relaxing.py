"""Re-optimise a layout's positions and weights, and put a promising one to the true test."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from conicarray.pattern.scenario import Role
from conicarray.pattern.sector import worse_beams
from conicarray.pattern.survey import Survey, decibels
from conicarray.synthesis.descent import Descent, Settings
from conicarray.synthesis.fewest.moving.layout import Layout
from conicarray.synthesis.fewest.moving.objective import RING_GAP, Objective, Sharpness
from conicarray.synthesis.fewest.moving.quasi_newton import minimised
from conicarray.synthesis.fewest.moving.sampling import Sampling, Samplings, at_samples
from conicarray.synthesis.repair import repaired
from conicarray.synthesis.run import Run
from conicarray.synthesis.shaped import with_shaped_weights
from conicarray.synthesis.task import Task


class Stage(NamedTuple):
    """Only the samples within `window_db` of the highest are kept. A layout `lag_db` behind its rival is dropped."""

    density: float
    sharpness: Sharpness
    steps: int
    window_db: float = math.inf
    lag_db: float = math.inf
    moving: bool = True


# Soft stages let elements pass each other, and find the taper.
_TAPERING = Stage(2, Sharpness(1, 1), 40, moving=False)
_MELTING = (Stage(2, Sharpness(1, 1), 80), Stage(2, Sharpness(2, 3), 100))
_SETTLING = (
    Stage(3, Sharpness(3, 10), 100, lag_db=1.2),
    Stage(3, Sharpness(4, 30), 80, lag_db=0.5),
    Stage(5, Sharpness(6, 100), 80, 3.0),
)
_SHARPENING = Stage(10, Sharpness(8, 1000), 120, 1.0)
_STALL = 2e-4
_NEPER_DB = 20 / math.log(10)
_EXCHANGES, _RESCUES = 3, 4
# A miss that sharpening, or a few conic steps, may still make up.
_NEAR_MISS_DB, _SECTOR_MISS_DB = 0.06, 1.0
# Conic steps are taken for a near miss only up to this many variables.
FEW_VARIABLES = 150
# A layout that breaks a limit of length ranks behind all that do not.
_BROKEN_DB = 300.0


class Relaxer:
    """Serves one round. `work` counts its operations in units of about a second, without reading a clock."""

    def __init__(self, task: Task, run: Run, samplings: Samplings, halted: Callable[[], bool]):
        self.task, self.run, self.samplings, self.halted = task, run, samplings, halted
        self.work = 0.0
        self.fault: str | None = None

    def relaxed(self, layout: Layout, *, melt: bool = False, rival_db: float = math.inf) -> tuple[Layout, float]:
        """The better layout, and an estimate of its excess over the hard bounds in dB."""
        site, excess_db = layout.site, math.inf
        if site.smooth_suffices or (site.smooth and melt):
            for stage in (_TAPERING,) * (melt and site.depth > 2) + _MELTING * melt + _SETTLING:
                layout, excess_db = self._smoothed(layout, stage, self._sampling(layout, stage.density))
                if excess_db > rival_db + stage.lag_db:
                    return layout, excess_db
        crowded, layout = _breach(layout), self._repaired(layout)
        if breach := _breach(layout):
            return layout, _BROKEN_DB + breach
        if site.smooth_suffices:
            return self._refitted(layout, _SETTLING[-1]) if _matters(layout, crowded) else (layout, excess_db)
        if melt and not site.smooth and layout.freedom.weight_parts and not self.halted():
            layout = layout.like(with_shaped_weights(self.task, layout.design, self.run))
            self.work += 40 * _survey_work(self.task, layout)
        found = self._descended(self.task, layout, tolerance_db=0.01, max_steps=60 if melt else 30)
        return layout.like(found.design), decibels(found.excess)

    def most_promising(self, layouts: Sequence[Layout]) -> Layout:
        """By one look at each, with no descent. The first, where a look would mislead."""
        if len(layouts) == 1 or not layouts[0].site.smooth:
            return layouts[0]
        looks = [Objective(layout, self._sampling(layout, 2), Sharpness(2, 0.3)) for layout in layouts]
        values = [look.value(look.start) + math.log(look.layout.cost) for look in looks]
        self._count(*looks)
        return layouts[int(np.argmin(values))]

    def tested(self, layout: Layout) -> tuple[Layout, Survey, bool]:
        """The layout made as good as it gets, its survey, and whether it is verified to meet the whole spec."""
        if layout.site.smooth_suffices:
            layout = self._sharpened(layout)
        task, crowded, layout = self.task, _breach(layout), self._repaired(layout)
        if layout.site.smooth_suffices and _matters(layout, crowded):
            layout = self._refitted(layout, _SHARPENING)[0]
        found = self._survey(task, layout)
        if _breach(layout) or not _distinct(layout):
            return layout, found, False
        for _ in range(_RESCUES):
            if found.met and (worse := worse_beams(found)):
                task = copy.copy(task)
                task.scenario = task.scenario.with_beams(worse)
                found = self._survey(task, layout)
            elif found.met:
                self.work += 3 * _survey_work(task, layout)
                found = task.verify(found)
                return layout, found, found.met
            if not found.met:
                if not self._may_rescue(layout, found):
                    break
                found = self._descended(task, layout, max_steps=12, radius=0.02, until_met=not task.scenario.sector)
                layout = layout.like(found.design)
        return layout, found, False

    def _may_rescue(self, layout: Layout, found: Survey) -> bool:
        if self.halted() or not layout.freedom.width:
            return False
        if found.scenario.extra_beams or not layout.site.smooth_suffices:
            return decibels(found.excess) < _SECTOR_MISS_DB
        # A step's choice of lobes allows only for the symmetry that the spec states.
        plain = layout.symmetry == self.task.spec.limits.symmetry and layout.freedom.width <= FEW_VARIABLES
        return plain and decibels(found.excess) < _NEAR_MISS_DB

    def _sharpened(self, layout: Layout) -> Layout:
        """Descend on fine samples, then again with the true peaks that they missed."""
        sampling = self._sampling(layout, _SHARPENING.density)
        for _ in range(_EXCHANGES):
            layout, excess_db = self._smoothed(layout, _SHARPENING, sampling)
            if not -0.15 < excess_db < _NEAR_MISS_DB or self.halted():
                break
            found = self._survey(self.task, layout)
            high = (found.roles == Role.UPPER) & (found.ratios > 0.99)
            if found.met or not high.any():
                break
            sampling = sampling.joined(at_samples(layout.site, found.scenario.pieces, found.samples.take(high)))
        return layout

    def _refitted(self, layout: Layout, stage: Stage) -> tuple[Layout, float]:
        return self._smoothed(layout, stage._replace(moving=False), self._sampling(layout, stage.density))

    def _smoothed(self, layout: Layout, stage: Stage, sampling: Sampling) -> tuple[Layout, float]:
        whole = part = Objective(layout, sampling, stage.sharpness, moving=stage.moving)
        x, kept = whole.start, np.zeros(len(sampling.offsets), bool)
        best, least = x, whole.value(x)
        for _ in range(3 if len(x) and not self.halted() else 0):
            if stage.window_db < math.inf:
                kept |= whole.powers >= whole.powers.max() / 10 ** (stage.window_db / 10)
                part = Objective(layout, sampling.take(kept), stage.sharpness, moving=stage.moving)
            x = minimised(part, best, round(stage.steps * layout.site.depth**0.4), _STALL / (1 + stage.sharpness.squarings // 7 * 4), self.halted)
            value, escaped = whole.value(x), False
            if part is not whole:
                escaped = value > part.value(x) + 1e-3
                self._count(part)
            if value < least:
                best, least = x, value
            if not escaped:
                break
        if best is not x:
            whole.value(best)
        self._count(whole)
        return whole.layout_at(best), _NEPER_DB * float(whole.excess)

    def _sampling(self, layout: Layout, density: float) -> Sampling:
        fold = math.lcm(layout.order, 1 if self.task.spec.synthesis.weights == "complex" else 2)
        if layout.trimmable:
            fold = 1 if self.task.spec.synthesis.weights == "complex" else 2
        # A cut is cheap to sample well.
        areas = any(piece.region.has_area for piece in layout.site.pieces)
        return self.samplings.get(layout.site, fold, density * min(layout.site.depth**0.15, 2.0) * (1 if areas else 2))

    def _descended(self, task: Task, layout: Layout, **settings: float) -> Survey:
        chosen = Settings(freedom=layout.freedom, searching=True, **settings)  # type: ignore[arg-type]
        descent = Descent(task, layout.design, self.run, chosen)
        steps = descent.steps()
        step = next(steps, None)
        while step is not None and not self.halted():
            self.work += _survey_work(task, layout) + 2e-8 * step.problem.A.nnz * math.sqrt(layout.freedom.width)
            try:
                step = steps.send(self.run.solve(step.problem, step.tolerance, searching=True))
            except StopIteration:
                break
        outcome = descent.outcome()
        self.fault = outcome.fault or self.fault
        return outcome.survey

    def _repaired(self, layout: Layout) -> Layout:
        return layout.like(repaired(layout.design, layout.freedom, self.task.geometry, shakes=1))

    def _survey(self, task: Task, layout: Layout) -> Survey:
        self.work += _survey_work(task, layout)
        return task.survey(layout.design)

    def _count(self, *objectives: Objective) -> None:
        for each in objectives:
            self.work += 5e-4 + each.evaluations * (5e-5 + 7e-10 * len(each.layout.design) * len(each.sampling.u))


def _survey_work(task: Task, layout: Layout) -> float:
    count = len(layout.design)
    return len(task.scenario.pieces) * (2e-3 + 2e-5 * count) + 2e-4 * count**2 * (task.antenna.coupling is not None)


def _breach(layout: Layout) -> float:
    return max(layout.site.task.geometry.violations(layout.design).values(), default=0.0)


def _matters(layout: Layout, move: float) -> bool:
    """Whether a repair of this length can show in the level."""
    return move * layout.site.reach * layout.site.depth > 1e-3


def _distinct(layout: Layout) -> bool:
    return layout.sizes is None or bool((np.diff(np.sort(np.abs(layout.points))) > RING_GAP / 10).all())
