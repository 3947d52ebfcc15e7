"""A convex spec as one conic problem, whose optimum is the spec's."""

from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from conicarray.api.loop import Stepper
from conicarray.api.subproblem import StepProblem
from conicarray.conic import ConicProblem, Status, add_equalities, add_inequalities
from conicarray.optimizers.step import MAX_TAPER_LOSS_DB, Step, StepModel, Trust
from conicarray.pattern.evaluation import Evaluation, decibels, evaluate
from conicarray.pattern.peaks import VERIFY
from conicarray.pattern.sampling import Samples, joined, uniform_samples
from conicarray.support.arrays import Floats

_ROUNDS = 30
# A peak above this share of its bound would be the next to rise.
_NEAR = 0.98
# The design may stand this far above the problem's optimum.
_CLOSED_DB = 0.002
# The descent's samples stay if they came this near their bound, as a share of it.
_HELD = 0.1
_PER_LOBE, _SAMPLES_PER_VARIABLE = 3, 4


def on_grid(stepper: Stepper) -> StepProblem:
    found = stepper.descent.current
    return _posed(stepper, _rescaled(stepper, found), found.samples, "on a uniform grid")


def on_generated_samples(stepper: Stepper) -> StepProblem:
    """The descent finds the peaks that matter. Rounds of solving then add those that still rise between them."""
    while stepper.pending is not None:
        stepper.solve_pending()
    found, problem = _rescaled(stepper, stepper.descent.current), stepper.job.problem
    step = 1 / (_PER_LOBE * max(field.diameter for field in found.fields))
    most = _SAMPLES_PER_VARIABLE * stepper.descent.parametrization.width
    samples = joined(uniform_samples(found.scenario, step, most + 100), found.samples)
    if stepper.latest is not None:
        held, solution = stepper.latest
        assert solution.x is not None
        if held.step.evaluation.scenario is found.scenario:
            samples = joined(samples, held.step.samples.take(held.step.slacks(solution.x) < _HELD))
    closed = False
    for scaled in islice(cycle((True, False)), _ROUNDS):
        posed = _posed(stepper, found, samples, "at generated samples")
        # Where the optimum is not unique, the objective's scale decides which one is found. Two in a row must hold.
        solution = stepper.run.solve(replace(posed.problem, q=posed.problem.q / (posed.step.level if scaled else 1)))
        if solution.status is Status.INFEASIBLE:
            return posed
        if (x := solution.x) is None:
            break
        trial = evaluate(found.scenario, problem.antenna.fields(posed.step.design(x), found.fields), VERIFY)
        gap = decibels(problem.objective.value(trial)) - posed.objective_db(x)
        before, closed = closed, gap < _CLOSED_DB and (trial.met or problem.objective.is_margin)
        if before and closed:
            return posed
        if stepper.run.ending is not None:
            break
        if not closed:
            samples = joined(samples, _risen(trial, posed.step, x))
    note = "; the samples did not settle, so its optimum is only a lower bound"
    return replace(posed, whole=False, description=posed.description + note)


def _rescaled(stepper: Stepper, found: Evaluation) -> Evaluation:
    """With a mean weight of 1, so that the problem's "weight" columns are the weights as callers know them."""
    problem = stepper.job.problem
    fields = problem.antenna.fields(problem.mean_weight.normalised(found.fields[0]), found.fields)
    return evaluate(found.scenario, fields, problem.options.grid_step or VERIFY)


def _risen(trial: Evaluation, step: Step, x: Floats) -> Samples:
    columns = step.conic.columns
    level = x[columns["level"].start] * step.level
    bars = np.where(step.objective.lowers(trial.scenario)[trial.samples.segments], level, 1.0)
    return trial.samples.take(trial.ratios > bars * _NEAR)


def _posed(stepper: Stepper, found: Evaluation, samples: Samples, where: str) -> StepProblem:
    """A step without what only keeps a descent safe: its hard bounds are hard, and its weights free to grow."""
    problem, parametrization = stepper.job.problem, stepper.descent.parametrization
    step = StepModel(found, parametrization, problem.objective, 0.0).step(problem, samples, Trust(np.zeros(0)))
    conic = _without_inequalities(step.conic, ("excess", "weight_growth"))
    if "excess" in conic.columns:
        conic = add_equalities(conic, "hard_bounds", {"excess": [1.0]}, stepper.descent.aim / step.excess)
    if "weight_norm" in conic.columns:
        share = found.taper / 10 ** (MAX_TAPER_LOSS_DB / 20)
        conic = add_inequalities(conic, "weight_cap", {"weight_norm": [share]}, 1.0)
    if problem.constraint is None and problem.excitation.unrestricted:  # No bound sees the weights' common phase.
        mean = problem.mean_weight.row(found.fields[0], parametrization)
        conic = add_equalities(conic, "phase", {"weight": mean.imag})
    conic = replace(conic, q=conic.q * step.level)
    return StepProblem(conic, True, f"the whole problem, {where}", stepper.job, step)


def _without_inequalities(conic: ConicProblem, names: tuple[str, ...]) -> ConicProblem:
    kept = np.ones(len(conic.b), bool)
    for name in conic.rows.keys() & set(names):
        kept[conic.rows[name]] = False
    places = np.append(0, np.cumsum(kept)).tolist()
    rows = {name: slice(places[s.start], places[s.stop]) for name, s in conic.rows.items() if name not in names}
    nonnegative = conic.nonnegative - int(np.count_nonzero(~kept))
    return replace(conic, A=conic.A[kept], b=conic.b[kept], nonnegative=nonnegative, rows=rows)
