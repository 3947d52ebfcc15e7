"""Re-optimise a layout's positions and weights, and put a promising one to the true test."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

from conicarray.geometry.limits import rings_are_distinct
from conicarray.geometry.repair import repaired
from conicarray.optimizers.local_run import LocalRun
from conicarray.optimizers.run import RunContext
from conicarray.optimizers.sequential_convex import Settings
from conicarray.pattern.evaluation import Evaluation, decibels
from conicarray.pattern.scenario import Role
from conicarray.pattern.worst_beams import worse_beams
from conicarray.problem import Problem
from conicarray.strategies.pruning.layout import OrbitLayout
from conicarray.strategies.pruning.sampling import Samplings, at_samples
from conicarray.strategies.pruning.smoothing import FEEDING, MELTING, REFITTING, SETTLING, SHARPENING, Smoother
from conicarray.strategies.starts.shaped import with_shaped_weights

# A "rough" layout may rearrange itself; an "unfed" one has good positions, but no weights yet.
Start = Literal["rough", "unfed", "settled"]

_EXCHANGES, _RESCUES = 3, 4
# A miss that sharpening, or a few conic steps, may still make up; and a margin that needs no second look.
_NEAR_MISS_DB, _WIDE_MISS_DB, _SAFE_DB = 0.06, 1.0, 0.15
_FEW_VARIABLES = 150
# A layout that breaks a limit of length ranks behind all that do not.
_BROKEN_DB = 300.0


class Relaxer:
    """Serves one round: with the smooth model where that suffices, and otherwise with conic steps."""

    def __init__(self, problem: Problem, run: RunContext, samplings: Samplings, halted: Callable[[], bool]):
        self.problem, self.run, self.samplings, self.halted = problem, run, samplings, halted
        self._smoother = Smoother(samplings, halted)
        self.conic_work = 0.0
        self.fault: str | None = None

    @property
    def work(self) -> float:
        return self.conic_work + self._smoother.work

    def relaxed(
        self, layout: OrbitLayout, start: Start = "settled", rival_db: float = math.inf
    ) -> tuple[OrbitLayout, float]:
        """The better layout, and an estimate of its excess over the hard bounds in dB."""
        site, excess_db, new = layout.site, math.inf, start != "settled"
        if site.smooth_suffices or (site.smooth and start == "rough"):
            rough = FEEDING[: int(site.depth > 2)] + MELTING + SETTLING
            for stage in {"rough": rough, "unfed": FEEDING + SETTLING[1:], "settled": SETTLING}[start]:
                layout, excess_db = self._smoother.descended(layout, stage)
                if excess_db > rival_db + stage.lag_db:
                    return layout, excess_db + _BROKEN_DB
        layout, moved = self._repaired(layout)
        if violation := _violation(layout):
            return layout, _BROKEN_DB + violation
        if site.smooth_suffices:
            for stage in REFITTING if moved else ():
                layout, excess_db = self._smoother.descended(layout, stage)
            return layout, excess_db
        if new and not site.smooth and layout.parametrization.weight_parts and not self.halted():
            layout = layout.like(with_shaped_weights(self.problem, layout.design, self.run))
            self.conic_work += 40 * _evaluation_work(self.problem, layout)
        found = self._descended(self.problem, layout, Settings(tolerance_db=0.01, max_steps=60 if new else 30))
        return layout.like(found.design), decibels(found.excess)

    def most_promising(self, layouts: Sequence[OrbitLayout], thrift: float = 1.0) -> OrbitLayout:
        comparable = len(layouts) > 1 and layouts[0].site.smooth
        return self._smoother.most_promising(layouts, thrift) if comparable else layouts[0]

    def tested(self, layout: OrbitLayout) -> tuple[OrbitLayout, Evaluation, bool]:
        """The layout made as good as it gets, its evaluation, and whether it is verified to meet the whole spec."""
        problem, layout = self.problem, self._sharpened(layout) if layout.site.smooth_suffices else layout
        found = self._evaluate(problem, layout)
        for _ in range(0 if _violation(layout) else _RESCUES):
            if found.met and (worse := worse_beams(found)):
                problem = copy.copy(problem)
                problem.scenario = problem.scenario.with_beams(worse)
                found = self._evaluate(problem, layout)
            elif found.met:
                self.conic_work += 3 * _evaluation_work(problem, layout)
                found = problem.verify(found)
                return layout, found, found.met and not _violation(layout) and rings_are_distinct(layout.design)
            if not found.met:
                if not self._may_rescue(layout, found):
                    break
                settings = Settings(max_steps=12, radius=0.02, until_met=not problem.scenario.extra_beams)
                found = self._descended(problem, layout, settings)
                layout = layout.like(found.design)
        return layout, found, False

    def _may_rescue(self, layout: OrbitLayout, found: Evaluation) -> bool:
        if self.halted() or not layout.parametrization.width:
            return False
        if found.scenario.extra_beams or not layout.site.smooth_suffices:
            return decibels(found.excess) < _WIDE_MISS_DB
        return suits_conic_steps(layout) and decibels(found.excess) < _NEAR_MISS_DB

    def _sharpened(self, layout: OrbitLayout) -> OrbitLayout:
        """Descend on fine samples, then again with the true peaks that they missed."""
        sampling, sharp = self._smoother.sampling(layout, SHARPENING), layout
        for _ in range(_EXCHANGES):
            sharp, excess_db = self._smoother.descended(sharp, SHARPENING, sampling)
            if not -_SAFE_DB < excess_db < _NEAR_MISS_DB or self.halted():
                break
            found = self._evaluate(self.problem, sharp)
            high = (found.roles == Role.UPPER) & (found.ratios > 0.99)
            if found.met or not high.any():
                break
            sampling = sampling.joined(at_samples(layout.site, found.scenario.segments, found.samples.take(high)))
        sharp, moved = self._repaired(sharp)
        sharp = layout if _violation(sharp) > _violation(layout) else sharp
        return self._smoother.descended(sharp, SHARPENING._replace(moving=False), sampling)[0] if moved else sharp

    def _descended(self, problem: Problem, layout: OrbitLayout, settings: Settings) -> Evaluation:
        local_run, parametrization = LocalRun(problem, self.run, self.halted), layout.parametrization
        local_run.descend(layout.design, replace(settings, parametrization=parametrization, searching=True), dense=True)
        if (outcome := local_run.outcome) is None:
            return self._evaluate(problem, layout)
        self.conic_work += local_run.steps * (_evaluation_work(problem, layout) + 3e-7 * parametrization.width**2.5)
        self.fault = outcome.fault or self.fault
        return outcome.evaluation

    def _repaired(self, layout: OrbitLayout) -> tuple[OrbitLayout, bool]:
        """Also whether the repair is long enough to show in the level."""
        if not (violation := _violation(layout)):
            return layout, False
        mended = repaired(layout.design, layout.parametrization, self.problem.geometry, shakes=1)
        return layout.like(mended), violation * layout.site.reach * layout.site.depth > 1e-3

    def _evaluate(self, problem: Problem, layout: OrbitLayout) -> Evaluation:
        self.conic_work += _evaluation_work(problem, layout)
        return problem.evaluate(layout.design)


def suits_conic_steps(layout: OrbitLayout) -> bool:
    """Steps are slow on many variables, and their choice of lobes allows only for the symmetry that the spec states."""
    return layout.symmetry == layout.site.spec.limits.symmetry and layout.parametrization.width <= _FEW_VARIABLES


def _evaluation_work(problem: Problem, layout: OrbitLayout) -> float:
    count = len(layout.design)
    return len(problem.scenario.segments) * (2e-3 + 2e-5 * count) + 2e-4 * count**2 * (
        problem.antenna.coupling is not None
    )


def _violation(layout: OrbitLayout) -> float:
    return max(layout.site.problem.geometry.violations(layout.design).values(), default=0.0)
