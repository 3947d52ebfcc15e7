"""From an outcome to a result: the final design verified, its status, and its figures."""

from collections import Counter
from dataclasses import replace

import numpy as np

from conicarray.geometry.spacing import tightest_gap
from conicarray.model.design import Design
from conicarray.model.schema import spec_to_data
from conicarray.model.spec import Spec
from conicarray.optimizers.outcome import Outcome
from conicarray.optimizers.proof import OPTIMAL
from conicarray.optimizers.run import Ending, RunContext
from conicarray.pattern.evaluation import MET, Evaluation, decibels
from conicarray.pattern.feed_figures import feed_figures
from conicarray.pattern.figures import pattern_figures
from conicarray.pattern.monte_carlo import monte_carlo
from conicarray.pattern.reflection import s_matrix
from conicarray.problem import Problem
from conicarray.support.version import VERSION
from conicarray.synthesis.advice import advice, missed
from conicarray.synthesis.diagnosis import diagnosis
from conicarray.synthesis.relaxations import Relaxations, find_relaxations, misses
from conicarray.synthesis.result import Result

_MESSAGES = {
    Ending.OPTIMAL: "The design meets the spec, and no other does better.",
    Ending.CONVERGED: "The design meets the spec.",
    Ending.INFEASIBLE: "No design was found that meets the spec; this is the closest.",
    Ending.TIME_LIMIT: "The time limit ended the run; this is the best design so far.",
    Ending.INTERRUPTED: "The run was interrupted; this is the best design so far.",
    Ending.STOPPED: "The run was stopped early; this is the best design so far.",
}


def result_of(problem: Problem, outcome: Outcome, run: RunContext, given: Spec, *, relaxing: bool = True) -> Result:
    """`given` is the spec as the user wrote it. `relaxing` asks what a spec that is missed would have to give up."""
    spare_s = run.begin_closing()
    cut_short, relaxations = run.ending, None
    with run.timed("verification_s"):
        verified = outcome.evaluation if outcome.verified else problem.verify(outcome.evaluation)
    # A caller's constraint is a requirement that no amount would describe.
    relaxing = relaxing and problem.constraint is None and cut_short is None and outcome.fault is None
    if relaxing and misses(problem, verified):
        with run.timed("relaxations_s"):
            verified, relaxations = _relaxed(problem, verified, run, spare_s)
    with run.timed("verification_s"):
        figures = pattern_figures(verified)
        tolerances = monte_carlo(verified, lambda: run.cut_off)
    if tolerances is not None and problem.spec.tolerances and tolerances["trials"] < problem.spec.tolerances.trials:
        cut_short = run.ending
    design, names, violations = verified.design, problem.spec.element_names, misses(problem, verified)
    status = _status(outcome, verified, cut_short, bool(violations))
    sentences = [_headline(status, outcome, run)]
    if violations:
        sentences.append(missed(violations))
    if status is Ending.INFEASIBLE and relaxations is not None:
        sentences += advice(given, relaxations, violations)
    scattering = [matrix for field in verified.fields if (matrix := s_matrix(field)) is not None]
    notes = [*run.notes, *_proof_notes(status, outcome, verified), *diagnosis(verified, figures)]
    steering = problem.antenna.steering
    weights = design.weights_of(0) * (steering.signs(design)[:, 0] if steering.axes[0] else 1)
    return Result(
        name=given.name,
        status=str(status),
        message=" ".join(sentences),
        **figures,
        **_layout_figures(problem, design),
        feed=feed_figures(verified) | {"rounded": None, "unquantised": None} | run.comparisons,
        lower_bound=run.lower_bound,
        weight_bound=run.weight_bound,
        violations=violations,
        relaxations=relaxations.amounts if status is Ending.INFEASIBLE and relaxations is not None else None,
        notes=list(dict.fromkeys(notes)),
        tolerances=tolerances,
        solver=max(run.solver_calls, key=run.solver_calls.__getitem__, default=None),
        solver_calls=dict(run.solver_calls),
        search_rounds=list(run.search_rounds) if isinstance(run.search_rounds, tuple) else run.search_rounds,
        timings={"total_s": run.seconds, "compile_s": run.compile_s, **run.timings},
        history=list(run.history),
        version=VERSION,
        spec=spec_to_data(given if given.mask else replace(given, mask=problem.spec.mask)),
        positions=design.positions.copy(),
        weights=weights / np.abs(weights).max(),
        excitations=steering.excitations(design),
        subarrays=None if design.subarrays is None else design.subarrays.copy(),
        element_names=tuple(names[kind] for kind in design.kinds.tolist()),
        s_matrices=np.array(scattering) if scattering else None,
        normals=design.normals,
        _resolved_spec=problem.spec,
    )


