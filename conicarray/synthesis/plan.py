"""Which strategies a problem calls for."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial

from conicarray.model.design import Design
from conicarray.model.spec import Spec
from conicarray.optimizers.outcome import Outcome
from conicarray.optimizers.run import RunContext
from conicarray.optimizers.sequential_convex import descend
from conicarray.problem import Problem
from conicarray.strategies.clock import closing_evaluations
from conicarray.strategies.many_weights import model_for_many_weights, tapered
from conicarray.strategies.starts.first_design import refuse_dark_beams
from conicarray.strategies.starts.prepared import prepared_start
from conicarray.support.compiling import working_time
from conicarray.support.threads import single_threaded_blas
from conicarray.synthesis.beam_by_beam import beam_by_beam, has_separate_beams, with_each_beam_improved
from conicarray.synthesis.build import build_problem
from conicarray.synthesis.default_mask import with_default_mask
from conicarray.synthesis.found_symmetry import with_found_symmetry
from conicarray.synthesis.partial_runs import Optimiser, has_open_layout
from conicarray.synthesis.single_types import SingleTypes
from conicarray.synthesis.size_limits import refuse_oversized
from conicarray.synthesis.slips import pattern_slips
from conicarray.synthesis.tidying import tidied


def problem_for(spec: Spec, notes: list[str]) -> Problem:
    """`spec` is in wavelengths, with its files read."""
    problem = build_problem(spec)
    refuse_oversized(problem)
    notes += pattern_slips(problem)
    if problem.counting:  # Otherwise the first design shows it.
        refuse_dark_beams(problem, problem.antenna.bare_fields(problem.given)[0])
    if not spec.mask and spec.synthesis.minimize in ("peak_sidelobe", "mean_sidelobe"):
        return build_problem(with_default_mask(problem, notes), problem.antenna)
    return problem


def optimise(problem: Problem, run: RunContext, start: Design | None = None) -> Outcome:
    return tidied(problem, _in_parts(problem, run, start))


def _in_parts(problem: Problem, run: RunContext, start: Design | None) -> Outcome:
    """Each of the feed's choices is made in its turn, and hands a simpler problem back to this function."""
    run.closing_s = partial(_closing_s, problem)
    if problem.tiling is not None:
        from conicarray.synthesis.tiling import tiled

        return tiled(problem, run, start, _in_parts)
    if has_separate_beams(problem) and not has_open_layout(problem):
        return beam_by_beam(problem, run, start, optimise)
    if problem.quantisation is not None:
        from conicarray.synthesis.quantising import quantised

        with single_threaded_blas():
            return _with_types(problem, run, start, partial(quantised, optimiser=_in_parts))
    outcome = _with_types(problem, run, start, _optimised)
    return with_each_beam_improved(problem, run, outcome, optimise) if has_separate_beams(problem) else outcome


def _with_types(problem: Problem, run: RunContext, start: Design | None, optimiser: Optimiser) -> Outcome:
    """Where types are chosen, each is first tried alone, so that a mix is never worse than the best of them."""
    if start is not None or not problem.chooses_types:
        return optimiser(problem, run, start)
    if problem.counting and not problem.placement.moving and problem.quantisation is None:
        from conicarray.strategies.selection.scope import refuse_unsearchable

        refuse_unsearchable(problem)
    singles = SingleTypes(problem, run)
    rival = singles.best(lambda single, branch: optimiser(single, branch, None))
    start = rival.design if rival is not None and rival.evaluation.met and problem.counting else None
    outcome = optimiser(singles.mixed_problem, run, start)
    singles.record_rounds()
    if rival is None:
        return outcome
    found = outcome.evaluation if outcome.verified else problem.verify(outcome.evaluation)
    beaten = problem.geometry.violations(found.design) or problem.rank(rival.evaluation) < problem.rank(found)
    return rival if beaten else replace(outcome, evaluation=found, verified=True)


def _optimised(problem: Problem, run: RunContext, start: Design | None = None) -> Outcome:
    """The strategies are slow to import, and most runs need none."""
    if problem.options.alternating and problem.excitation.curved:
        run.notes.append(f"Steps are joint, since {problem.excitation.name} weights cannot be solved for on their own.")
    with single_threaded_blas() if problem.options.searches or problem.keep else nullcontext():
        if problem.counting and problem.placement.moving:
            from conicarray.strategies.pruning.course import prune

            return prune(problem, start, run)
        if problem.counting:
            from conicarray.strategies.selection.course import select

            return select(problem, start, run)
        if problem.keep is not None:
            from conicarray.strategies.selection.keeping import kept

            return kept(problem, start, run)
        if start is None:
            problem = with_found_symmetry(problem, run.notes)
            start = prepared_start(problem, run)
        if problem.geometry.violations(start):
            return standing(problem, start)
        if (model := model_for_many_weights(problem, start, run)) is not None:
            return tapered(problem, model, start, run)
        if problem.options.searches:
            from conicarray.strategies.multistart.search import search

            return search(problem, start, run)
        return descend(problem, start, run)


def _closing_s(problem: Problem, design: Design) -> float:
    fields = problem.antenna.fields(design)
    began = working_time()
    problem.evaluate(design, fields)
    return closing_evaluations(problem) * (working_time() - began)


def standing(problem: Problem, design: Design) -> Outcome:
    """A design as it is."""
    return Outcome(problem.evaluate(design), problem.objective)
