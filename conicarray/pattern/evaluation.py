"""The true state of a design against a scenario: its peaks, its references and the limits it exceeds."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from conicarray.model.design import Design
from conicarray.pattern.antenna import Fields
from conicarray.pattern.beamwidth import Flanks, flanks_of
from conicarray.pattern.energy import radiated_rms, sidelobe_energies
from conicarray.pattern.field import Field
from conicarray.pattern.peaks import DESCENT, VERIFY, Effort, Peaks, Target, find_peaks
from conicarray.pattern.pointing import ALLOWED_SQUINT, squints
from conicarray.pattern.region import Region
from conicarray.pattern.sampling import Samples, fixed_points, per_segment
from conicarray.pattern.scenario import POINTING, MaskSegment, Role, Scenario
from conicarray.pattern.sector.peaks import sector_peaks
from conicarray.pattern.sector.seeds import Pairs, joined_pairs
from conicarray.pattern.sector.target import SectorTarget
from conicarray.pattern.tolerances import error_margin
from conicarray.support.arrays import Complexes, Floats

# A hard limit counts as met within a thousandth of a dB.
MET = 10 ** (0.001 / 20)
_TINY = 1e-150
_NO_PEAKS = Peaks(np.zeros(0, complex), np.zeros(0))


def decibels(ratio: float) -> float:
    return 20 * math.log10(max(ratio, 1e-15))


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`references` is each beam's 0 dB field, found at `reference_points`.

    `ratios` is the field at each sample over its reference and its segment's level: 1 is on a hard bound.
    """

    scenario: Scenario
    fields: Fields
    references: Floats
    reference_points: Complexes
    samples: Samples
    ratios: Floats

    @property
    def design(self) -> Design:
        return self.fields[0].design

    @cached_property
    def roles(self) -> np.ndarray:
        return self.scenario.table["role"][self.samples.segments]

    def aimed(self, number: int) -> tuple[Field, complex]:
        """The field and the direction of a beam."""
        frequency, beam = divmod(number, len(self.scenario.beams))
        return self.fields[frequency], self.scenario.beams[beam]

    def flanks(self, number: int, *, limited: bool = True) -> Flanks:
        summit = complex(self.reference_points[number]) if self.scenario.floating else None
        return flanks_of(*self.aimed(number), self.scenario.channel, summit, limited=limited)

    @cached_property
    def unsloped(self) -> "Evaluation":
        """An evaluation of the highest and lowest levels themselves, which a slope would move to other directions."""
        scenario = self.scenario.unsloped()
        return self if scenario is self.scenario else evaluate(scenario, self.fields, VERIFY, nominal=True)

    @cached_property
    def peak(self) -> float | None:
        """The highest minimised region after its offset, as a field ratio."""
        minimised = self.ratios[self.roles == Role.MINIMISE]
        return max(float(minimised.max()), 1e-15) if len(minimised) else None

    @cached_property
    def means(self) -> dict[int, float]:
        """Per beam, the rms field over the minimised regions."""
        energies = sidelobe_energies(self.scenario.segments, self.fields)
        return {energy.beam: energy.rms() / self.references[energy.reference] for energy in energies}

    @cached_property
    def radiated(self) -> Floats:
        """Per beam, 1/√directivity."""
        analytic = self.scenario.antenna.point_symmetric
        rms = [radiated_rms(field, steer, analytic) for field in self.fields for steer in self.scenario.beams]
        return np.array(rms) / self.references

    @cached_property
    def taper(self) -> float:
        """‖w‖‖g‖ over the first beam's field: 1 for the best weights, by the Cauchy-Schwarz inequality."""
        field = self.fields[0]
        gain = field.incoherent(self.reference_points[:1], self.scenario.channel, np.ones(len(self.design)))[0]
        return float(np.linalg.norm(self.design.weights) * gain / self.references[0])

    @property
    def scan_loss(self) -> float:
        beams = self.references.reshape(len(self.fields), -1)
        return float((beams[:, :1] / beams).max())

    @property
    def mask_met(self) -> bool:
        return all(self._region_excesses.get(name, 0.0) <= MET for name in self.scenario.spec.mask_bounds)

    @cached_property
    def _region_excesses(self) -> dict[str, float]:
        indices, found = self.scenario.table["index"][self.samples.segments], {}
        for name, (index, role) in self.scenario.hard_bounds.items():
            ratios = self.ratios[(indices == index) & (self.roles == role)]
            lowest = max(float(ratios.min(initial=np.inf)), 1e-15)
            found[name] = 1 / lowest if role == Role.LOWER else float(ratios.max(initial=0))
        return found

    @cached_property
    def excesses(self) -> dict[str, float]:
        """For each hard bound on the pattern or the weights, the field ratio by which it is exceeded."""
        scenario, limits, found = self.scenario, self.scenario.spec.limits, dict(self._region_excesses)
        if limits.max_scan_loss_db is not None:
            found["limits.max_scan_loss_db"] = self.scan_loss / 10 ** (limits.max_scan_loss_db / 20)
        if limits.min_directivity_dbi is not None:
            found["limits.min_directivity_dbi"] = float(self.radiated.max()) * 10 ** (limits.min_directivity_dbi / 20)
        if limits.max_taper_loss_db is not None:
            found["limits.max_taper_loss_db"] = self.taper / 10 ** (limits.max_taper_loss_db / 20)
        if limits.max_weight_norm is not None:
            found["limits.max_weight_norm"] = self.taper / math.sqrt(len(self.design)) / limits.max_weight_norm
        if scenario.aiming:
            squint = np.abs(squints(*self.aimed(0), scenario.channel, scenario.in_cut)).max(initial=0)
            found[POINTING] = max(found[POINTING], 1 + float(squint) - ALLOWED_SQUINT)
        return found

    def excess_of(self, names: Collection[str]) -> float:
        """The worst of these `excesses`, with a lower bound counted by its shortfall, which stays finite at a null."""
        bounds = self.scenario.hard_bounds
        lower = [name in bounds and bounds[name][1] == Role.LOWER for name in names]
        ratios = [self.excesses[name] for name in names]
        return max((2 - 1 / ratio if low else ratio for ratio, low in zip(ratios, lower, strict=True)), default=0.0)

    @cached_property
    def excess(self) -> float:
        return self.excess_of(self.excesses)

    @property
    def missed(self) -> list[str]:
        return [name for name, excess in self.excesses.items() if excess > MET]

    @property
    def met(self) -> bool:
        return self.excess <= MET


