"""Which method a spec calls for."""

import time
from contextlib import nullcontext
from functools import partial

from conicarray.model.design import Design
from conicarray.model.spec import Spec
from conicarray.optimizers.run import RunContext
from conicarray.optimizers.sequential_convex import Outcome, descend
from conicarray.problem import Problem
from conicarray.strategies.starts.element_types import with_best_types
from conicarray.strategies.starts.first_design import first_design, phased, with_default_mask
from conicarray.strategies.starts.shaped import with_shaped_weights
from conicarray.support.threads import single_threaded_blas
from conicarray.synthesis.slips import pattern_slips


def problem_for(spec: Spec, notes: list[str]) -> Problem:
    """`spec` is in wavelengths, with its files read."""
    problem = Problem(spec)
    notes += pattern_slips(problem)
    if not spec.mask and spec.synthesis.minimize in ("peak_sidelobe", "mean_sidelobe"):
        masked, note = with_default_mask(problem)
        notes.append(note)
        return Problem(masked, problem.antenna)
    return problem


def optimise(problem: Problem, run: RunContext) -> Outcome:
    run.closing_s = partial(_closing_s, problem)
    with single_threaded_blas() if problem.searches else nullcontext():
        if problem.spec.synthesis.minimize == "elements":
            from conicarray.synthesis.fewest import fewest

            return fewest(problem, run)
        start = prepared_start(problem, run)
        if problem.geometry.violations(start):
            return standing(problem, start)
        if problem.searches:
            from conicarray.strategies.multistart.search import search

            return search(problem, start, run)
        return descend(problem, start, run)


def _closing_s(problem: Problem, design: Design) -> float:
    fields = problem.antenna.fields(design)
    began = time.perf_counter()
    problem.evaluate(design, fields)
    return problem.closing_evaluations * (time.perf_counter() - began)


def prepared_start(problem: Problem, run: RunContext) -> Design:
    """The first design, with the choices made that a descent cannot make: element types, and a shaped beam's phase."""
    start = first_design(problem)
    if problem.geometry.violations(start):
        return start
    start = phased(problem, start)
    if problem.scenario.shaped and problem.weights != "uniform":
        start = with_shaped_weights(problem, start, run)
    return with_best_types(problem, start, run) if problem.chooses_types else start


def standing(problem: Problem, design: Design) -> Outcome:
    """A design as it is."""
    return Outcome(problem.evaluate(design), problem.objective)
