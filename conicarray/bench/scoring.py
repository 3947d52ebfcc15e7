"""Which runs count as solved, and the tables made from them."""

from collections.abc import Sequence
from dataclasses import astuple, fields, replace

import numpy as np

from conicarray.bench.record import ANSWERS, UNREADABLE, Run
from conicarray.conic import Status
from conicarray.io.tables import format_csv
from conicarray.support.arrays import Floats
from conicarray.support.byte_order_mark import behind_a_mark

# Added to every time before the geometric mean, so that the quickest problems do not decide it.
SHIFT_SECONDS = 0.01


def judged(runs: Sequence[Run], accuracy: float, time_limit_s: float) -> list[Run]:
    """Every solver meets the same bar, whatever accuracy it states for itself.

    Backends return no certificates, so a claim of infeasibility or unboundedness stands unless another solver's
    verified optimum refutes it.
    """
    have_optimum = {run.problem for run in runs if _is_verified(run, accuracy)}

    def is_solved(run: Run) -> bool:
        unrefuted = run.status in (Status.INFEASIBLE, Status.UNBOUNDED) and run.problem not in have_optimum
        return run.seconds is not None and run.seconds <= time_limit_s and (unrefuted or _is_verified(run, accuracy))

    return [replace(run, solved=is_solved(run)) for run in runs]


def _is_verified(run: Run, accuracy: float) -> bool:
    if run.status not in ANSWERS or run.primal_residual is None or run.gap_residual is None:
        return False
    return max(run.primal_residual, run.dual_residual or 0.0, run.gap_residual) <= accuracy


def groups(runs: Sequence[Run]) -> dict[str, dict[str, Floats]]:
    """Each solver's seconds per problem, infinite where unsolved. Few solvers take integers, so those stand apart."""
    times: dict[str, dict[str, list[float]]] = {}
    for run in sorted(runs, key=lambda run: bool(run.integers)):
        if run.status != UNREADABLE:
            group = times.setdefault("mixed-integer" if run.integers else "continuous", {})
            group.setdefault(run.solver, []).append(run.seconds if run.solved and run.seconds is not None else np.inf)
    return {name: {solver: np.array(seconds) for solver, seconds in group.items()} for name, group in times.items()}


def shifted_geometric_mean(seconds: Floats) -> float:
    return float(np.exp(np.log(seconds + SHIFT_SECONDS).mean()) - SHIFT_SECONDS)


def summary_table(runs: Sequence[Run], time_limit_s: float) -> str:
    """Markdown."""
    headings, *rows = summary_rows(runs, time_limit_s)
    lines = [f"| {' | '.join(headings)} |", "|---" * len(headings) + "|"]
    return "\n".join(lines + [f"| {' | '.join(row)} |" for row in rows])


def summary_rows(runs: Sequence[Run], time_limit_s: float) -> list[list[str]]:
    """The headings, and then the solvers, quickest first. An unsolved problem counts as the time limit."""
    apart = {run.solver for run in runs if run.solver_seconds is not None}
    own = groups([replace(run, seconds=run.solver_seconds or run.seconds) for run in runs])
    headings = ["problems", "solver", "solved", "shifted geometric mean (s)", "ratio to best"]
    headings += ["without translation (s)"] * bool(apart)
    rows = [headings]
    for name, group in groups(runs).items():
        means = {solver: shifted_geometric_mean(np.minimum(times, time_limit_s)) for solver, times in group.items()}
        for solver, mean in sorted(means.items(), key=lambda item: item[1]):
            solved = int(np.isfinite(group[solver]).sum())
            figures = [f"{mean:.3g}", f"{mean / min(means.values()):.1f}"] if solved else ["–", "–"]
            if apart:
                alone = shifted_geometric_mean(np.minimum(own[name][solver], time_limit_s))
                figures.append(f"{alone:.3g}" if solved and solver in apart else "–")
            rows.append([name, solver, f"{solved} of {len(group[solver])}", *figures])
    return rows


def results_csv(runs: Sequence[Run]) -> str:
    header, rows = [field.name for field in fields(Run)], list(map(astuple, runs))
    if (text := format_csv(header, rows)).isascii():
        return text
    marked = behind_a_mark([header, *rows])
    return format_csv(next(marked), marked)
