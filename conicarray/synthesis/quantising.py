"""A quantised feed: the layout and the ideal weights first, then the codes, then whatever can still be tuned."""

from dataclasses import replace

import numpy as np

from conicarray.model.design import Design
from conicarray.model.spec import Mask, Spec
from conicarray.optimizers.outcome import Outcome, Settings
from conicarray.optimizers.run import Ending, RunContext
from conicarray.pattern.evaluation import decibels
from conicarray.problem import Problem
from conicarray.strategies.feeds.codes import chosen_codes
from conicarray.strategies.feeds.proof import proven, refuse_hopeless_proof
from conicarray.strategies.incumbent import Incumbent
from conicarray.synthesis.comparisons import comparison
from conicarray.synthesis.partial_runs import Optimiser, PartialRuns, has_open_layout, on_layout, variant

# Shares of the time that is left: for the ideal weights alone, for a layout, and for each try when counting.
_WEIGHTS_SHARE, _LAYOUT_SHARE, _TRY_SHARE = 0.25, 0.6, 0.25
# When counting, the masks are tightened so many times, each by what quantising cost and this much more in dB.
_TIGHTENINGS, _SPARE_DB, _MOST_STEP_DB = 5, 0.3, 6.0
_FRUITLESS_REMOVALS, _COMMON_PHASES = 2, 16
_UNFINISHED = "The unquantised design was cut short, so it and its plain rounding are no fair comparison."
_TUNING = Settings(stage="tuning", max_steps=200)


def unquantised(spec: Spec) -> Spec:
    feed = spec.feed and replace(spec.feed, phase_bits=None, attenuator_step_db=None, amplitude_levels=None)
    synthesis = replace(spec.synthesis, exact=False)
    if synthesis.beam_weights == "shared" and len({beam.difference for beam in spec.beams}) > 1:
        synthesis = replace(synthesis, beam_weights="own_phases")
    return replace(spec, feed=feed, synthesis=synthesis)


def quantised(problem: Problem, run: RunContext, start: Design | None, optimiser: Optimiser) -> Outcome:
    if problem.options.exact:
        refuse_hopeless_proof(problem)
    quantiser = _Quantiser(problem, run, optimiser)
    try:
        quantiser.work(start)
    except KeyboardInterrupt:
        run.stop(Ending.INTERRUPTED)
        if quantiser.incumbent.verified is None:
            raise
    best = quantiser.incumbent.winner()
    if problem.options.exact and not problem.geometry.violations(best.design):
        best = proven(problem, best, run)
    return quantiser.parts.finished(best)