def evaluate(
    scenario: Scenario, fields: Fields, effort: Effort | float = DESCENT, *, nominal: bool = False
) -> Evaluation:
    """Search every segment. A number for `effort` is the step of a uniform grid to look at instead.

    `nominal` leaves out the margin against tolerances.
    """
    swept = scenario.swept if isinstance(effort, Effort) else {}
    peaks = [
        _NO_PEAKS
        if number in swept or segment.role == Role.WIDTH
        else _peaks(scenario, segment, fields, effort, nominal)
        for number, segment in enumerate(scenario.segments)
    ]
    references, tops = _references(scenario, fields, peaks)
    found: list[Pairs] = []
    for number, (segment, (points, values)) in enumerate(zip(scenario.segments, peaks, strict=True)):
        field, reference = fields[segment.frequency], float(references[segment.reference])
        if segment.role == Role.WIDTH:
            flanks = flanks_of(
                field, segment.steer, segment.channel, complex(tops[segment.beam]) if scenario.floating else None
            )
            points, reference = flanks.probes(scenario.spec.limits.max_beamwidth_deg or 0.0), flanks.top
            values = field.magnitude(points, segment.steer, segment.channel)
        pairs = Pairs(points, np.full(len(points), segment.steer), values / reference)
        if isinstance(effort, Effort) and swept.get(number):
            pairs = _swept_peaks(scenario, segment, swept[number], field, reference, effort, nominal)
        found.append(_not_implied(scenario, segment, pairs) if segment.role == Role.UPPER else pairs)
    samples = per_segment([pairs.points for pairs in found], [pairs.beams for pairs in found])
    ratios = [pairs.levels / segment.level for segment, pairs in zip(scenario.segments, found, strict=True)]
    return Evaluation(scenario, fields, references, tops, samples, np.concatenate([np.zeros(0), *ratios]))