def _relaxed(
    problem: Problem, closest: Evaluation, run: RunContext, spare_s: float | None
) -> tuple[Evaluation, Relaxations]:
    """The design to return. Where one requirement is to blame, that is the one that meets all the others."""
    relaxations = find_relaxations(problem, closest, run, spare_s)
    for name, witness in relaxations.designs.items():
        # A local method may stumble on a design that the descent missed.
        met = (relaxations.amounts[name] or 0.0) <= decibels(MET)
        if met and not misses(problem, found := problem.verify(witness, sweeping=False)):
            return found, relaxations
    chosen = relaxations.culprit
    if problem.geometry.violations(closest.design):  # No descent has worked on such a design.
        chosen = min(relaxations.designs, key=lambda name: relaxations.amounts[name] or 0.0, default=None)
    return closest if chosen is None else problem.verify(relaxations.designs[chosen], sweeping=False), relaxations


def _layout_figures(problem: Problem, design: Design) -> dict:
    names, counts = problem.spec.element_names, Counter(design.kinds.tolist())
    rings = design.as_rings() if problem.placement.on_rings or not problem.placement.moving else None
    # Choosing among single elements leaves gaps in the rings.
    gapped = problem.chooses_elements and not problem.placement.weight_per_ring and not problem.placement.moving
    return {
        "element_count": len(design),
        "min_spacing": tightest_gap(design.positions, np.zeros(len(design)), 0.0)[0] if len(design) > 1 else None,
        "radius": float(np.abs(design.plane).max()),
        "counts": {name: counts[kind] for kind, name in enumerate(names)},
        "cost": sum(element.cost * counts[kind] for kind, element in enumerate(problem.spec.elements)),
        "rings": None if rings is None or gapped else spec_to_data(rings),
    }


def _status(outcome: Outcome, verified: Evaluation, cut_short: Ending | None, missing: bool) -> Ending:
    if outcome.fault is not None:
        return Ending.SOLVER_FAILED
    if cut_short is not None and cut_short is not Ending.OPTIMAL:
        return cut_short
    if missing:
        return Ending.INFEASIBLE
    bounded = outcome.bound is not None and outcome.objective.value(verified) <= outcome.bound * OPTIMAL
    return Ending.OPTIMAL if bounded or cut_short is Ending.OPTIMAL else Ending.CONVERGED


def _headline(status: Ending, outcome: Outcome, run: RunContext) -> str:
    if status is Ending.SOLVER_FAILED:
        return f"{outcome.fault}; this is the best design so far. Try another solver."
    if status is Ending.OPTIMAL and run.weight_bound is not None:
        return "The design meets the spec, and no other within the bound on the weights does better."
    return _MESSAGES[status]


def _proof_notes(status: Ending, outcome: Outcome, verified: Evaluation) -> list[str]:
    """The gap of a valid design that is not proven optimal, also where the run was cut short."""
    if not outcome.bound or not verified.met or status in (Ending.OPTIMAL, Ending.INFEASIBLE):
        return []
    gap_db = max(decibels(outcome.objective.value(verified) / outcome.bound), 0.0)
    short = "; optimal would need 0.005 dB" * (gap_db > decibels(OPTIMAL))
    return [f"No design can do more than {gap_db:.3f} dB better{short}."]
