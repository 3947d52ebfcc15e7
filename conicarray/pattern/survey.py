"""The true state of a design against a scenario: its peaks, its references and the limits it exceeds."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from conicarray.model.design import Design
from conicarray.pattern.antenna import Fields
from conicarray.pattern.energy import radiated_rms, sidelobe_energies
from conicarray.pattern.field import Field
from conicarray.pattern.peaks import DESCENT, Effort, Peaks, Target, find_peaks
from conicarray.pattern.samples import Samples, per_piece, uniform_points
from conicarray.pattern.scenario import Piece, Role, Scenario
from conicarray.pattern.tolerances import error_margin
from conicarray.support.arrays import Complexes, Floats

# A hard limit counts as met within a thousandth of a dB.
MET = 10 ** (0.001 / 20)
_TINY = 1e-150


def decibels(ratio: float) -> float:
    return 20 * math.log10(max(ratio, 1e-15))


@dataclass(frozen=True, eq=False)
class Survey:
    """`references` is each beam's 0 dB field, found at `reference_points`.

    `ratios` is the field at each sample over its reference and its piece's level: 1 is on a hard bound.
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
        return self.scenario.table["role"][self.samples.pieces]

    @cached_property
    def peak(self) -> float | None:
        """The highest minimised region after its offset, as a field ratio."""
        minimised = self.ratios[self.roles == Role.MINIMISE]
        return max(float(minimised.max()), 1e-15) if len(minimised) else None

    @cached_property
    def means(self) -> dict[int, float]:
        """Per beam, the rms field over the minimised regions."""
        energies = sidelobe_energies(self.scenario, self.fields)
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

    @cached_property
    def mask_excesses(self) -> dict[str, float]:
        spec, found = self.scenario.spec, {}
        masks = self.scenario.table["index"][self.samples.pieces]
        for index, mask in enumerate(spec.mask):
            if mask.max_db is not None:
                ratios = self.ratios[(masks == index) & (self.roles == Role.UPPER)]
                found[f"{spec.mask_label(index)} max_db"] = float(ratios.max(initial=0))
            if mask.min_db is not None:
                ratios = self.ratios[(masks == index) & (self.roles == Role.LOWER)]
                found[f"{spec.mask_label(index)} min_db"] = 1 / max(float(ratios.min(initial=np.inf)), 1e-15)
        return found

    @property
    def mask_met(self) -> bool:
        return max(self.mask_excesses.values(), default=0.0) <= MET

    @cached_property
    def excesses(self) -> dict[str, float]:
        """For each hard bound on the pattern or the weights, the field ratio by which it is exceeded."""
        limits, found = self.scenario.spec.limits, dict(self.mask_excesses)
        if limits.max_scan_loss_db is not None:
            found["limits.max_scan_loss_db"] = self.scan_loss / 10 ** (limits.max_scan_loss_db / 20)
        if limits.min_directivity_dbi is not None:
            found["limits.min_directivity_dbi"] = float(self.radiated.max()) * 10 ** (limits.min_directivity_dbi / 20)
        if limits.max_taper_loss_db is not None:
            found["limits.max_taper_loss_db"] = self.taper / 10 ** (limits.max_taper_loss_db / 20)
        if limits.max_weight_norm is not None:
            found["limits.max_weight_norm"] = self.taper / math.sqrt(len(self.design)) / limits.max_weight_norm
        return found

    @cached_property
    def excess(self) -> float:
        """The worst of `excesses`, with a lower bound counted by its shortfall, which stays finite at a null."""
        return max((2 - 1 / r if key.endswith("min_db") else r for key, r in self.excesses.items()), default=0.0)

    @property
    def met(self) -> bool:
        return self.excess <= MET


def survey(scenario: Scenario, fields: Fields, effort: Effort | float = DESCENT, *, nominal: bool = False) -> Survey:
    """Search every piece. A number for `effort` is the step of a uniform grid to look at instead.

    `nominal` leaves out the margin against tolerances.
    """
    peaks = [piece_peaks(scenario, piece, fields[piece.frequency], effort, nominal) for piece in scenario.pieces]
    references, points = _references(scenario, fields, peaks)
    ratios = []
    for number, piece in enumerate(scenario.pieces):
        if scenario.shaped and piece.role == Role.UPPER:
            peaks[number] = _not_implied(scenario, piece, peaks[number])
        ratios.append(peaks[number].values / (piece.level * references[piece.reference]))
    samples = per_piece([found.points for found in peaks])
    return Survey(scenario, fields, references, points, samples, np.concatenate([np.zeros(0), *ratios]))


def piece_peaks(scenario: Scenario, piece: Piece, field: Field, effort: Effort | float, nominal: bool) -> Peaks:
    tolerances = scenario.spec.tolerances
    guarded = not nominal and has_margin(scenario, piece.role)

    def reshape(points: Complexes, magnitude: Floats) -> Floats:
        if guarded and tolerances is not None:
            magnitude = magnitude + error_margin(tolerances, field, points, piece.channel)
        return magnitude / piece.slope(points)

    if not isinstance(effort, Effort):
        points = uniform_points(piece.region, effort)
        return Peaks(points, reshape(points, field.magnitude(points, piece.steer, piece.channel)))
    target = Target(
        field, piece.steer, piece.channel, reshape if guarded or piece.sloped else None, piece.role == Role.LOWER
    )
    return find_peaks(target, piece.region, effort)


def has_margin(scenario: Scenario, role: int) -> bool:
    tolerances = scenario.spec.tolerances
    return tolerances is not None and tolerances.margin_sigmas > 0 and role in (Role.MINIMISE, Role.UPPER)


def _references(scenario: Scenario, fields: Fields, peaks: list[Peaks]) -> tuple[Floats, Complexes]:
    beams = np.array(scenario.beams)
    points = np.tile(beams, len(fields))
    values = np.concatenate([np.linalg.norm(field.values(beams, beams, scenario.channel), axis=0) for field in fields])
    caps = [(piece, found) for piece, found in zip(scenario.pieces, peaks, strict=True) if piece.role == Role.CAP]
    values[[piece.beam for piece, _ in caps]] = 0
    for piece, found in caps:
        top = found.values.argmax()
        if found.values[top] > values[piece.beam]:
            values[piece.beam], points[piece.beam] = found.values[top], found.points[top]
    return np.maximum(values, _TINY), points


def _not_implied(scenario: Scenario, piece: Piece, peaks: Peaks) -> Peaks:
    """In a shaped region a bound of 0 dB or more holds by definition; as a constraint it would pin the peak."""
    implied = np.zeros(len(peaks.points), bool)
    for cap in scenario.pieces:
        if cap.role == Role.CAP and (cap.beam, cap.channel) == (piece.beam, piece.channel):
            implied |= cap.region.contains(peaks.points)
    kept = ~implied | (piece.level * piece.slope(peaks.points) < 1 - 1e-9)
    return Peaks(peaks.points[kept], peaks.values[kept])