def has_margin(scenario: Scenario, role: int) -> bool:
    tolerances = scenario.spec.tolerances
    return tolerances is not None and tolerances.margin_sigmas > 0 and role in (Role.MINIMISE, Role.UPPER)


def _margin(
    scenario: Scenario, segment: MaskSegment, field: Field, nominal: bool
) -> Callable[[Complexes], Floats] | None:
    tolerances = scenario.spec.tolerances
    if nominal or tolerances is None or not has_margin(scenario, segment.role):
        return None
    return partial(error_margin, tolerances, field, channel=segment.channel)


def _peaks(scenario: Scenario, segment: MaskSegment, fields: Fields, effort: Effort | float, nominal: bool) -> Peaks:
    field = fields[segment.frequency]
    margin = _margin(scenario, segment, field, nominal)

    def reshape(points: Complexes, magnitude: Floats) -> Floats:
        return (magnitude if margin is None else magnitude + margin(points)) / segment.slope(points)

    if not isinstance(effort, Effort):
        points = fixed_points(segment, effort)
        return Peaks(points, reshape(points, field.magnitude(points, segment.steer, segment.channel)))
    target = Target(
        field, segment.steer, segment.channel, reshape if margin or segment.sloped else None, segment.role == Role.LOWER
    )
    return find_peaks(target, segment.region, effort)


def _swept_peaks(
    scenario: Scenario,
    segment: MaskSegment,
    regions: tuple[Region, ...],
    field: Field,
    reference: float,
    effort: Effort,
    nominal: bool,
) -> Pairs:
    """The peaks of a segment's bound for all the beams of the sector, over their 0 dB."""
    assert scenario.sector is not None
    mask, own = segment.mask, scenario.own_references
    target = partial(
        SectorTarget,
        field,
        segment.channel,
        scenario.sector,
        own_channel=scenario.channel if own else None,
        from_beam=mask.from_beam or (0.0, math.inf),
        margin=_margin(scenario, segment, field, nominal),
        slope=partial(segment.slope, steers=0j) if segment.sloped else None,
        slopes_with_offset=mask.slope is not None and mask.slope.along == "from_beam",
    )
    pairs = joined_pairs([sector_peaks(target(region), effort) for region in regions])
    if not len(pairs.points):  # The beams see only a sliver of the region, and the segment's own beam is one of them.
        points, values = _peaks(scenario, segment, (field,) * (segment.frequency + 1), effort, nominal)
        return Pairs(points, np.full(len(points), segment.steer), values / reference)
    return pairs if own else pairs._replace(levels=pairs.levels / reference)


def _references(scenario: Scenario, fields: Fields, peaks: list[Peaks]) -> tuple[Floats, Complexes]:
    beams = np.array(scenario.beams)
    points = np.tile(beams, len(fields))
    values = np.concatenate([field.beam_fields(beams, scenario.channel) for field in fields])
    caps = [
        (segment, found) for segment, found in zip(scenario.segments, peaks, strict=True) if segment.role == Role.CAP
    ]
    values[[segment.beam for segment, _ in caps]] = 0
    for segment, found in caps:
        top = found.values.argmax()
        if found.values[top] > values[segment.beam]:
            values[segment.beam], points[segment.beam] = found.values[top], found.points[top]
    return np.maximum(values, _TINY), points


def _not_implied(scenario: Scenario, segment: MaskSegment, peaks: Pairs) -> Pairs:
    """In a shaped region a bound of 0 dB or more holds by definition; as a constraint it would pin the peak."""
    if not scenario.shaped:
        return peaks
    implied = np.zeros(len(peaks.points), bool)
    for cap in scenario.segments:
        if cap.role in (Role.CAP, Role.POINTING) and (cap.beam, cap.channel) == (segment.beam, segment.channel):
            implied |= cap.region.contains(peaks.points)
    return peaks.take(~implied | (segment.level * segment.slope(peaks.points) < 1 - 1e-9))
