"""Which methods of scipy.optimize.minimize suit `Objective`. Counts evaluations, not seconds; takes a few minutes.

Each method runs from five starts: the spec's own, which is symmetric, and four that are slightly disturbed. An answer
is moved inside the limits if it breaks them, and its level is then verified by `analyze`.
"""

import warnings
from collections.abc import Callable
from typing import Any

import measuring
import numpy as np
import scipy
from numpy.typing import NDArray
from scipy.optimize import approx_fprime, minimize
from scipy.spatial.distance import pdist

import conicarray

Vector = NDArray[np.float64]

PROBLEMS: dict[str, dict[str, Any]] = {
    "Line": {"array": {"line": {"count": 16, "spacing": 0.5}}, "mask": [{"from_beam": [0.16, np.inf], "v": [0, 0]}]},
    "Grid": {"array": {"grid": {"shape": [5, 5], "spacing": 0.5}}, "mask": [{"from_beam": [0.5, np.inf]}]},
    "Rings": {
        "array": {"rings": {"counts": [6, 11, 15], "radii": [0.6, 1.2, 1.75]}},
        "limits": {"min_spacing": 0.55, "max_radius": 1.8},
        "mask": [{"from_beam": [0.33, np.inf]}],
        "synthesis": {"layout": "rings", "weights": "uniform"},
    },
}
BEST_SEEN, WEAK_WOLFE, DESCEND = "SLSQP, best point seen", "BFGS, weak Wolfe", "descend"
METHODS = ("SLSQP", BEST_SEEN, "trust-constr", "BFGS", "L-BFGS-B", "COBYLA", "Nelder-Mead", WEAK_WOLFE, DESCEND)
TAKE_CONSTRAINTS, TAKE_NO_GRADIENT = {"SLSQP", BEST_SEEN, "trust-constr", "COBYLA"}, {"COBYLA", "Nelder-Mead"}
STARTS, DISTURBANCE, ITERATIONS = 5, 0.01, 1000
PENALTY_DB_PER_WAVELENGTH = 100
# Without a bound on the moves, a line search may try a layout that is thousands of wavelengths across.
MOST_MOVE = 0.5
# An answer that is further outside the limits than this, in wavelengths, is counted as infeasible.
FEASIBLE = 1e-4


def weak_wolfe_bfgs(value: Callable[[Vector], float], gradient: Callable[[Vector], Vector], x: Vector) -> Vector:
    """BFGS whose line search accepts a slope that has turned steeply upwards, as it does just past a kink.

    SciPy's asks for a slope near zero instead. That is the difference which this row of the table tests.
    """
    inverse, level, slope, evaluations = np.eye(len(x)), value(x), gradient(x), 1
    while evaluations < ITERATIONS:
        direction, low, high, length = -inverse @ slope, 0.0, np.inf, 1.0
        for _ in range(40):
            trial, evaluations = x + length * direction, evaluations + 1
            if (trial_level := value(trial)) >= level + 1e-4 * length * (slope @ direction):
                high = length
            elif (trial_slope := gradient(trial)) @ direction <= 0.9 * (slope @ direction):
                low = length
            else:
                break
            length = 2 * length if high == np.inf else (low + high) / 2
        else:
            break
        step, change = trial - x, trial_slope - slope
        turn = np.eye(len(x)) - np.outer(step, change) / (step @ change)
        inverse = turn @ inverse @ turn.T + np.outer(step, step) / (step @ change)
        x, level, slope = trial, trial_level, trial_slope
    return x


def optimised(objective: conicarray.Objective, limits: dict[str, float], method: str, x: Vector) -> tuple[Vector, int]:
    """The method's answer and its evaluations of the level. One that takes no constraints gets them as a penalty."""
    if method == DESCEND:
        return objective.descend(x, tolerance_db=0.001), 0
    seen: list[tuple[float, Vector]] = []
    penalised = bool(limits) and method not in TAKE_CONSTRAINTS

    def clearances(x: Vector) -> Vector:
        points = objective.design(x).positions
        return np.r_[pdist(points) - limits["min_spacing"], limits["max_radius"] - np.linalg.norm(points, axis=1)]

    def penalty(x: Vector) -> float:
        return -PENALTY_DB_PER_WAVELENGTH * float(np.minimum(clearances(x), 0).sum())

    def value(x: Vector) -> float:
        seen.append((objective(x) + (penalty(x) if penalised else 0), x.copy()))
        return seen[-1][0]

    def gradient(x: Vector) -> Vector:
        return objective.gradient(x) + (approx_fprime(x, penalty) if penalised else 0)

    if method == WEAK_WOLFE:
        return weak_wolfe_bfgs(value, gradient, x), len(seen)
    found = minimize(
        value,
        x,
        method="SLSQP" if method == BEST_SEEN else method,
        jac=None if method in TAKE_NO_GRADIENT else gradient,
        bounds=[(-MOST_MOVE, MOST_MOVE)] * len(x) if limits and method != "BFGS" else None,
        constraints=[{"type": "ineq", "fun": clearances}] if limits and not penalised else (),
        options={"maxiter": ITERATIONS},
    )
    if method == BEST_SEEN:
        allowed = [pair for pair in seen if not limits or clearances(pair[1]).min() >= -FEASIBLE]
        return min(allowed, key=lambda pair: pair[0], default=(found.fun, found.x))[1], len(seen)
    return found.x, len(seen)


def verified_db(objective: conicarray.Objective, spec: dict[str, Any], x: Vector) -> float:
    design = objective.design(objective.descend(x, max_steps=0) if objective.violation(x) else x)
    result = conicarray.analyze(design.positions, spec, weights=design.weights)
    assert result.ok and result.peak_sidelobe_db is not None
    return result.peak_sidelobe_db


def cells(spec: dict[str, Any], method: str) -> tuple[str, str]:
    """The median and the worst level; and the median evaluations."""
    objective, rng = conicarray.Objective(spec), np.random.default_rng(0)
    starts = [objective.x0 + rng.normal(0, DISTURBANCE * bool(k), len(objective.x0)) for k in range(STARTS)]
    answers, evaluations = zip(*[optimised(objective, spec.get("limits", {}), method, x) for x in starts], strict=True)
    levels = [verified_db(objective, spec, x) for x in answers]
    infeasible = sum(objective.violation(x) > FEASIBLE for x in answers)
    level = f"{np.median(levels):.2f} ({max(levels):.2f})" + f", {infeasible} infeasible" * bool(infeasible)
    return level.replace("-", "−"), f"{np.median(evaluations):,.0f}" if any(evaluations) else ""


def main() -> None:
    warnings.filterwarnings("ignore", "delta_grad == 0")  # trust-constr, on a constraint that is linear along a step.
    for name, spec in PROBLEMS.items():
        objective, own = conicarray.Objective(spec), conicarray.synthesize(spec)
        print(f"{name}: {len(objective.x0)} variables, from {objective(objective.x0):.2f} dB.", end=" ")
        print(f"synthesize gives {own.peak_sidelobe_db:.2f} dB ({own.status}).")
    print(f"\nSciPy {scipy.__version__}. The median level (and the worst) in dB, and the median evaluations:\n")
    rows = [[method, *(cell for spec in PROBLEMS.values() for cell in cells(spec, method))] for method in METHODS]
    measuring.print_table(["Method", *(title for name in PROBLEMS for title in (name, "Evaluations"))], rows)


if __name__ == "__main__":
    main()
