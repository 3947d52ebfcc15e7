"""Duals as what each limit and mask region costs, in dB of the objective."""

import math
import re

import numpy as np

from conicarray.api.constraint_rows import head_rows
from conicarray.conic import ConicProblem
from conicarray.model.spec import Spec
from conicarray.optimizers.step import Step
from conicarray.support.arrays import Floats

_DB_PER_NEPER = 20 / math.log(10)
_LEVEL_LIMITS = ("max_scan_loss_db", "min_directivity_dbi", "max_taper_loss_db", "max_weight_norm")
_LENGTH_BLOCK = re.compile(r"spacing|max_radius|box|keep_out\[\d+\]|elements\[\d+\]\.regions")
# Rows that only serve the method.
_INTERNAL = ("phase", "mean_weight", "hard_bounds", "weight_cap")


def step_prices(spec: Spec, step: Step, conic: ConicProblem, x: Floats, z: Floats) -> dict[str, float]:
    """`problem` is the step's own, perhaps with additions, and `x` and `z` solve it."""
    level = conic.columns["level"].start
    excess = conic.columns.get("excess", conic.columns["level"]).start
    heads = np.zeros(len(z))
    heads[head_rows(conic)] = 1.0
    # What the objective gains, as a share of itself, per unit of room in each row.
    gains = heads * z / (conic.q[level] * x[level])

    def total(name: str, room: Floats | float = 1.0) -> float:
        return float((gains * room)[conic.rows[name]].sum()) if name in conic.rows else 0.0

    def bound(column: int) -> Floats:
        """A bound that rises by a share gives its rows that share of its own term."""
        return -conic.A[:, column].toarray().ravel() * x[column]

    def column_of(name: str) -> int:
        return excess if step.objective.holds(name) else level

    prices = {}
    for index, mask in enumerate(spec.mask):
        name, label = f"mask[{index}]", spec.mask_label(index)
        if mask.minimised:
            prices[f"{name}.offset_db"] = total(name, bound(level))
        if mask.max_db is not None:
            prices[f"{name}.max_db"] = total(name, bound(column_of(f"{label} max_db")))
        if mask.min_db is not None:
            reached = step.excess * x[excess] if step.objective.holds(f"{label} min_db") else step.level * x[level]
            prices[f"{name}.min_db"] = total(f"{name}.min_db", 2 - reached)
    prices |= {
        f"limits.{key}": total(key, bound(column_of(f"limits.{key}"))) for key in _LEVEL_LIMITS if _has(spec, key)
    }
    if step.parametrization.move_count:
        prices |= {f"limits.{key}": 0.0 for key in ("min_spacing", "max_radius", "box") if _has(spec, key)}
        prices |= {f"limits.keep_out[{index}]": 0.0 for index in range(len(spec.limits.keep_out))}
    added = conic.rows.keys() - step.conic.rows.keys() | getattr(step, "added", set())
    for name in conic.rows:
        if name not in added and (found := _LENGTH_BLOCK.match(name)):
            key = found[0].replace("spacing", "min_spacing")
            key = key if key.startswith("elements") else f"limits.{key}"
            prices[key] = prices.get(key, 0.0) + _DB_PER_NEPER * total(name)
        elif name in added and name not in _INTERNAL:
            prices[name] = _DB_PER_NEPER * total(name)
    return prices


def _has(spec: Spec, limit: str) -> bool:
    return getattr(spec.limits, limit) is not None
