"""Re-optimise a layout's positions and weights, and put a promising one to the true test."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np

from conicarray.geometry.limits import rings_are_distinct
from conicarray.geometry.repair import repaired
from conicarray.optimizers.local_run import LocalRun
from conicarray.optimizers.outcome import Settings
from conicarray.optimizers.run import RunContext
from conicarray.optimizers.smooth.model import Relaxed
from conicarray.optimizers.smooth.stages import FEEDING, GLANCE, MELTING, REFITTING, SETTLING, SHARPENING, Stage
from conicarray.pattern.evaluation import Evaluation, decibels
from conicarray.pattern.scenario import Role
from conicarray.problem import Problem
from conicarray.strategies.pruning.layout import OrbitLayout
from conicarray.strategies.starts.shaped import with_shaped_weights
from conicarray.support.arrays import Bools
from conicarray.terms.objectives import MARGIN

# A "rough" layout may rearrange itself; an "unfed" one has good positions, but no weights yet.
Start = Literal["rough", "unfed", "settled"]

_EXCHANGES, _RESCUES = 3, 4
# A miss that sharpening, or a few conic steps, may still make up; and a margin that needs no second look.
_NEAR_MISS_DB, _WIDE_MISS_DB, _SAFE_DB = 0.06, 1.0, 0.15
_FEW_VARIABLES = 150
# A layout that breaks a limit of length ranks behind all that do not.
_BROKEN_DB = 300.0
# An estimate up to this is worth the true test, since sharpening gains a little.
_FIRST_BAR_DB = 0.04
_TRUSTED = 0.85


class PruningState(NamedTuple):
    """Where a chain of descents stands. It looks as if it meets the mask while `excess_db` is at most `bar_db`.

    `stride` is the share of its cost to remove next, once a removal has shown what one does to the level. `splits`
    are those of its last smooth descent.
    """

    layout: OrbitLayout
    excess_db: float
    splits: Mapping[Stage, float] = MappingProxyType({})
    bar_db: float = _FIRST_BAR_DB
    stride: float | None = None

    @property
    def looks_met(self) -> bool:
        return bool(self.excess_db <= self.bar_db)

    def merit(self, to_beat: float) -> float:
        """About the cost at which it would just meet the mask: a sparse array's sidelobes fall with its count.

        That law fails far below the record's cost, and before there is a record only the level matters.
        """
        if to_beat == math.inf:
            return 10 ** ((self.excess_db - self.bar_db) / 20)
        return max(self.layout.cost, _TRUSTED * to_beat) * 10 ** (max(self.excess_db - self.bar_db, -3.0) / 20)


class Relaxer:
    """Serves one round: with the smooth model where that suffices, and otherwise with conic steps.

    `work` counts operations in units of about a second, without reading a clock.
    """

    def __init__(self, run: RunContext, halt: Bools):
        self.run, self._halt, self.work = run, halt, 0.0
        self.fault: str | None = None

    def halted(self) -> bool:
        return bool(self._halt[0]) or self.run.ending is not None

    def relaxed(self, layout: OrbitLayout, start: Start = "settled", rival: PruningState | None = None) -> PruningState:
        """The better layout, with an estimate of its excess. It is given up once it trails a `rival`, for its cost."""
        aperture, state, new = layout.aperture, PruningState(layout, math.inf), start != "settled"
        if layout.smooth_suffices or (aperture.smooth and start == "rough"):
            feeding = {"rough": FEEDING[: int(aperture.depth > 2)], "unfed": FEEDING, "settled": ()}[start]
            layout = self._smoothed(layout, feeding, moving=False).layout if feeding else layout
            stages = {"rough": MELTING + SETTLING, "unfed": SETTLING[1:], "settled": SETTLING}[start]
            credit_db = 0.0 if rival is None else max(decibels(rival.layout.cost / layout.cost), 0.0)
            bars = {stage: level_db + credit_db for stage, level_db in (rival.splits if rival else {}).items()}
            state = self._smoothed(layout, stages, rival=bars if layout.smooth_suffices else None)
            if state.excess_db >= _BROKEN_DB and rival is not None:
                return state
        layout, moved = self._repaired(state.layout)
        if violation := _violation(layout):
            return PruningState(layout, _BROKEN_DB + violation)
        if layout.smooth_suffices:
            refitted = self._smoothed(layout, REFITTING, moving=False) if moved else state._replace(layout=layout)
            return refitted._replace(splits=state.splits)
        if new and layout.problem.masks.shaped and layout.problem.excitation.size and not self.halted():
            layout = layout.like(with_shaped_weights(layout.problem, layout.design, self.run))
            self.work += 40 * _evaluation_work(layout.problem, layout)
        found = self._descended(layout.problem, layout, Settings(tolerance_db=0.01, max_steps=60 if new else 30))
        return PruningState(layout.like(found.design), decibels(found.excess))

    def most_promising(self, layouts: Sequence[OrbitLayout], thrift: float = 1.0) -> OrbitLayout:
        """By one look at each, with no descent. `thrift` is the weight of the cost against the level."""
        if len(layouts) == 1 or not layouts[0].aperture.smooth:
            return layouts[0]
        levels_db = [min(self._relax(layout, GLANCE).splits.values(), default=0.0) for layout in layouts]
        scores = [level_db + thrift * decibels(each.cost) for level_db, each in zip(levels_db, layouts, strict=True)]
        return layouts[int(np.argmin(scores))]

    def tested(self, layout: OrbitLayout) -> tuple[OrbitLayout, Evaluation, bool]:
        """The layout made as good as it gets, its evaluation, and whether it is verified to meet every bound."""
        problem, layout = layout.problem, self._sharpened(layout) if layout.smooth_suffices else layout
        found = self._evaluate(problem, layout)
        for _ in range(0 if _violation(layout) else _RESCUES):
            if found.met and (worse := problem.worse_beams(found)):
                problem = replace(problem, masks=problem.masks.with_beams(worse))
                found = self._evaluate(problem, layout)
            elif found.met:
                self.work += 3 * _evaluation_work(problem, layout)
                found = problem.verify(found, sweeping=False)
                return layout, found, found.met and not _violation(layout) and rings_are_distinct(layout.design)
            if not found.met:
                if not self._may_rescue(layout, found):
                    break
                settings = Settings(max_steps=12, radius=0.02, until_met=not problem.scenario.extra_beams)
                found = self._descended(problem, layout, settings)
                layout = layout.like(found.design)
        return layout, found, False

    def _relax(self, layout: OrbitLayout, stages: Sequence[Stage], moving: bool = True, **options: Any) -> Relaxed:
        model, depth = layout.aperture.smooth, layout.aperture.depth
        assert model is not None
        # A cut is cheap to sample well. A deep mask has narrow lobes beside the beam, and small moves matter to it.
        finer = (1 if model.masks.has_area else 2) * min(depth**0.15, 2.0)
        stages = [s._replace(density=s.density * finer, steps=round(s.steps * depth**0.4), depth=depth) for s in stages]
        parametrization = layout.parametrization if moving else layout.parametrization.without_moves()
        order = layout.problem.placement.order if layout.trimmable else layout.order
        relaxed = model.relax(layout.design, parametrization, stages, order=order, halt=self._halt, **options)
        self.work += relaxed.work
        return relaxed

    def _smoothed(self, layout: OrbitLayout, stages: Sequence[Stage], **options: Any) -> PruningState:
        relaxed = self._relax(layout, stages, **options)
        excess_db = max(relaxed.level_db, relaxed.excess_db or -math.inf) if relaxed.finished else _BROKEN_DB
        return PruningState(layout.like(relaxed.design), excess_db, relaxed.splits)

    def _may_rescue(self, layout: OrbitLayout, found: Evaluation) -> bool:
        if self.halted() or not layout.parametrization.width:
            return False
        if found.scenario.extra_beams or not layout.smooth_suffices:
            return decibels(found.excess) < _WIDE_MISS_DB
        return suits_conic_steps(layout) and decibels(found.excess) < _NEAR_MISS_DB

    def _sharpened(self, layout: OrbitLayout) -> OrbitLayout:
        """Descend on fine samples, then again with the true peaks that they missed."""
        model, sharp, peaks = layout.aperture.smooth, layout, None
        assert model is not None
        for _ in range(_EXCHANGES):
            sharp, excess_db = self._smoothed(sharp, SHARPENING, further=peaks)[:2]
            if not -_SAFE_DB < excess_db < _NEAR_MISS_DB or self.halted():
                break
            found = self._evaluate(layout.problem, sharp)
            high = (found.roles == Role.UPPER) & (found.ratios > 0.99)
            if found.met or not high.any():
                break
            missed = model.masks.views_at(found.scenario, found.samples.take(high))
            peaks = missed if peaks is None else peaks.joined(missed)
        sharp, moved = self._repaired(sharp)
        sharp = layout if _violation(sharp) > _violation(layout) else sharp
        return self._smoothed(sharp, SHARPENING, moving=False, further=peaks).layout if moved else sharp

    def _descended(self, problem: Problem, layout: OrbitLayout, settings: Settings) -> Evaluation:
        local_run, parametrization = LocalRun(problem, self.run, self.halted), layout.parametrization
        settings = replace(settings, objective=MARGIN, parametrization=parametrization, searching=True)
        local_run.descend(layout.design, settings, dense=True)
        if (outcome := local_run.outcome) is None:
            return self._evaluate(problem, layout)
        self.work += local_run.steps * (_evaluation_work(problem, layout) + 3e-7 * parametrization.width**2.5)
        self.fault = outcome.fault or self.fault
        return outcome.evaluation

    def _repaired(self, layout: OrbitLayout) -> tuple[OrbitLayout, bool]:
        """Also whether the repair is long enough to show in the level."""
        if not (violation := _violation(layout)):
            return layout, False
        mended = repaired(layout.design, layout.parametrization, layout.problem.geometry, shakes=1)
        return layout.like(mended), violation * layout.aperture.reach * layout.aperture.depth > 1e-3

    def _evaluate(self, problem: Problem, layout: OrbitLayout) -> Evaluation:
        self.work += _evaluation_work(problem, layout)
        return problem.evaluate(layout.design)


def suits_conic_steps(layout: OrbitLayout) -> bool:
    """Steps are slow on many variables, and their choice of lobes allows only for the problem's own symmetry."""
    return layout.symmetry == layout.problem.placement.symmetry and layout.parametrization.width <= _FEW_VARIABLES


def _evaluation_work(problem: Problem, layout: OrbitLayout) -> float:
    count = len(layout.design)
    coupling = 2e-4 * count**2 * (problem.antenna.coupling is not None)
    return len(problem.scenario.segments) * (2e-3 + 2e-5 * count) + coupling


def _violation(layout: OrbitLayout) -> float:
    return layout.problem.geometry.violation(layout.design)
