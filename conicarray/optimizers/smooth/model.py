"""The smooth model of a problem. It only proposes designs, which a search or pruning then puts to the true test."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from conicarray.geometry.boundaries import INSIDE
from conicarray.geometry.limits import RING_GAP
from conicarray.model.design import Design
from conicarray.model.properties import Property
from conicarray.model.sources import source_members
from conicarray.optimizers.smooth.descent import Response, SmoothDescent
from conicarray.optimizers.smooth.folding import MOST_OFFSETS, NO_HALT, FoldedMasks, Views
from conicarray.optimizers.smooth.fused import SLOT, StageWeights
from conicarray.optimizers.smooth.harmonic import LEAST_ORDER, harmonics
from conicarray.optimizers.smooth.lattice import Lattice, lattice_density, lattice_sites
from conicarray.optimizers.smooth.separable import tables_fit, tabulated
from conicarray.optimizers.smooth.stages import HOT, Stage
from conicarray.optimizers.smooth.transform import Transform, affordable_density, transform_fits
from conicarray.parametrization.excitation import NONNEGATIVE_WEIGHTS, UNIFORM, Excitation
from conicarray.parametrization.variables import Parametrization
from conicarray.pattern.directions import any_below
from conicarray.pattern.scenario import Role
from conicarray.pattern.sphere.region import SphereRegion
from conicarray.problem import Problem
from conicarray.support.arrays import Bools, Floats

_DECIBELS = 10 / math.log(10)
# In units of 1 / the masks' reach: how far past a wall the samples still hold.
_PLAY = 0.3
# When counting, the objective flattens out below this, so that margin to spare is not bought with violations.
_AMPLE = -1.8
_WIDENINGS, _MANY_LOBES = 3, 1.5e4
# Past so many sources, or lobes from the beam to the masks' edge, the FFT measures faster than tables.
_MOST_TABULATED, _MOST_TABULATED_LOBES = 2000, 100
# A penalty aims this far inside a limit on the gain.
_INSIDE = 10 ** (0.004 / 20)


class Relaxed(NamedTuple):
    """The sampled level, the excess over the held bounds (0 if none), and the worst violation of a length in lobes.

    `splits` has the objective in dB after each stage. `work` counts operations in units of about a second.
    """

    design: Design
    level_db: float
    excess_db: float
    violation: float
    splits: dict[Stage, float]
    work: float
    finished: bool


def smooth_obstacle(problem: Problem) -> str | None:
    """Why the smooth model, which lowers the sidelobes of pencil beams, is of no use; or None."""
    if problem.objective.most_log2_p is None:
        return f"the smooth model does not know {problem.objective.meaning}"
    if problem.masks.shaped:
        return "the smooth model does not know shaped beams"
    excitation, steering = problem.excitation, problem.antenna.steering
    coarse = steering.by_phase or problem.placement.in_subarrays
    if excitation.set_count > 1 or steering.axes.any() or (coarse and steering.beams.any()):
        return "the smooth model needs one set of weights, steered element by element"
    tops = [each.region.box[0][0] for each in problem.masks.segments if isinstance(each.region, SphereRegion)]
    if any_below(steering.beams) or max(tops, default=0) > math.pi / 2 + 1e-6:
        return "the smooth model does not know beams or masks that lie below the horizon"
    given = problem.given if problem.antenna.coupling is None else None
    if not problem.masks.planar or (given is not None and problem.antenna.fields(given)[0].per_element):
        return "the smooth model needs a planar array, and one pattern a type"
    return None


class SmoothModel:
    """For layouts within `radius` wavelengths of `center`. It is safe to share between threads.

    `approximated` names what it holds only roughly, or not at all; with nothing there, it needs no conic steps.
    """

    def __init__(self, problem: Problem, center: complex, radius: float, halves: Floats):
        self._problem, self._center, source_map = problem, center, problem.antenna.source_map
        self._walls = np.vstack([problem.geometry.walls, [INSIDE, center.real, center.imag, 0, 0, radius]])
        minimised = Role.UPPER if problem.counting or problem.objective.is_margin else Role.MINIMISE
        factors = np.ones((1, 1)) if source_map is None else source_members(source_map, problem.count or 1)[1]
        spread = np.abs(factors).sum(axis=1).max()
        self.masks = masks = FoldedMasks(problem, minimised, spread * np.minimum(halves, radius), spread * radius)
        self.unit = 1 / masks.reach
        self.excitation: Excitation = problem.excitation if source_map is None else UNIFORM
        # Tables are many times quicker than a direct sum. For a given count, that is worth more than signed weights.
        positive = not self.excitation.curved
        masks.extents = masks.extents + _PLAY * self.unit * (not problem.counting)
        alike = positive and len(problem.costs) == 1
        single = alike and not problem.counting
        # A cut has so few samples that a direct sum measures faster than tables.
        tabulable = single and masks.has_area and tables_fit(masks, HOT[-1].density)
        sources = len(factors) if source_map else problem.count or 0
        # Tables cost the sources times the lobes, and also the lobes along an axis squared.
        long = sources > _MOST_TABULATED or (2 * masks.extents * masks.corner).max() > _MOST_TABULATED_LOBES
        self._transformed = single and transform_fits(masks) and (long or (masks.has_area and not tabulable))
        still = single and not problem.placement.moving and source_map is None
        self._sites = lattice_sites(problem.given.positions) if still and problem.given is not None else None
        self._tabulated, self.is_gridded = (
            tabulable or self._transformed or bool(self._sites),
            bool(self._sites) or self._transformed,
        )
        # A series needs each port to be one orbit of the rotations, and it samples only the edges that are round.
        orbital = problem.placement.only_rotations and problem.quantisation is None and source_map is None
        self._harmonic = single and orbital and problem.masks.round and masks.has_area
        if self.excitation.signed and not (problem.counting or self._sites):
            self.excitation = NONNEGATIVE_WEIGHTS
        self.too_wide = not (self._tabulated or problem.counting) and masks.steps(2, HOT[-1].density)[1] > MOST_OFFSETS
        gains = problem.antenna.lone_fields[0].gains(np.zeros(1, complex), problem.masks.channel)
        vectors = len(problem.costs) > 1 and (gains.shape[1] > 1 or np.iscomplexobj(gains))
        self.approximated = problem.lacking(Property.SMOOTH) + ["several types with vector patterns"] * vectors
        self.approximated += [f"{problem.excitation.name} weights"] * (self.excitation is not problem.excitation)
        self._least_share = max((term.least_share() for term in problem.limits), default=0.0) * self.excitation.curved
        # Over very many lobes a descent takes fewer steps, so that it ends at all.
        self._haste = float(np.clip(math.sqrt(_MANY_LOBES / (2 * masks.extents * masks.corner + 1).prod()), 0.3, 1.0))
        self._responses: dict[tuple[int, float], Response] = {}
        self._lock = threading.Lock()

    def has_series(self, order: int) -> bool:
        """Whether layouts with this order of rotational symmetry have the quick response of a series."""
        return self._harmonic and order % 2 == 1 and order >= LEAST_ORDER

    def response(self, order: int, density: float, halt: Bools = NO_HALT) -> Response:
        """For layouts and weights with this order of rotational symmetry. It is not complete after a halt."""
        key, make = self._recipe(order, density)
        if key not in self._responses:
            with self._lock:
                made = self._responses[key] if key in self._responses else make(halt)
                if halt[0]:
                    return made
                self._responses[key] = made
        return self._responses[key]

    def _recipe(self, order: int, density: float) -> tuple[tuple[int, float], Callable[[Bools], Response]]:
        """The fold and the density that tell one response from another, and how to make it."""
        masks = self.masks
        if self.has_series(order):
            return (2 * order, density), partial(harmonics, masks, order, density)
        if self._sites is not None:
            density = lattice_density(self._sites, density)
            return (2, density), partial(Lattice, masks, self._sites, density, self.excitation.real)
        if self._transformed:
            density = affordable_density(masks, density)
            return (2, density), partial(Transform, masks, density)
        if self._tabulated:
            return (2, density), partial(tabulated, masks, density)
        fold = math.lcm(order, 1 + self.excitation.real)
        return (fold, density), partial(masks.views, fold, density)

    def descent(self, design: Design, parametrization: Parametrization) -> SmoothDescent:
        if parametrization.weights_vary and parametrization.excitation is not self.excitation:
            parametrization = replace(parametrization, excitation=self.excitation)
            design = replace(design, weights=np.abs(design.weights) + 0j)
        # When counting, a weak element is about to go, and should not be revived.
        frame = self._walls, self._center, self.masks.strengths, self.unit, 1e-4 if self._problem.counting else 0.05
        return SmoothDescent(design, parametrization, self._problem.geometry, *frame)

    def weighting(self, stage: Stage, following: Stage, count: int, width: int, *, hasty: bool = True) -> StageWeights:
        counting, weight = self._problem.counting, stage.penalty_weight * stage.depth / self.unit**2
        allowance = min(stage.allowance * self.unit, 0.01)
        return StageWeights(
            log2_p=min(stage.log2_p, self._problem.objective.most_log2_p or 0),
            floor=_AMPLE if counting else -1e3,
            mask_weight=float(stage.mask_weight),
            least_share=self._least_share * _INSIDE,
            length_weight=weight / count,
            allowance=allowance,
            carry=stage.penalty_weight / following.penalty_weight * (stage.multipliers == 2),
            ring_weight=weight / 10,
            # A soft penalty must reach well past the gap that rings are to keep.
            ring_gap=1.2 * RING_GAP + 9 * allowance,
            steps=stage.steps if counting else min(round(self._haste**hasty * stage.steps), 20 + 2 * width),
            stall=float(stage.stall),
        )

    def relax(
        self,
        design: Design,
        parametrization: Parametrization,
        stages: Sequence[Stage] = HOT,
        *,
        order: int = 1,
        halt: Bools = NO_HALT,
        rival: Mapping[Stage, float] | None = None,
        further: Views | None = None,
    ) -> Relaxed:
        """Descend through the stages, unless halted or behind the `splits` of a `rival`.

        The design may begin outside the limits. `order` is as in `response`, and `further` views join the model's own.
        """
        descent, splits, work, finished = self.descent(design, parametrization), {}, 0.0, False
        report, level_db = descent.report, math.inf
        for stage, following in zip(stages, [*stages[1:], stages[-1]], strict=True):
            response = self.response(order, stage.density, halt)
            if halt[0]:
                break
            response = response.joined(further) if further is not None and isinstance(response, Views) else response
            weighting = self.weighting(stage, following, len(design), len(descent.x), hasty=not self.has_series(order))
            report[SLOT.HELD_SHIFT], report[SLOT.FRESH] = report[SLOT.HELD_SHIFT] + 2 * stage.allowance, 1.0
            value, spent = _descended(descent, response, weighting, stage.window_db, halt)
            excess = max(report[SLOT.HELD_PEAK] + report[SLOT.HELD_BLUR] + report[SLOT.HELD_SHIFT], 0.0)
            report[SLOT.HELD_SHIFT] = excess * stage.mask_weight / following.mask_weight * bool(stage.multipliers)
            excess = max(report[SLOT.GAIN_EXCESS] + report[SLOT.GAIN_SHIFT], 0.0)
            report[SLOT.GAIN_SHIFT] = excess * stage.mask_weight / following.mask_weight
            splits[stage], work = _DECIBELS * value, work + spent
            level_db = _DECIBELS * (report[SLOT.PEAK] if self._problem.objective.most_log2_p else value)
            if halt[0] or not splits[stage] < (rival or {}).get(stage, math.inf) + stage.lag_db:
                break
        else:
            finished = True
        figures = (
            float(level_db),
            _DECIBELS * max(float(report[SLOT.HELD_PEAK]), float(report[SLOT.GAIN_EXCESS]), 0.0),
            float(report[SLOT.VIOLATION]) / self.unit,
        )
        return Relaxed(descent.design, *figures, splits, work, finished)


def _descended(
    descent: SmoothDescent, response: Response, weighting: StageWeights, window_db: float, halt: Bools
) -> tuple[float, float]:
    """The objective after one stage, and the work that it took."""
    work, count = 0.0, descent.source_count

    def run(part: Response, steps: int, *powers: np.ndarray) -> float:
        nonlocal work
        descent.report[SLOT.EVALUATIONS] = 0
        value = descent.run(part, weighting._replace(steps=steps * bool(len(descent.x))), halt, *powers)
        work += 2e-4 + descent.report[SLOT.EVALUATIONS] * (5e-5 + 7e-10 * count * len(getattr(part, "u", ())))
        return value

    if window_db == math.inf or not isinstance(response, Views):
        return run(response, weighting.steps), work
    powers, kept = np.empty(len(response.offsets), np.float32), response.factors[0] == 0
    least, is_best = run(response, 0, powers), True
    for _ in range(_WIDENINGS):
        levels, before = powers * response.factors[0], descent.x.copy()
        kept |= levels >= levels.max() / 10 ** (window_db / 10)
        promised, value = run(response.take(kept), weighting.steps), run(response, 0, powers)
        least, is_best = min(value, least), value < least
        descent.x[:] = descent.x if is_best else before
        # Otherwise a lobe has grown outside the window, which now takes it in.
        if value <= promised + 2e-3:
            break
    return least if is_best else run(response, 0), work