class _Quantiser:
    def __init__(self, problem: Problem, run: RunContext, optimiser: Optimiser):
        assert problem.quantisation is not None
        self._problem, self._run, self._quantisation = problem, run, problem.quantisation
        self.parts, self.incumbent = PartialRuns(problem, run, optimiser), Incumbent(problem, run)
        self._ideal_problem = variant(problem, unquantised(problem.spec))

    def work(self, start: Design | None) -> None:
        problem, run = self._problem, self._run
        starts = [] if start is None or problem.geometry.violations(start) else [self._quantisation.rounded(start)]
        share = _TRY_SHARE if problem.counting else _LAYOUT_SHARE if has_open_layout(problem) else _WEIGHTS_SHARE
        ideal = self._ideal(self._ideal_problem, start, share)
        if self.parts.cut_short or run.ending is not None:
            run.notes.append(_UNFINISHED)
        rounded = self.parts.verified(self._best_rounding(ideal.design), ideal.fault)
        for outcome in [rounded, *map(self.parts.verified, starts)]:
            self.incumbent.offer("rounding", outcome)
        if problem.geometry.violations(ideal.design):
            return
        if not has_open_layout(problem):
            self.incumbent.offer("annealing", chosen_codes(problem, ideal.design, [rounded.design, *starts], run))
        elif problem.counting:
            self._fewest(ideal.design)
        else:
            self._fed(ideal.design, 0.9)
        ideal = ideal if ideal.verified else replace(ideal, evaluation=self._ideal_problem.verify(ideal.evaluation))
        run.comparisons = {"unquantised": comparison(ideal.evaluation), "rounded": comparison(rounded.evaluation)}

    def _best_rounding(self, ideal: Design) -> Design:
        """A phase that is common to all elements leaves the ideal pattern as it is, but not the errors of rounding."""
        problem, quantisation = self._problem, self._quantisation
        tried = []
        for turn in np.exp(1j * quantisation.phase_step * np.arange(_COMMON_PHASES) / _COMMON_PHASES):
            rounded = quantisation.rounded(replace(ideal, weights=ideal.weights * turn))
            if not quantisation.shifters:
                return rounded
            tried.append(problem.evaluate(rounded))
            if self._run.ending is not None:
                break
        return min(tried, key=problem.rank).design

    def _ideal(self, part: Problem, start: Design | None, share: float) -> Outcome:
        """Annealing searches the weights itself, so only a layout is worth a search beforehand."""
        if not has_open_layout(part):
            part = replace(part, options=replace(part.options, search_s=None, search_rounds=None))
        if start is not None:
            weights = start.weights if part.excitation.set_count > 1 else start.weights_of(0)
            # Phase shifters leave a common phase, which could take nonnegative weights to zero.
            weights = weights * np.exp(-1j * self._quantisation.shifters * np.angle(weights.sum(axis=0)))
            start = part.parametrization(start, moving=False).tied(replace(start, weights=weights))
        return self.parts.solved(part, start, share, "unquantised")

    def _fed(self, ideal: Design, share: float) -> Outcome:
        """The best codes on a design's layout, which then moves to suit them if it may."""
        problem, held = self._problem, on_layout(self._problem, ideal)
        outcome = self.parts.verified(self.parts.solved(held, ideal, share).design)
        self.incumbent.offer("annealing", outcome)
        if problem.placement.moving and self._run.ending is None:
            return self.incumbent.polish(outcome.design, _TUNING)
        return outcome

    def _fewest(self, ideal: Design) -> None:
        """Thin for tighter masks until the quantised design meets the true ones, then try it with fewer elements."""
        run, spec, tighter_db = self._run, self._ideal_problem.spec, 0.0
        for attempt in range(_TIGHTENINGS + 1):
            found = self._fed(ideal, _TRY_SHARE).evaluation
            if found.met or run.ending is not None or attempt == _TIGHTENINGS:
                break
            # Masks that this layout already meets would only bring it back.
            spare_db = comparison(self._ideal_problem.evaluate(ideal))["mask_margin_db"]
            tighter_db = max(tighter_db, spare_db or 0.0) + min(decibels(found.excess), _MOST_STEP_DB) + _SPARE_DB
            masks = tuple(_tightened(mask, tighter_db) for mask in spec.mask)
            thinned = self._ideal(variant(self._ideal_problem, replace(spec, mask=masks)), None, _TRY_SHARE).design
            ideal = ideal if self._problem.geometry.violations(thinned) else thinned
        if not self.incumbent.best.evaluation.met and run.ending is None:
            self._feed_every_candidate()
        fruitless = 0
        while self.incumbent.best.evaluation.met and fruitless < _FRUITLESS_REMOVALS and run.ending is None:
            if (fewer := self._without_weak_port(self.incumbent.best.design, fruitless)) is None:
                return
            fruitless = 0 if self._fed(fewer, _TRY_SHARE).evaluation.met else fruitless + 1

    def _feed_every_candidate(self) -> None:
        """The errors of rounding average out over many elements, so these may meet what no thinned layout does."""
        problem = self._problem
        if problem.given is not None and not (problem.placement.moving or problem.geometry.violations(problem.given)):
            whole = self._ideal(on_layout(self._ideal_problem, problem.given), None, _TRY_SHARE)
            if whole.evaluation.met:
                self._fed(whole.design, _TRY_SHARE)

    def _without_weak_port(self, design: Design, rank: int) -> Design | None:
        """Rings that move must stay whole, and keep the counts that thinning gave them."""
        ports = self._problem.placement.ports(design)
        sizes = np.bincount(ports, np.abs(design.weight_sets).max(axis=1)) / np.bincount(ports)
        free = np.ones(len(sizes), bool) if design.pinned is None else np.bincount(ports, design.pinned) == 0
        weakest = [port for port in np.argsort(sizes, kind="stable") if free[port]]
        if self._problem.placement.on_rings or len(sizes) == 1 or rank >= len(weakest):
            return None
        return design.take(ports != weakest[rank])


def _tightened(mask: Mask, by_db: float) -> Mask:
    """Errors that raise a low sidelobe by a dB change the top of a beam far less."""
    if mask.min_db is not None:
        return replace(mask, min_db=mask.min_db * 0.9**by_db if mask.slope is None else mask.min_db)
    return mask if mask.max_db is None or mask.max_db > -3 else replace(mask, max_db=max(mask.max_db - by_db, -200))
