"""The wire solver's settings, their limits, and its choice of discretisation."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from numbers import Real

from conicarray.coupling.wire.basis import MacroBasis
from conicarray.coupling.wire.currents import embedded_currents
from conicarray.coupling.wire.geometry import MAX_COORDINATE, VERTICAL, Placement, checked_clearance, checked_positions
from conicarray.coupling.wire.mesh import Mesh
from conicarray.coupling.wire.patterns import WirePatterns
from conicarray.support.arrays import Floats
from conicarray.support.errors import InputError, suggestion

_AXES = ("x", "y", "z")
_LENGTHS = (0.01, 3.0)
_RADII = (1e-9, 0.01)
_LEAST_SLENDERNESS = 40
_MAX_UNKNOWNS = 10_000
# Thin-wire models drift with the mesh and the feed gap. These agree best with NEC-2 at its customary 21 segments.
_USUAL_SEGMENTS = 28
_SEGMENTS_PER_WAVELENGTH = 24
_FEED_GAP = 1 / 21
# Nearer than this many wire lengths, a neighbour's field is too uneven for the usual number of shapes.
_CLOSE = 0.2
_TOO_CLOSE_FOR_SHAPES = 0.06

_tabulated_basis = lru_cache(maxsize=32)(MacroBasis)


@dataclass(frozen=True)
class WireSolver:
    """A `CouplingSolver` for identical, parallel, centre-fed dipoles of perfectly conducting wire.

    Lengths are in wavelengths at the design frequency. `axis` is "x", "y" or "z". Each port is loaded with
    `port_ohms`. With `ground_height`, a perfect ground plane lies that far below z = 0. `macro_basis=False`
    solves for the current on every segment, which is much slower and serves as a check.
    """

    length: float
    wire_radius: float
    axis: str = "y"
    port_ohms: float = 50.0
    ground_height: float | None = None
    _: KW_ONLY
    macro_basis: bool = True

    def __post_init__(self) -> None:
        _require_between("length", self.length, *_LENGTHS, " wavelengths")
        _require_between("wire_radius", self.wire_radius, *_RADII, " wavelengths for a thin wire")
        _require_between("port_ohms", self.port_ohms, 1e-3, 1e6)
        if self.ground_height is not None:
            _require_between("ground_height", self.ground_height, 0, MAX_COORDINATE, " wavelengths")
        if self.axis not in _AXES:
            raise InputError(f"unknown dipole axis {self.axis!r}: {suggestion(str(self.axis), _AXES)}")
        if self.wire_radius > self.length / _LEAST_SLENDERNESS:
            raise InputError(
                f"wire_radius {self.wire_radius:g} is too thick for a thin-wire model: "
                f"it can be at most length/{_LEAST_SLENDERNESS} = {self.length / _LEAST_SLENDERNESS:.4g}"
            )

    def embedded_patterns(self, positions: Floats, frequency_ratio: float = 1.0) -> WirePatterns:
        """Analyse dipoles centred on the (N, 3) `positions`, at `frequency_ratio` times the design frequency."""
        mesh = self._mesh(frequency_ratio)
        centres = checked_positions(positions)
        centres[:, VERTICAL] += self.ground_height or 0.0
        placement = Placement(centres, _AXES.index(self.axis), self.ground_height is not None)
        clearance = checked_clearance(placement, self.length, self.wire_radius)
        basis = _tabulated_basis(mesh, self._shape_count(mesh, clearance))
        if len(centres) * basis.count > _MAX_UNKNOWNS:
            raise InputError(
                f"{len(centres)} dipoles with {basis.count} current shapes each exceed the wire solver's "
                f"{_MAX_UNKNOWNS} unknowns: use fewer, shorter or more widely spaced dipoles"
            )
        placement = placement.scaled(frequency_ratio)
        currents = embedded_currents(basis, placement, self.port_ohms)
        return WirePatterns(basis, placement, currents, self.port_ohms, mesh.length)

    def _mesh(self, frequency_ratio: float) -> Mesh:
        _require_between("frequency_ratio", frequency_ratio, 1e-3, 1e3)
        length, radius = float(self.length * frequency_ratio), float(self.wire_radius * frequency_ratio)
        where = f"at {frequency_ratio:g} times the design frequency,"
        _require_between(f"{where} the dipoles' length", length, *_LENGTHS, " wavelengths")
        _require_between(f"{where} wire_radius", radius, 0, _RADII[1], " wavelengths for a thin wire")
        # The current that charges a flat end is that of a wire longer by half its radius.
        return Mesh(length + radius, radius, _segment_count(length, radius), feed_gap=_FEED_GAP * length)

    def _shape_count(self, mesh: Mesh, clearance: float) -> int:
        if not self.macro_basis or clearance < _TOO_CLOSE_FOR_SHAPES * self.length:
            return mesh.segments - 1
        usual = max(4, 2 + math.ceil(3.5 * mesh.length))
        return 2 * usual if clearance < _CLOSE * self.length else usual


def _segment_count(length: float, radius: float) -> int:
    """An even number, so that a node lies on the feed. Thick wires get fewer: a segment must be several radii long."""
    wanted = max(_USUAL_SEGMENTS, _SEGMENTS_PER_WAVELENGTH * length)
    return 2 * round(min(wanted, 2.2 * math.sqrt(length / radius)) / 2)


def _require_between(name: str, value: float, low: float, high: float, unit: str = "") -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}{unit}, not {value!r}")
