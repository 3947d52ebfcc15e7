"""The smooth stage: a descent on ever higher norms of the sidelobes, ending feasible and close to the minimax."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from conicarray.model.design import Design
from conicarray.model.spec import Spec
from conicarray.support.arrays import Bools, Floats
from conicarray.synthesis.search.kernels import minimise
from conicarray.synthesis.search.orbits import leaders_of, moved, orbits_of, place
from conicarray.synthesis.search.tables import (
    BREACH,
    HARD_BLUR,
    HARD_PEAK,
    HARD_SHIFT,
    PEAK,
    REPORT_SIZE,
    Orbits,
    Effort,
    State,
    Room,
    Sampling,
)


class Stage(NamedTuple):
    """`stiffness` weighs breaches of lengths. A stage with a `lag_db` drops a design that far behind its rival."""

    density: float
    squarings: int
    stiffness: float
    iterations: int
    lag_db: float = np.inf


# Soft early stages let elements pass each other, and find the taper.
MELTING = (Stage(3, 1, 30, 100), Stage(3, 2, 100, 150))
SETTLING = (Stage(4, 3, 300, 150, 0.5), Stage(4, 4, 1e3, 150, 0.25))
SHARPENING = (Stage(6, 5, 2e3, 200, 0.15), Stage(8, 7, 3e3, 200), Stage(12, 8, 1e4, 150), Stage(12, 8, 1e5, 60))
DENSITIES = sorted({stage.density for stage in MELTING + SETTLING + SHARPENING})
_DECIBELS = 10 / np.log(10)
# Limits are tightened by this many wavelengths, so that what the penalty leaves is no breach.
_MARGIN = 5e-5


class Relaxed(NamedTuple):
    """`score` is the sampled level in dB, raised for any breach. `splits` is the objective after each stage."""

    design: Design
    score: float
    splits: dict[Stage, float]


@dataclass(frozen=True)
class SmoothModel:
    """`samplings` has an entry for each of DENSITIES."""

    spec: Spec
    room: Room
    samplings: dict[float, Sampling]

    def relax(self, design: Design, melt: bool, rival: Relaxed | None, halt: Bools) -> Relaxed | None:
        """None if the design falls behind `rival`, or on a halt."""
        orbits, room = orbits_of(self.spec, design), _tightened(self.room)
        variables = variables_of(design, orbits)
        state, splits = new_state(variables, orbits, room), {}
        report, mean = state.report, self.spec.synthesis.minimize == "mean_sidelobe"
        stages: Sequence[Stage] = MELTING * melt + SETTLING + SHARPENING
        for stage, following in zip(stages, [*stages[1:], stages[-1]], strict=True):
            sampling = self.samplings[stage.density]
            effort = Effort(0 if mean else stage.squarings, stage.stiffness / len(design), _mask_weight(stage), 0, 0.0)
            if len(sampling.gains) > 1:
                # A norm overstates the peak that a hard mask bounds, so take off what it adds at the start.
                minimise(variables, orbits, room, sampling, effort, state, halt)
                report[HARD_SHIFT] -= report[HARD_BLUR]
            effort = effort._replace(
                iterations=min(stage.iterations, 20 + 2 * len(variables)),
                carry=stage.stiffness / following.stiffness * (stage in SHARPENING),
            )
            value = minimise(variables, orbits, room, sampling, effort, state, halt)
            excess = max(report[HARD_PEAK] + report[HARD_BLUR] + report[HARD_SHIFT], 0.0)
            report[HARD_SHIFT] = excess * _mask_weight(stage) / _mask_weight(following) * (stage not in MELTING)
            splits[stage] = _DECIBELS * value
            if halt[0] or (rival and splits[stage] > rival.splits.get(stage, np.inf) + stage.lag_db):
                return None
        level = value if mean else report[PEAK]
        score = _DECIBELS * (level + 4 * max(report[HARD_PEAK], 0.0)) + 100 * max(report[BREACH] - _MARGIN, 0.0)
        return Relaxed(_design(design, orbits, variables), score, splits) if np.isfinite(score) else None


def new_state(variables: Floats, orbits: Orbits, room: Room) -> State:
    shifts = np.zeros((orbits.orbit.max() + 4 + len(room.blocks), len(orbits.orbit)), np.float32)
    return State(np.zeros(REPORT_SIZE), shifts, np.empty_like(variables))


def _mask_weight(stage: Stage) -> float:
    return 2.0 * stage.squarings**2


def _tightened(room: Room) -> Room:
    return Room(
        room.spacing + _MARGIN * (room.spacing > 0),
        room.radius - _MARGIN,
        room.half_width - _MARGIN,
        max(room.half_height - _MARGIN, 0.0),
        room.blocks + np.array([0, 0, 0, 0, _MARGIN]),
    )


def variables_of(design: Design, orbits: Orbits) -> Floats:
    points = design.plane[leaders_of(orbits)]
    variables = np.concatenate([points.real, points.imag, np.zeros(max(orbits.feed.max() + 1 - 2 * len(points), 0))])
    if orbits.feed[0] >= 0:
        # A weight of zero is a stationary point of its square.
        variables[orbits.feed] = np.sqrt(np.maximum(np.abs(design.weights) / np.abs(design.weights).mean(), 0.05))
    return variables


def _design(template: Design, orbits: Orbits, variables: Floats) -> Design:
    count = orbits.orbit.max() + 1
    design = moved(template, place(orbits, variables[:count] + 1j * variables[count : 2 * count]))
    weights = variables[orbits.feed] ** 2 if orbits.feed[0] >= 0 else np.ones(len(design))
    return replace(design, weights=weights / weights.max() + 0j)
