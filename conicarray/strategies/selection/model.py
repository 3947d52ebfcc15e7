"""The hard bounds as cones in the candidates' weights, in which the pattern is linear."""

import math
from dataclasses import replace

import numpy as np

from conicarray.model.design import Design
from conicarray.parametrization.variables import Parametrization
from conicarray.pattern.antenna import Fields
from conicarray.pattern.energy import radiated_energies
from conicarray.pattern.evaluation import Evaluation, has_margin
from conicarray.pattern.field import Field
from conicarray.pattern.sampling import Samples, for_own_beams, uniform_points
from conicarray.pattern.scenario import MaskSegment, Role, Scenario
from conicarray.pattern.tolerances import error_margin
from conicarray.problem import Problem
from conicarray.strategies.selection.candidates import Candidates
from conicarray.strategies.selection.patterns import candidate_fields
from conicarray.support.arrays import Bools, Complexes, Floats
from conicarray.support.errors import InputError
from conicarray.terms.builder import Pattern
from conicarray.terms.pattern_rows import aligned, block_name, energy_rows

# Signed weights can cancel without end. No group may give more than this many times the first beam's field.
WEIGHT_BOUND = 100.0
MAX_ENTRIES = 100_000_000


class LinearModel:
    """Each of `blocks` is shaped (cones, 1 + tails, columns) and asks ‖tails·x‖ ≤ head·x, with `reference`·x = 1.

    A column is a group's share of the first beam's field: one a group, or two if the weights are complex. After
    them come the columns that every choice has: ‖w‖ if a bound needs it, and each shaped beam's highest field.
    The masks are sampled, so the model is looser than the spec until `add_peaks` has given it the true peaks.
    Phases and coupling are those of `anchor`, the evaluation of the choice `built`; without one, of equal feeding.
    """

    def __init__(
        self, problem: Problem, candidates: Candidates, anchor: Evaluation | None = None, built: Bools | None = None
    ):
        self.problem, self.candidates, self._anchor = problem, candidates, anchor
        design, groups, limits = candidates.design, candidates.groups, problem.spec.limits
        self.scenario = problem.scenario if anchor is None else problem.scenario.with_beams(anchor.scenario.extra_beams)
        self.fields = candidate_fields(problem, design, anchor, None if built is None else built[groups])
        self.signed, self.parts = problem.weights in ("real", "complex"), 1 + (problem.weights == "complex")
        still = np.full((len(design), 2), -1), np.zeros((len(design), 2), complex)
        self._parametrization = Parametrization(*still, groups, "complex" if self.parts == 2 else "real")
        asked = limits.max_taper_loss_db is not None or limits.max_weight_norm is not None
        self.norm_column = self._parametrization.width if asked or has_margin(self.scenario, Role.UPPER) else None
        self._first_cap = self._parametrization.width + (self.norm_column is not None)
        self.width = self._first_cap + self.scenario.floating * len(self.scenario.beams) * len(self.fields)
        self.owners = np.minimum(np.arange(self.width) // self.parts, len(candidates))
        gains = self.gains_at(np.array(self.scenario.beams))
        self._first_powers = np.bincount(groups, gains[:, 0] ** 2)
        # The field that a group gives in its best beam, for a weight of 1.
        self.units = np.maximum(np.bincount(groups, gains.max(axis=1)), max(1e-6 * gains.max(), 1e-100))
        self._gain = max(float(gains.max()), 1e-100)
        self.blocks: dict[str, Floats] = {}
        self.cone_count, self._beam_count = 0, 0
        self.references = np.zeros((0, self.width))
        self._follow(self.scenario)
        self.reference = self.references[0]
        self.lower, self.upper = self._bounds()
        if self.norm_column is not None:
            tails = np.diag(np.repeat(np.sqrt(candidates.sizes) * self._gain, self.parts))
            self._append("weight_norm", np.eye(self.width)[[self.norm_column]], self._scaled(tails)[None])

    def gains_at(self, points: Complexes) -> Floats:
        """Each element's field strength, shaped (elements, points)."""
        field = self.fields[0]
        return np.linalg.norm(field.gains(points, self.scenario.channel), axis=1)[field.groups]

    def columns(self, chosen: Bools) -> Bools:
        return np.append(chosen, True)[self.owners]

    def shares(self, x: Floats) -> Complexes:
        weights = x[: self._parametrization.width]
        return weights[::2] + 1j * weights[1::2] if self.parts == 2 else weights + 0j

    def design(self, x: Floats, chosen: Bools) -> Design:
        """The chosen elements with the weights of x, at an rms of 1."""
        weights = np.ones(len(chosen), complex) if self.problem.weights == "uniform" else self.shares(x) / self.units
        weights = weights if self.signed else np.maximum(weights.real, 0) + 0j
        groups = self.candidates.groups
        design = replace(self.candidates.design, weights=weights[groups]).take(chosen[groups])
        size = np.linalg.norm(design.weights) / math.sqrt(max(len(design), 1))
        return replace(design, weights=design.weights / size if size > 0 else np.ones(len(design), complex))

    def fields_of(self, x: Floats, chosen: Bools) -> Fields:
        """That design's fields, with the model's element patterns."""
        design, built = self.design(x, chosen), chosen[self.candidates.groups]
        if self.problem.weights == "uniform":  # Reweighting works on the relaxation to nonnegative weights.
            design = replace(design, weights=(self.shares(x) / self.units)[self.candidates.groups[built]])
        if self.fields[0].per_element:
            weights = np.zeros(len(built), complex)
            weights[built] = design.weights
            design = replace(self.fields[0].design, weights=weights)
        return tuple(Field(design, field.ratio, field.radiators, field.per_element) for field in self.fields)

    def upper_for(self, chosen: Bools) -> Floats:
        """The limits on ‖w‖ are relative to the best that the chosen elements could do."""
        if self.norm_column is None:
            return self.upper
        limits, upper, count = self.problem.spec.limits, self.upper.copy(), self.candidates.sizes @ chosen
        taper = math.inf if limits.max_taper_loss_db is None else 10 ** (limits.max_taper_loss_db / 20)
        taper = min(taper, (limits.max_weight_norm or math.inf) * math.sqrt(count))
        best = self._gain / math.sqrt(max(float(self._first_powers @ chosen), 1e-200))
        upper[self.norm_column] = min(upper[self.norm_column], taper * best)
        return upper

    def cover(self, per_lobe: float, most: float) -> None:
        """Sample every region and its rim evenly, with no more than about `most` samples in the areas."""
        segments, step = self.scenario.segments, 1 / (per_lobe * max(field.diameter for field in self.fields))
        sides = np.array(
            [segment.region.high - segment.region.low for segment in segments if segment.role != Role.MINIMISE]
        )
        area_step = max(step, math.sqrt(sides.real @ sides.imag / most))
        self.add(
            self.scenario,
            for_own_beams(self.scenario, [_spread(p, area_step if p.region.has_area else step) for p in segments]),
        )

    def add_peaks(self, evaluation: Evaluation, above: float = 1.0) -> None:
        """Constrain a design's worst peaks, of those `above` this share of their bound."""
        heights = np.where(evaluation.roles == Role.LOWER, 2 - evaluation.ratios, evaluation.ratios)
        high = np.flatnonzero((heights > above) & (evaluation.roles != Role.MINIMISE))
        most = 2 * self.parts * min(len(evaluation.design), len(self.candidates)) + 20
        self.add(evaluation.scenario, evaluation.samples.take(high[np.argsort(-heights[high], kind="stable")[:most]]))

    def add(self, scenario: Scenario, samples: Samples) -> None:
        self._follow(scenario)
        for number in np.unique(samples.segments):
            segment = scenario.segments[number]
            implied = segment.role == Role.UPPER and segment.mask.min_db is not None and segment.level >= 1
            if segment.role != Role.MINIMISE and not (implied and not segment.sloped):
                self._add_segment(scenario, segment, samples.take(samples.segments == number))

    def _add_segment(self, scenario: Scenario, segment: MaskSegment, samples: Samples) -> None:
        field, name, (points, _, steers) = self.fields[segment.frequency], block_name(segment), samples
        scales, heads = 1 / (segment.level * segment.slope(points, steers)), np.zeros((len(points), self.width))
        self._check_size(3 * len(points))
        if segment.role == Role.CAP or (segment.role == Role.LOWER and scenario.floating):
            heads[:, self._first_cap + segment.reference] = 1
        elif scenario.own_references and (steers != segment.steer).any():  # Each sample of a sector has its own beam.
            heads = self._rows(aligned(field, steers, steers, scenario.channel, np.ones(len(points))))[::2].copy()
        else:
            heads[:] = self.references[segment.frequency * self._beam_count + segment.reference % len(scenario.beams)]
        if segment.role == Role.LOWER:
            return self._append(name, self._rows(aligned(field, points, steers, segment.channel, scales))[::2] - heads)
        gains = field.gains(points, segment.channel)
        if (tolerances := scenario.spec.tolerances) is not None and has_margin(scenario, segment.role):
            # The strongest element's pattern stands for all, which is exact for one type and safe for several.
            spread = error_margin(tolerances, field, points, segment.channel) / (
                field.incoherent(points, segment.channel) + 1e-150
            )
            heads[:, self.norm_column] = -scales * spread * np.linalg.norm(gains, axis=1).max(axis=0) / self._gain
        tails = self._rows(Pattern(field, field.offsets(points, steers), gains * scales))
        return self._append(name, heads, tails.reshape(len(points), -1, self.width))

    def _follow(self, scenario: Scenario) -> None:
        """Take on the beams that a scan sector has gained, with their references and limits."""
        if len(scenario.beams) <= self._beam_count:
            return
        self.scenario = self.problem.scenario.with_beams(scenario.extra_beams) if self._beam_count else self.scenario
        beams, limits, fresh = np.array(scenario.beams), scenario.spec.limits, self._beam_count
        peaks = np.tile(beams, len(self.fields)) if self._anchor is None else self._anchor.reference_points
        peaks = peaks if scenario.floating else np.tile(beams, len(self.fields))
        rows = [
            self._rows(aligned(field, points, beams, scenario.channel, np.ones(len(beams))))[::2]
            for field, points in zip(self.fields, peaks.reshape(len(self.fields), -1), strict=True)
        ]
        self.references, self._beam_count = np.concatenate(rows), len(beams)
        for own in rows if limits.max_scan_loss_db is not None and len(beams) > 1 else ():
            self._append(
                "max_scan_loss_db", own[max(fresh, 1) :] * 10 ** ((limits.max_scan_loss_db or 0) / 20) - own[0]
            )
        for energy in radiated_energies(scenario, self.fields) if limits.min_directivity_dbi is not None else ():
            if energy.beam % len(beams) >= fresh:
                tails = energy_rows(energy, self._parametrization, 10 ** ((limits.min_directivity_dbi or 0) / 20))
                heads = self.references[[energy.reference]]
                self._append("min_directivity_dbi", heads, self._scaled(tails.coefficients[:-1])[None])

    def _bounds(self) -> tuple[Floats, Floats]:
        weights, share = self._parametrization.width, self.reference[: self._parametrization.width]
        lower, upper = np.zeros(self.width), np.full(self.width, WEIGHT_BOUND)
        # Positive shares add up to 1, which bounds each of them with nothing assumed.
        self.bound_is_assumed = self.signed or bool(share.min() < 1 / WEIGHT_BOUND)
        if self.signed:
            lower[:weights] = -WEIGHT_BOUND
        elif not self.bound_is_assumed:
            upper[:weights] = 1 / share
        if self.norm_column is not None:
            upper[self.norm_column] = self._gain * np.linalg.norm(
                upper[: weights : self.parts] * np.sqrt(self.candidates.sizes) / self.units
            )
        return lower, upper

    def _rows(self, pattern: Pattern) -> Floats:
        return self._scaled(pattern.dense(self._parametrization)[:, :-1])

    def _scaled(self, rows: Floats) -> Floats:
        padded = np.zeros((len(rows), self.width))
        padded[:, : self._parametrization.width] = rows / np.repeat(self.units, self.parts)
        return padded

    def _append(self, name: str, heads: Floats, tails: Floats | None = None) -> None:
        cones = heads[:, None] if tails is None else np.concatenate([heads[:, None], tails], axis=1)
        self.blocks[name] = np.concatenate([self.blocks[name], cones]) if name in self.blocks else cones
        self.cone_count += len(cones)

    def _check_size(self, rows: int) -> None:
        if (entries := rows * self.width + sum(block.size for block in self.blocks.values())) > MAX_ENTRIES:
            raise InputError(
                f"array: these candidates and masks need {entries:,} matrix entries; the limit is {MAX_ENTRIES:,}: "
                "use fewer candidates or beams, or a symmetry"
            )


def _spread(segment: MaskSegment, step: float) -> Complexes:
    region = segment.region
    if segment.role in (Role.MINIMISE, Role.WIDTH):
        return np.zeros(0, complex)
    rims = [
        [arc.at(t) for t in np.linspace(arc.start, arc.stop, 2 + int((arc.stop - arc.start) * abs(arc.b) / step))]
        for arc in (region.arcs if region.has_area else ())
    ]
    return np.concatenate([uniform_points(region, step), *rims])
