"""From an outcome to a result: the final design verified, its status, and its figures."""

from collections import Counter
from dataclasses import replace

import numpy as np

from conicarray.assembly.spacing import tightest_gap
from conicarray.model.design import Design
from conicarray.model.schema import spec_to_data
from conicarray.model.spec import Spec
from conicarray.pattern.coverage import partial_tables
from conicarray.pattern.figures import pattern_figures, s_matrix
from conicarray.pattern.monte_carlo import monte_carlo
from conicarray.pattern.scenario import Role
from conicarray.pattern.sector import with_worse_beams
from conicarray.pattern.survey import MET, Survey, decibels
from conicarray.support.version import VERSION
from conicarray.synthesis.descent import Outcome
from conicarray.synthesis.result import Result
from conicarray.synthesis.run import Ending, Run
from conicarray.synthesis.task import Task

_SUPERDIRECTIVE_DB = 15.0
_MESSAGES = {
    Ending.OPTIMAL: "The design meets the spec, and no other does better.",
    Ending.CONVERGED: "The design meets the spec.",
    Ending.TIME_LIMIT: "The time limit ended the run; this is the best design so far.",
    Ending.INTERRUPTED: "The run was interrupted; this is the best design so far.",
    Ending.STOPPED: "The run was stopped early; this is the best design so far.",
}


def result_of(task: Task, outcome: Outcome, run: Run, given: Spec) -> Result:
    """`given` is the spec as the user wrote it."""
    cut_short = run.ending
    with run.timed("verification_s"):
        verified = outcome.survey if outcome.verified else task.verify(with_worse_beams(outcome.survey))
        figures = pattern_figures(verified)
        tolerances = monte_carlo(verified, lambda: run.cut_off)
    if tolerances is not None and task.spec.tolerances and tolerances["trials"] < task.spec.tolerances.trials:
        cut_short = run.ending
    design, names = verified.design, task.spec.element_names
    lengths = task.geometry.violations(design)
    levels = {name: decibels(excess) for name, excess in verified.excesses.items() if excess > MET}
    misses = [f"{name} by {amount:.3g} wavelengths" for name, amount in lengths.items()]
    misses += [f"{name} by {amount:.3f} dB" for name, amount in sorted(levels.items(), key=lambda miss: -miss[1])]
    status, message = _status(task, outcome, cut_short, misses)
    scattering = [matrix for field in verified.fields if (matrix := s_matrix(field)) is not None]
    return Result(
        name=given.name,
        status=str(status),
        message=message,
        **figures,
        **_layout_figures(task, design),
        lower_bound=run.lower_bound,
        weight_bound=run.weight_bound,
        violations=lengths | levels,
        notes=list(dict.fromkeys([*run.notes, *_warnings(verified)])),
        tolerances=tolerances,
        solver=max(run.solver_calls, key=run.solver_calls.__getitem__, default=None),
        solver_calls=dict(run.solver_calls),
        search_rounds=list(run.search_rounds) if isinstance(run.search_rounds, tuple) else run.search_rounds,
        timings={"total_s": run.seconds, **run.timings},
        history=list(run.history),
        version=VERSION,
        spec=spec_to_data(given if given.mask else replace(given, mask=task.spec.mask)),
        positions=design.positions.copy(),
        weights=design.weights / np.abs(design.weights).max(),
        element_names=tuple(names[kind] for kind in design.kinds.tolist()),
        s_matrices=np.array(scattering) if scattering else None,
        _resolved_spec=task.spec,
    )


def _layout_figures(task: Task, design: Design) -> dict:
    names, counts = task.spec.element_names, Counter(design.kinds.tolist())
    rings = design.as_rings() if task.spec.synthesis.layout != "free" else None
    # Choosing among single elements leaves gaps in the rings.
    gapped = (
        task.spec.synthesis.minimize == "elements"
        and not task.weight_per_ring
        and task.spec.synthesis.layout == "fixed"
    )
    return {
        "element_count": len(design),
        "min_spacing": tightest_gap(design.positions, np.zeros(len(design)), 0.0)[0] if len(design) > 1 else None,
        "radius": float(np.abs(design.plane).max()),
        "counts": {name: counts[kind] for kind, name in enumerate(names)},
        "cost": sum(element.cost * counts[kind] for kind, element in enumerate(task.spec.elements)),
        "rings": None if rings is None or gapped else spec_to_data(rings),
    }


def _status(task: Task, outcome: Outcome, cut_short: Ending | None, misses: list[str]) -> tuple[Ending, str]:
    missed = f" It misses {'; '.join(misses)}." * bool(misses)
    if outcome.fault is not None:
        return Ending.SOLVER_FAILED, f"{outcome.fault}; this is the best design so far. Try another solver.{missed}"
    if cut_short is not None and cut_short is not Ending.OPTIMAL:
        return cut_short, _MESSAGES[cut_short] + missed
    if misses:
        return Ending.INFEASIBLE, f"No design was found that meets the spec; this is the closest.{missed}"
    proven = cut_short is Ending.OPTIMAL or (outcome.settled and _is_global(task, outcome.survey))
    ending = Ending.OPTIMAL if proven else Ending.CONVERGED
    return ending, _MESSAGES[ending]


def _is_global(task: Task, found: Survey) -> bool:
    synthesis = task.spec.synthesis
    whole = synthesis.minimize != "elements" and synthesis.grid_step is None and task.given is not None
    # Only peaks are followed across a sector.
    sampled = task.spec.scan is not None and task.goal.kind in ("mean", "power")
    return whole and not sampled and found.fields[0].group_count == 1 and task.is_convex(found)


def _warnings(verified: Survey) -> list[str]:
    scenario = verified.scenario
    notes = [f"Directivity is not known, since {table}." for table in partial_tables(verified.fields[0].radiators)]
    if not scenario.shaped and (loss := decibels(verified.taper)) > _SUPERDIRECTIVE_DB:
        notes.append(
            f"The weights lose {loss:.0f} dB of gain, so small errors will ruin the pattern; "
            "limits.max_taper_loss_db caps that loss."
        )
    for piece in scenario.pieces:
        if (
            piece.role == Role.MINIMISE
            and piece.channel != "cross"
            and piece.region.contains(np.array([piece.steer]))[0]
        ):
            notes.append(
                f"{scenario.spec.mask_label(piece.index)} contains a beam's own direction; from_beam leaves it out."
            )
    return notes
