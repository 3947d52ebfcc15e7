"""The spec: one frozen class per table of a spec file. docs/spec.md describes every key."""

import math
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

SPEC_FORMAT = 1
MAX_ELEMENTS = 20_000
MAX_BEAMS = 1_000

# Fields annotated as lengths are in the spec's `length_unit`, or in wavelengths without one.
_LENGTH = {"length": True}
Coordinate = Annotated[float, Meta(ge=-1e9, le=1e9, extra=_LENGTH)]
Length = Annotated[float, Meta(ge=0, le=1e9, extra=_LENGTH)]
Size = Annotated[float, Meta(gt=0, le=1e9, extra=_LENGTH)]
Span = tuple[Annotated[float, Meta(extra=_LENGTH)], Annotated[float, Meta(extra=_LENGTH)]]
Count = Annotated[int, Meta(ge=1, le=MAX_ELEMENTS)]
Index = Annotated[int, Meta(ge=0)]
Positive = Annotated[float, Meta(gt=0, le=1e9)]
Degrees = Annotated[float, Meta(ge=-3600, le=3600)]
Decibels = Annotated[float, Meta(ge=-200, le=200)]
Loss = Annotated[float, Meta(ge=0, le=200)]
Interval = tuple[float, float]


class Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Tables compare by value and cannot be changed."""


class Rings(Table, frozen=True, kw_only=True):
    """Evenly filled concentric rings. A ring's rotation is the azimuth of its first element."""

    counts: tuple[Count, ...]
    radii: tuple[Size, ...]
    rotations_deg: tuple[Degrees, ...] | None = None
    center: bool = True


class Line(Table, frozen=True, kw_only=True):
    """Equally spaced elements along x, centred."""

    count: Count
    spacing: Size


class Grid(Table, frozen=True, kw_only=True):
    """A centred rectangular grid with `shape` elements along x and y."""

    shape: tuple[Count, Count]
    spacing: Size | tuple[Size, Size]


class Array(Table, frozen=True, kw_only=True):
    """The start layout, or the candidates. `elements` names a type per element, or per ring with the centre first."""

    rings: Rings | None = None
    line: Line | None = None
    grid: Grid | None = None
    positions: tuple[tuple[Coordinate, ...], ...] | None = None
    file: str | None = None
    count: Count | None = None
    select: dict[str, str] | None = None
    fit_plane: bool = False
    elements: tuple[str, ...] | None = None


class Zone(Table, frozen=True, kw_only=True):
    """Where an element type's centre may lie: the plane, cut down by each range given."""

    radius: Span = (0.0, math.inf)
    x: Span = (-math.inf, math.inf)
    y: Span = (-math.inf, math.inf)


class Element(Table, frozen=True, kw_only=True):
    """An element type. `pattern` is a function of (theta_deg, phi_deg), or tabulated patterns."""

    name: str | None = None
    model: Literal[
        "isotropic", "cosine", "circular_aperture", "dipole", "custom", "file", "bowtie", "strip", "polygon"
    ] = "isotropic"
    exponent: Annotated[float, Meta(ge=0, le=1000)] | None = None
    radius: Size | None = None
    length: Size | None = None
    wire_radius: Size | None = None
    axis: Literal["x", "y", "z"] | None = None
    width: Size | None = None
    feed_width: Size | None = None
    vertices: tuple[tuple[Coordinate, Coordinate], ...] | None = None
    file: str | tuple[str, ...] | None = None
    phase_reference: Literal["element", "origin"] | None = None
    pattern: Any = None
    cost: Positive = 1.0
    regions: tuple[Zone, ...] = ()


class Layer(Table, frozen=True, kw_only=True):
    """One dielectric layer of a printed array."""

    thickness: Size
    permittivity: Annotated[float, Meta(ge=1, le=1000)]
    loss_tangent: Annotated[float, Meta(ge=0, le=10)] = 0.0


class Coupling(Table, frozen=True, kw_only=True):
    """`solver` is "wire", "printed", or an object with an `embedded_patterns` method."""

    solver: Any
    port_ohms: Positive = 50.0
    ground_height: Size | None = None
    layers: tuple[Layer, ...] = ()
    method: str | None = None


class KeepOut(Table, frozen=True, kw_only=True):
    """A disc (`radius`) or a rectangle (`box`) about `center` that element centres stay out of."""

    center: tuple[Coordinate, Coordinate] = (0.0, 0.0)
    radius: Size | None = None
    box: tuple[Size, Size] | None = None


class Symmetry(Table, frozen=True, kw_only=True):
    """`rotation`-fold symmetry about the origin, and mirror symmetry about the x axis, the y axis or both."""

    rotation: Annotated[int, Meta(ge=1, le=360)] = 1
    mirror: Literal["x", "y", "xy"] | None = None


