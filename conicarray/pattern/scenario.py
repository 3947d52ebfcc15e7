"""A spec's masks, spelt out for every beam and frequency."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from conicarray.model.spec import Mask, Spec, Symmetry
from conicarray.pattern.antenna import Antenna
from conicarray.pattern.region import HalfPlane, Region, mask_regions, wedge
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.errors import InputError

_RIM_BEAMS = 12


class Role(IntEnum):
    MINIMISE = 0
    UPPER = 1
    LOWER = 2
    CAP = 3  # The highest field in the shaped regions, which is their 0 dB.


@dataclass(frozen=True, eq=False)
class Piece:
    """One bound on one part of one mask region, for one beam at one frequency. `level` is a field ratio."""

    index: int
    mask: Mask
    role: Role
    level: float
    region: Region
    steer: complex
    frequency: int
    channel: str
    beam: int
    reference: int

    @property
    def sloped(self) -> bool:
        return self.mask.slope is not None and self.role != Role.CAP

    def slope(self, points: Complexes) -> Floats:
        """The factor on `level` at each point."""
        slope = self.mask.slope
        if slope is None or not self.sloped:
            return np.ones(len(points))
        low, high = getattr(self.mask, slope.along)
        position = {"u": points.real, "v": points.imag, "from_beam": np.abs(points - self.steer)}.get(slope.along)
        position = np.abs(points) if position is None else position
        if slope.db is None:
            nearest = math.sin(math.radians(low)) if slope.along == "theta_deg" else min(abs(low), abs(high))
            return nearest / np.maximum(np.abs(position), nearest / 4)
        if slope.along == "theta_deg":
            position = np.degrees(np.arcsin(np.minimum(position, 1)))
        return 10 ** (
            (slope.db[0] + (slope.db[1] - slope.db[0]) * np.clip((position - low) / (high - low), -1, 2)) / 20
        )


class Scenario:
    """The pieces to search, and the beams that they are measured against.

    Beam b at frequency f is number f·len(beams) + b, here and wherever a `beam` or `reference` is stored.
    `real_weights` and `symmetry` are promises about the design, which let parts of a region be skipped.
    A scan sector adds beams of its own, and `extra_beams` are those found to be worse than them.
    """

    def __init__(
        self,
        spec: Spec,
        antenna: Antenna,
        *,
        planar: bool,
        real_weights: bool = False,
        symmetry: Symmetry | None = None,
        extra_beams: Sequence[complex] = (),
    ):
        self.spec, self.antenna, self.planar, self.extra_beams = spec, antenna, planar, tuple(extra_beams)
        self.real_weights, self.symmetry = real_weights, symmetry
        self.shaped = any(mask.min_db is not None for mask in spec.mask)
        self.channel = "total" if spec.polarization is None else "co"
        self.sector = 0.0 if spec.scan is None else math.sin(math.radians(spec.scan.theta_max_deg))
        self.in_cut = bool(spec.mask) and all(mask.v == (0, 0) for mask in spec.mask)
        listed = [complex(*beam.direction()) for beam in spec.beams]
        self.beams = listed + [beam for beam in [*self._sector_beams(), *extra_beams] if beam not in listed]
        self.pieces = [piece for index in range(len(spec.mask)) for piece in self._mask_pieces(index)]

    def with_beams(self, beams: Sequence[complex]) -> "Scenario":
        return Scenario(
            self.spec,
            self.antenna,
            planar=self.planar,
            real_weights=self.real_weights,
            symmetry=self.symmetry,
            extra_beams=[*self.extra_beams, *beams],
        )

    @cached_property
    def sector_is_exact(self) -> bool:
        """An array factor depends only on the offset from its beam, so a whole sector is one wider region.

        That holds for peaks, not for means; and for a cut only if the beams stay in it.
        """
        masks = self.spec.mask
        alike = (self.in_cut or all(mask.v is None for mask in masks)) and all(map(_follows_beam, masks))
        return self.planar and self.antenna.isotropic and alike and self.spec.synthesis.minimize != "mean_sidelobe"

    @cached_property
    def table(self) -> dict[str, np.ndarray]:
        """Each numeric attribute of the pieces, as an array that samples can index."""
        kinds: dict[str, type] = dict.fromkeys(("index", "role", "frequency", "beam", "reference"), np.int64)
        kinds |= {"level": float, "steer": complex}
        return {name: np.array([getattr(piece, name) for piece in self.pieces], kind) for name, kind in kinds.items()}

    def _sector_beams(self) -> list[complex]:
        if not self.sector:
            return []
        count = 2 if self.in_cut else _RIM_BEAMS
        rim = (cmath.rect(self.sector, math.tau * k / count) for k in range(count))
        return [0j, *(complex(beam.real, round(beam.imag, 15)) for beam in rim)]

    def _mask_pieces(self, index: int) -> list[Piece]:
        whole_sector = bool(self.sector) and self.sector_is_exact
        pieces = []
        for beam, steer in enumerate(self.beams):
            if whole_sector and 0 < abs(steer) <= self.sector + 1e-12:
                continue
            pieces += self.pieces_for(index, steer, beam, self.sector if whole_sector and steer == 0 else 0.0)
        if not pieces:
            raise InputError(f"{self.spec.mask_label(index)}: the region is empty: no visible direction lies in it")
        return pieces

    def pieces_for(self, index: int, steer: complex, beam: int, reach: float = 0.0) -> list[Piece]:
        mask = self.spec.mask[index]
        own_reference = self.shaped or self.spec.synthesis.reference == "each_beam"
        channel = mask.field or self.channel
        regions = mask_regions(mask, steer, self._seams(mask) if steer == 0 else (), reach)
        return [
            Piece(index, mask, role, level, region, steer, f, channel, first + beam, first + beam * own_reference)
            for f, first in enumerate(range(0, len(self.antenna.ratios) * len(self.beams), len(self.beams)))
            for region in regions
            for role, level in _bounds(mask)
        ]

    def _seams(self, mask: Mask) -> list[HalfPlane]:
        if not (self.antenna.point_symmetric and point_symmetric(mask)):
            return []
        symmetry = self.symmetry or Symmetry()
        order = math.lcm(symmetry.rotation, 2 if (self.real_weights and self.planar) or symmetry.mirror == "xy" else 1)
        if self.antenna.circular and mask.u is None and mask.v is None and (order > 2 or symmetry.mirror):
            start = math.pi / 2 if symmetry.mirror == "y" else 0.0
            return wedge(start, start + math.tau / order / (2 if symmetry.mirror else 1))
        return [HalfPlane(-1 + 0j if mask.v == (0, 0) else -1j, 0.0)] if order % 2 == 0 else []


def point_symmetric(mask: Mask) -> bool:
    """For a broadside beam, the region and its level are the same at (u, v) and (−u, −v)."""
    centred = all(span is None or span[0] == -span[1] for span in (mask.u, mask.v))
    return centred and mask.phi_deg is None and (mask.slope is None or mask.slope.along not in ("u", "v"))


def _follows_beam(mask: Mask) -> bool:
    open_center = all(span is None or span[0] == 0 for span in (mask.from_broadside, mask.theta_deg))
    plain_level = mask.slope is None or mask.slope.along == "from_beam"
    return open_center and plain_level and mask.u is None and mask.phi_deg is None and mask.v in (None, (0, 0))


def _bounds(mask: Mask) -> Iterator[tuple[Role, float]]:
    if mask.minimised:
        yield Role.MINIMISE, 10 ** (mask.offset_db / 20)
    if mask.max_db is not None:
        yield Role.UPPER, 10 ** (mask.max_db / 20)
    if mask.min_db is not None:
        yield Role.LOWER, 10 ** (mask.min_db / 20)
        yield Role.CAP, 1.0
