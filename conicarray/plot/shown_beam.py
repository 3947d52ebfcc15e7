"""The beam that a picture shows: its levels, its mask, and the points worth marking."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from conicarray.pattern.coverage import covered
from conicarray.pattern.directions import angles_deg, cosines, direction_text, from_angles, projected
from conicarray.pattern.evaluation import Evaluation
from conicarray.pattern.scenario import Role
from conicarray.support.arrays import Bools, Complexes, Floats
from conicarray.synthesis.result import Result

COMPONENTS = {"co": "co-polar", "cross": "cross-polar", "total": "total"}
# Masks that stay this near broadside, in uv, get a closer view too.
_NARROW = 0.35
_MOST_COMPARED, _LONGEST_LABEL = 4, 20


class ShownBeam:
    """`figures` are the beam's in the result, and `number` is its number in the evaluation.

    The levels and the mask are those of one `channel`. By default it is the one that sets the beam's 0 dB.
    """

    def __init__(
        self,
        result: Result,
        figures: dict[str, Any],
        found: Evaluation,
        number: int,
        *,
        worst: bool = False,
        channel: str | None = None,
    ):
        scenario = found.scenario
        self._result, self.figures, self.in_cut = result, figures, scenario.in_cut
        self.channel = channel or scenario.channel
        self.field, self.steer = found.aimed(number)
        self.found, self._number, self._worst = found, number, worst
        self._all_segments = [each for each in scenario.segments if each.role <= Role.LOWER and each.beam == number]
        self.segments = [segment for segment in self._all_segments if segment.channel == self.channel]
        self._reference = float(found.references[scenario.reference_of(number)])

    def in_channel(self, channel: str) -> "ShownBeam":
        return ShownBeam(self._result, self.figures, self.found, self._number, worst=self._worst, channel=channel)

    @cached_property
    def other_components(self) -> list["ShownBeam"]:
        """This beam in each other channel that a mask of the spec is on."""
        scenario = self.found.scenario
        masked = {mask.field or scenario.channel for mask in scenario.masks} - {self.channel}
        return [self.in_channel(channel) for channel in COMPONENTS if channel in masked]

    @property
    def component(self) -> str:
        """The channel in words; empty without a polarisation, when there is only one."""
        return "" if self.found.scenario.spec.polarization is None else COMPONENTS[self.channel]

    @property
    def is_main_component(self) -> bool:
        """The result's lobes and beamwidths are those of this one."""
        return self.channel == self.found.scenario.channel

    @property
    def in_v_cut(self) -> bool:
        """Every mask lies in u = 0, as every mask lies in v = 0 if `in_cut`."""
        masks = self.found.scenario.masks
        return bool(masks) and not self.in_cut and all(mask.u == (0, 0) for mask in masks)

    @property
    def level_unit(self) -> str:
        """A beam's own figures count from its own 0 dB, so a picture must say where its levels do not."""
        return "dB" if self.found.scenario.reference_of(self._number) == self._number else "dB from the first beam"

    @property
    def label(self) -> str:
        """The user's name for the beam, as one short line; empty if it has none."""
        return short_name(self.figures.get("name"))

    @property
    def title(self) -> str:
        """What tells it from the other listed beams."""
        return self.label or f"beam {self._number % len(self.found.scenario.beams) + 1}"

    @cached_property
    def others(self) -> list["ShownBeam"]:
        """The other beams at this frequency, if they are few and have patterns of their own."""
        found, count = self.found, len(self.found.scenario.beams)
        if (found.design.weights.ndim == 1 and not found.scenario.differences.any()) or count > _MOST_COMPARED:
            return []
        first, result = self._number - self._number % count, self._result
        numbers = (number for number in range(first, first + count) if number != self._number)
        return [ShownBeam(result, result.beams[number], found, number, channel=self.channel) for number in numbers]

    @property
    def difference_axis(self) -> complex:
        """1 or j for a difference along u or v, and otherwise 0."""
        axes = self.found.scenario.antenna.steering.axes
        return complex(axes[self._number % len(axes)])

    @property
    def along_v(self) -> bool:
        """Whether its telling cut is along v, as for a difference beam whose null lies along u."""
        return bool(self.difference_axis.imag)

    @property
    def brief_name(self) -> str:
        """What tells it from the beams of this result and of others, as one short line; it may be empty."""
        result = self._result
        parts = [short_name(result.name)]
        if self._worst and ("scan" in result.spec or len(result.beams) > 1):
            parts.append("worst beam")
        elif len(result.excitations) > 1:
            parts.append(self.label or f"beam={self._number}")
        return ", ".join(filter(None, [*parts, self._frequency, self.component]))

    @property
    def _frequency(self) -> str:
        """Empty if the design frequency is the only one."""
        ratio = self.figures["frequency_ratio"]
        return f"{ratio:.4g} f0" * (ratio != 1 or len(self.found.fields) > 1)

    @cached_property
    def peaks(self) -> Complexes:
        """The directions of the beam and of its highest lobes, as far as they are known."""
        known = [self.steer, self.found.reference_points[self._number], *self.marks.values()]
        return np.append(known, self.found.samples.points[self._own_samples])

    @cached_property
    def _own_samples(self) -> Bools:
        numbers = [number for number, segment in enumerate(self.found.scenario.segments) if segment in self.segments]
        return np.isin(self.found.samples.segments, numbers)

    @property
    def name(self) -> str:
        figures, result = self.figures, self._result
        name = f'Beam "{self.label}"' if self.label else "Beam"
        name += f" to {direction_text(figures['theta_deg'], figures['phi_deg'])}"
        name += f" at {self._frequency}" * bool(self._frequency)
        among = "the sector" if "scan" in result.spec else str(len(result.beams))
        return f"{name}, the worst of {among}" if self._worst and among != "1" else name

    @cached_property
    def marks(self) -> dict[str, complex]:
        """The highest sidelobe, and the peak where it is not in the beam's direction, by their labels.

        Those are lobes of the main component. Any other has the point where it does worst against its mask.
        """
        if not self.is_main_component:
            return self._worst_point()
        figures, marks = self.figures, {}
        if (figures.get("pointing_loss_db") or 0) > 0.1:
            angles = figures["peak_theta_deg"], figures["peak_phi_deg"]
            marks[f"peak, {direction_text(*angles)}"] = _point(*angles)
        if (lobe := figures.get("highest_lobe")) is not None:
            kind, angles = (
                "grating" if lobe == figures["grating_lobe"] else "highest",
                (lobe["theta_deg"], lobe["phi_deg"]),
            )
            marks[f"{kind} lobe, {direction_text(*angles)}"] = _point(*angles)
        return marks

    def _worst_point(self) -> dict[str, complex]:
        if not self._own_samples.any():
            return {}
        found, own = self.found, self._own_samples
        roles, excess = found.roles[own], _db(found.ratios[own])
        excess -= (roles == Role.MINIMISE) * (self._result.peak_sidelobe_db or 0.0)
        point = found.samples.points[own][[np.where(roles == Role.LOWER, -excess, excess).argmax()]]
        theta_deg, phi_deg = angles_deg(point, cosines(point))
        return {f"worst point of the mask, {direction_text(theta_deg.item(), phi_deg.item() % 360)}": point.item()}

    @cached_property
    def narrow_reach(self) -> float | None:
        """How far the masks and the beam reach from broadside, if that is only a little way."""
        farthest = max((float(np.abs(each.region.corners).max()) for each in self._all_segments), default=1.0)
        reach = 1.15 * max(farthest, abs(self.steer), 1e-3)
        return reach if reach < _NARROW and not self.field.spherical else None

    @cached_property
    def floor_db(self) -> float:
        """Below the bounds, and below the general run of the sidelobes."""
        turns = np.arange(400)
        levels = self.levels_db(np.sqrt((turns + 0.5) / len(turns)) * np.exp(2.39996j * turns))
        floors = [float(np.nanmedian(levels)) - 5] if np.isfinite(levels).any() else []
        floors += [segment.mask.max_db - 12 for segment in self.segments if segment.mask.max_db is not None]
        floors += [level - 12 for level in [self.figures["own_peak_sidelobe_db"]] if level is not None]
        return max(10 * math.floor(min(*floors, -30, 0) / 10), -200)

    def levels_db(self, points: Complexes) -> Floats:
        """NaN where the field is not known."""
        levels, known = (
            np.full(points.shape, np.nan),
            (np.abs(projected(points)) <= 1 + 1e-12) & covered(self.field.radiators, points),
        )
        levels[known] = _db(self.field.magnitude(points[known], self.steer, self.channel) / self._reference)
        return levels

    def map_db(self, u: Floats, v: Floats | None = None) -> Floats:
        """Shaped (len(u), len(v)). By default, `v` is the same as `u`."""
        v = u if v is None else v
        points = u[:, None] + 1j * v
        levels = _db(self.field.magnitude_on_grid(u, v, self.steer, self.channel) / self._reference)
        return np.where((np.abs(points) <= 1) & covered(self.field.radiators, points), levels, np.nan)

    def bound_db(self, role: Role, points: Complexes) -> Floats:
        """The tightest of the beam's bounds of one kind; for minimised regions, the level that was reached."""
        bound, tighter = np.full(len(points), np.nan), np.fmax if role == Role.LOWER else np.fmin
        reached = (self._result.peak_sidelobe_db or 0.0) if role == Role.MINIMISE else 0.0
        for segment in (segment for segment in self.segments if segment.role == role):
            level = _db(segment.level * segment.slope(points)) + reached
            bound = tighter(bound, np.where(segment.region.contains(points), level, np.nan))
        return bound


def short_name(name: str | None) -> str:
    name = "".join(letter if letter.isprintable() else " " for letter in name or "")
    return name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"


def _point(theta_deg: float, phi_deg: float) -> complex:
    return complex(from_angles(theta_deg, phi_deg))


def _db(ratios: Floats) -> Floats:
    return 20 * np.log10(np.maximum(ratios, 1e-15))
