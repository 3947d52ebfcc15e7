"""The smooth stage: a descent on ever higher norms of the sidelobes, ending feasible and close to the minimax."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from conicarray.model.design import Design
from conicarray.parametrization.variables import Parametrization
from conicarray.problem import Problem
from conicarray.strategies.multistart.kernels import minimise
from conicarray.strategies.multistart.orbits import orbits_of
from conicarray.strategies.multistart.patches import patches_of, strengths, unsuited
from conicarray.strategies.multistart.sampling import Patch, Samplings, offset_reach, table_size
from conicarray.strategies.multistart.site import Site, site_for
from conicarray.strategies.multistart.tables import (
    BREACH,
    HARD_BLUR,
    HARD_PEAK,
    HARD_SHIFT,
    PEAK,
    REPORT_SIZE,
    Effort,
    Orbits,
    Room,
    State,
)
from conicarray.support.arrays import Bools, Floats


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
WARM = SETTLING + SHARPENING
HOT = MELTING + WARM
# Low norms lead most starts to a few basins. This lets elements pass each other too, but finds other basins.
SOFT = (Stage(4, 4, 30, 150), Stage(4, 4, 200, 150), *WARM[1:])
# Rings gain nothing from low norms, which are also a poor guide to their peak.
RINGS = (Stage(4, 4, 1e3, 150, 0.6), Stage(5, 6, 2e3, 200, 0.45), Stage(8, 7, 3e3, 200, 0.2), *SHARPENING[2:])
# A first answer in a fraction of the time.
QUICK = (Stage(3, 2, 100, 50), Stage(3, 3, 1e3, 50), Stage(3, 4, 3e3, 50), Stage(4, 5, 1e4, 50), Stage(4, 5, 1e5, 20))
_DECIBELS = 10 / np.log(10)
# Limits are tightened by this much, so that what the penalty leaves is no breach.
_MARGIN = 5e-5
# How far past a wall the samples still hold.
_PLAY = 0.3
_LARGEST_TABLE = 2e7


class Relaxed(NamedTuple):
    """`score` is the sampled level in dB, raised for any breach. `splits` is the objective after each stage."""

    design: Design
    score: float
    splits: dict[Stage, float]


@dataclass(frozen=True, eq=False)
class SmoothModel:
    """Safe to share between threads. Any thread may set `halt[0]`, which ends every `relax` at once.

    The kernels measure lengths in `unit`s of wavelengths, which makes a narrow field of view look like a whole one.
    """

    problem: Problem
    site: Site
    unit: float
    strengths: Floats
    patches: Sequence[Patch]
    samplings: Samplings
    halt: Bools

    def relax(
        self,
        design: Design,
        parametrization: Parametrization,
        stages: Sequence[Stage] = HOT,
        rival: Relaxed | None = None,
    ) -> Relaxed | None:
        """`design` may break the limits, but lies in the site. None if it falls behind `rival`, or on a halt."""
        orbits, room = self.orbits(design, parametrization), self.room()
        variables = first_variables(design, orbits)
        state, splits = new_state(variables, orbits, room), {}
        report, mean = state.report, self.problem.objective.kind == "mean"
        for stage, following in zip(stages, [*stages[1:], stages[-1]], strict=True):
            if (sampling := self.samplings.at(stage.density, self.halt)) is None:
                return None
            effort = Effort(0 if mean else stage.squarings, stage.stiffness / len(design), _mask_weight(stage), 0, 0.0)
            if len(sampling.gains) > 1:
                # A norm overstates the peak that a hard mask bounds, so take off what it adds at the start.
                minimise(variables, orbits, room, sampling, effort, state, self.halt)
                report[HARD_SHIFT] -= report[HARD_BLUR]
            effort = effort._replace(
                iterations=min(stage.iterations, 20 + 2 * len(variables)),
                carry=stage.stiffness / following.stiffness * (stage in SHARPENING),
            )
            value = minimise(variables, orbits, room, sampling, effort, state, self.halt)
            excess = max(report[HARD_PEAK] + report[HARD_BLUR] + report[HARD_SHIFT], 0.0)
            report[HARD_SHIFT] = excess * _mask_weight(stage) / _mask_weight(following) * (stage not in MELTING)
            splits[stage] = _DECIBELS * value
            if self.halt[0] or (rival and splits[stage] > rival.splits.get(stage, np.inf) + stage.lag_db):
                return None
        level = value if mean else report[PEAK]
        score = _DECIBELS * (level + 4 * max(report[HARD_PEAK], 0.0)) + 100 * max(report[BREACH] - _MARGIN, 0.0)
        return Relaxed(self._design(design, orbits, variables), float(score), splits) if np.isfinite(score) else None

    def orbits(self, design: Design, parametrization: Parametrization) -> Orbits:
        radii = self.problem.geometry.radii[design.kinds] / self.unit
        scaled = replace(design, positions=design.positions / self.unit)
        return orbits_of(scaled, parametrization, self.strengths[design.kinds], radii + _MARGIN / 2 * (radii > 0))

    def room(self) -> Room:
        room, unit = self.site.room, self.unit
        return Room(
            room.spacing / unit + _MARGIN * (room.spacing > 0),
            room.ring_gap / unit,
            room.radius / unit - _MARGIN,
            room.half_width / unit - _MARGIN,
            max(room.half_height / unit - _MARGIN, 0.0),
            room.blocks / unit + np.array([0, 0, 0, 0, _MARGIN]),
        )

    def _design(self, template: Design, orbits: Orbits, variables: Floats) -> Design:
        moves = variables[orbits.orbit[:, None] + [0, len(orbits.leaders)]]
        positions = template.positions.copy()
        positions[:, :2] += self.unit * np.einsum("nak,nk->na", orbits.maps[:, :, :2], moves)
        weights = variables[orbits.feed] ** 2 / orbits.strength if orbits.feed[0] >= 0 else np.ones(len(template))
        return replace(template, positions=positions, weights=weights / weights.max() + 0j)


def smooth_model(problem: Problem, like: Design, halt: Bools | None = None) -> SmoothModel | None:
    """A model for designs of about the extent and mix of types of `like`, and any count.

    None if the stage does not suit the spec, or if its tables would be too large.
    """
    if problem.spec.synthesis.layout == "fixed" or unsuited(problem):
        return None
    site, fields = site_for(problem, like), problem.antenna.fields(like)
    patches, room = patches_of(problem, fields), site.room
    unit = 1 / float(np.clip(offset_reach(patches).max(), 1e-3, 1.0))
    scaled = [patch._replace(ratio=patch.ratio * unit) for patch in patches]
    walls = np.minimum([room.half_width, room.half_height], room.radius)
    extents = np.maximum(walls, np.abs(like.positions[:, :2]).max(axis=0)) / unit + _PLAY
    if table_size(scaled, extents, HOT[-1].density) > _LARGEST_TABLE:
        return None
    halt, samplings = np.zeros(1, bool) if halt is None else halt, Samplings(scaled, extents)
    return SmoothModel(problem, site, unit, strengths(problem, fields), patches, samplings, halt)


def first_variables(design: Design, orbits: Orbits) -> Floats:
    variables = np.zeros(max(orbits.feed.max() + 1, 2 * len(orbits.leaders)))
    if orbits.feed[0] >= 0:
        fields = np.abs(design.weights) * orbits.strength
        # A weight of zero is a stationary point of its square.
        variables[orbits.feed] = np.sqrt(np.maximum(fields / fields.mean(), 0.05))
    return variables


def new_state(variables: Floats, orbits: Orbits, room: Room) -> State:
    shifts = np.zeros((len(orbits.orbit) + 3 + len(room.blocks), len(orbits.orbit)), np.float32)
    return State(np.zeros(REPORT_SIZE), shifts, np.empty_like(variables))


def _mask_weight(stage: Stage) -> float:
    return 2.0 * stage.squarings**2