class Limits(Table, frozen=True, kw_only=True):
    """What every returned design must satisfy."""

    min_spacing: Length | None = None
    max_radius: Size | None = None
    box: tuple[Size, Length] | None = None
    max_scan_loss_db: Loss | None = None
    min_directivity_dbi: Decibels | None = None
    max_taper_loss_db: Loss | None = None
    max_weight_norm: Positive | None = None
    pinned: tuple[Index, ...] = ()
    keep_out: tuple[KeepOut, ...] = ()
    symmetry: Symmetry | None = None


class Beam(Table, frozen=True, kw_only=True):
    """A beam direction: `uv`, or `theta_deg` and `phi_deg`."""

    uv: tuple[float, float] | None = None
    theta_deg: float | None = None
    phi_deg: Degrees | None = None

    def direction(self) -> tuple[float, float]:
        if self.uv is not None:
            return self.uv
        sine, phi = math.sin(math.radians(self.theta_deg or 0.0)), math.radians(self.phi_deg or 0.0)
        return sine * math.cos(phi), sine * math.sin(phi)


class Scan(Table, frozen=True, kw_only=True):
    """Every beam within `theta_max_deg` of broadside."""

    theta_max_deg: Annotated[float, Meta(gt=0, le=90)]


class Slope(Table, frozen=True, kw_only=True):
    """Added to a region's levels along one of its ranges: `db` at the two ends, or the cosecant-squared law."""

    along: Literal["u", "v", "theta_deg", "from_beam", "from_broadside"]
    law: Literal["linear", "cosecant_squared"] = "linear"
    db: tuple[Decibels, Decibels] | None = None


class Mask(Table, frozen=True, kw_only=True):
    """Visible space cut down by each range given, and its level. With no bound, the region is minimised."""

    name: str | None = None
    from_beam: Interval | None = None
    from_broadside: Interval | None = None
    u: Interval | None = None
    v: Interval | None = None
    theta_deg: Interval | None = None
    phi_deg: tuple[Degrees, Degrees] | None = None
    max_db: Decibels | None = None
    min_db: Decibels | None = None
    offset_db: Decibels = 0.0
    slope: Slope | None = None
    field: Literal["total", "co", "cross"] | None = None

    @property
    def minimised(self) -> bool:
        return self.max_db is None and self.min_db is None


class Tolerances(Table, frozen=True, kw_only=True):
    """Standard deviations of independent errors per element. `margin_sigmas` designs against them."""

    amplitude_db: Annotated[float, Meta(ge=0, le=6)] = 0.0
    phase_deg: Annotated[float, Meta(ge=0, le=60)] = 0.0
    position: Length = 0.0
    trials: Annotated[int, Meta(ge=1, le=100_000)] = 200
    margin_sigmas: Annotated[float, Meta(ge=0, le=10)] = 0.0


class Synthesis(Table, frozen=True, kw_only=True):
    """What is optimised, what may change, and how."""

    minimize: Literal["peak_sidelobe", "mean_sidelobe", "inverse_directivity", "elements"] = "peak_sidelobe"
    layout: Literal["fixed", "rings", "free"] = "fixed"
    weights: Literal["uniform", "nonnegative", "real", "complex"] = "complex"
    ring_weights: Literal["per_ring", "per_element"] | None = None
    step: Literal["joint", "alternating"] = "joint"
    vary_counts: bool = False
    reference: Literal["each_beam", "first_beam"] = "each_beam"
    search_s: Annotated[float, Meta(gt=0, le=1e7)] | None = None
    search_rounds: Index | tuple[Index, ...] | None = None
    exact: bool = False
    grid_step: Annotated[float, Meta(ge=1e-5, le=1)] | None = None
    solver: str | None = None
    seed: Index = 0
    time_limit_s: Positive | None = None


class Spec(Table, frozen=True, kw_only=True):
    """A whole synthesis job."""

    format: int = SPEC_FORMAT
    name: str | None = None
    frequency: str | None = None
    length_unit: str | None = None
    frequencies: tuple[str | Positive, ...] = ()
    polarization: Literal["x", "y", "rhcp", "lhcp"] | None = None
    array: Array | None = None
    elements: tuple[Element, ...] = (Element(),)
    coupling: Coupling | None = None
    limits: Limits = Limits()
    beams: tuple[Beam, ...] = (Beam(uv=(0.0, 0.0)),)
    scan: Scan | None = None
    mask: tuple[Mask, ...] = ()
    tolerances: Tolerances | None = None
    synthesis: Synthesis = Synthesis()

    @property
    def element_names(self) -> tuple[str, ...]:
        return tuple(element.name or element.model for element in self.elements)

    def mask_label(self, index: int) -> str:
        name = self.mask[index].name
        return f"mask[{index}]" + (f" ({name})" if name else "")
