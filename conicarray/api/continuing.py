"""A run from a caller's start, which never ends worse than that start."""

from dataclasses import replace

import numpy as np

from conicarray.api.given_places import SAME_PLACE
from conicarray.api.starts import checked_start, reduced_start, start_design
from conicarray.model.design import Design
from conicarray.optimizers.outcome import Outcome
from conicarray.optimizers.run import RunContext
from conicarray.pattern.feed_figures import feed_misses
from conicarray.problem import Problem
from conicarray.strategies.starts.first_design import phased
from conicarray.strategies.starts.prepared import with_first_weights
from conicarray.synthesis.plan import optimise
from conicarray.synthesis.result import Result

_FROM_START = "The run began from a given design, so the spec alone does not reproduce this result."
_UNUSABLE = "The weights of the given design are far from suiting this spec, so only its layout was used."
# As a field ratio, 30 dB. Steps are scaled to the present levels, and cannot recover from a null on the beam.
_FAR_WORSE = 31.6
_CHANGED = "The given design did not fit this spec's limits, weights or feed, so it was first changed to fit them."
_KEPT = "No better design was found than the one that the run began from."


def posed_for(problem: Problem, start: Design | Result, notes: list[str]) -> tuple[Problem, Design]:
    """Only a result can have kept what a fresh run reduces the problem by."""
    given, whole = start_design(problem, start), problem.with_every_weight()
    plain = problem.quantisation is None and problem.tiling is None and problem.excitation.set_count == 1
    reducible = isinstance(start, Result) and plain and not problem.chooses_elements and problem.constraint is None
    reduced = reduced_start(problem, given, notes) if reducible else None
    problem, first = reduced or (whole, checked_start(whole, given))
    if _differs(first, given):
        notes.append(_CHANGED)
    return problem, first


def _differs(fitted: Design, given: Design) -> bool:
    """By more than rounding, or a factor that is common to a set of weights."""
    ours, theirs = fitted.weight_sets, np.reshape(given.weights, (len(fitted), -1))
    alike = np.abs((ours * theirs.conj()).sum(axis=0)) + 1e-300
    same_weights = (alike >= (1 - 1e-6) * np.linalg.norm(ours, axis=0) * np.linalg.norm(theirs, axis=0)).all()
    return not same_weights or bool(np.abs(fitted.positions - given.positions).max() > SAME_PLACE)


def continued(problem: Problem, run: RunContext, start: Design) -> Outcome:
    """The stages of a strategy solve simpler problems or trust a quick look, and so may lose what the start had."""
    run.notes.append(_FROM_START)
    outcome = optimise(problem, run, _with_usable_weights(problem, start, run))
    if problem.geometry.violations(start) or (problem.tiling is not None and start.subarrays is None):
        return outcome
    with run.timed("verification_s"):
        if not outcome.verified:
            outcome = replace(outcome, evaluation=problem.verify(outcome.evaluation), verified=True)
        misplaced = problem.geometry.violations(outcome.design)
        first = problem.evaluate(start, outcome.evaluation.fields)
        # The quick look can only flatter the start, so it often saves the verification.
        for look in (lambda quick: quick, problem.verify):
            first = look(first)
            if feed_misses(first) or not (misplaced or problem.rank(first) < problem.rank(outcome.evaluation)):
                return outcome
    run.notes.append(_KEPT)
    return replace(outcome, evaluation=first)


def _with_usable_weights(problem: Problem, start: Design, run: RunContext) -> Design:
    """A run's own first weights take the place of those from which no descent gets anywhere."""
    excitation = problem.excitation
    if not excitation.size or problem.quantisation or problem.tiling or problem.geometry.violations(start):
        return start
    plain = phased(problem, replace(start, weights=excitation.nearest(np.ones_like(start.weights))))
    if np.allclose(start.weight_sets, plain.weight_sets):
        # Equal phases are a stationary point. The strategies that choose elements see to that themselves.
        is_bare = excitation.curved and not problem.chooses_elements and start.weights.ndim == 1
        return with_first_weights(problem, start, run) if is_bare else start
    looks = (problem.evaluate(design) for design in (start, plain))
    given, equal = (np.maximum([at.excess, at.peak or 0.0], 1) for at in looks)
    if (given < _FAR_WORSE * equal).all():
        return start
    run.notes.append(_UNUSABLE)
    return plain
