"""What a synthesis or an analysis returns. docs/outputs.md describes every field."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from conicarray.model.design import Design
from conicarray.model.spec import Spec
from conicarray.model.units import units_per_wavelength
from conicarray.pattern.directions import BELOW
from conicarray.pattern.steering import Steering
from conicarray.support.arrays import Complexes, Floats, Ints

RESULT_FORMAT = 1
WAVELENGTHS = "wavelengths"
# The statuses of a design that meets its spec.
SUCCESSES = ("optimal", "converged", "analyzed")


_BESIDE_JSON = (
    "positions",
    "weights",
    "element_names",
    "excitations",
    "subarrays",
    "normals",
    "s_matrices",
    "_resolved_spec",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The fields of result.json, as the same plain data, and the design of elements.csv as arrays.

    `positions` is (N, 3), in wavelengths. `weights` are the first beam's without its steering, and `excitations` is
    (beams, N) with it, at the design frequency; each row has a largest magnitude of 1. `subarrays` numbers each
    element's from 0. `s_matrices` is (frequencies, N, N) where a coupling solver gives it. `normals` is (N, 3)
    for a conformal array. `display_unit` is that of plots and of `positions_in_unit`.
    """

    format: int = field(default=RESULT_FORMAT, repr=False)
    name: str | None
    status: str
    message: str
    element_count: int
    peak_sidelobe_db: float | None
    mean_sidelobe_db: float | None
    highest_lobe_db: float | None = None
    mask_margin_db: float | None
    directivity_dbi: float | None
    scan_loss_db: float
    eirp_loss_db: float | None = None
    taper_loss_db: float
    min_spacing: float | None
    radius: float
    display_unit: str = field(default=None, repr=False)  # type: ignore[assignment]
    counts: dict[str, int]
    cost: float
    lower_bound: float | None = None
    weight_bound: float | None = field(default=None, repr=False)
    violations: dict[str, float] = field(repr=False)
    relaxations: dict[str, float | None] | None = field(default=None, repr=False)
    notes: list[str] = field(repr=False)
    rings: dict[str, Any] | None = field(repr=False)
    feed: dict[str, Any] | None = field(default=None, repr=False)
    beams: list[dict[str, Any]] = field(repr=False)
    worst_beam: dict[str, Any] | None = field(default=None, repr=False)
    highest_lobe_beam: dict[str, Any] | None = field(default=None, repr=False)
    masks: list[dict[str, Any]] = field(repr=False)
    tolerances: dict[str, Any] | None = field(repr=False)
    solver: str | None
    solver_calls: dict[str, int] = field(repr=False)
    search_rounds: int | list[int] | None = field(repr=False)
    timings: dict[str, float] = field(repr=False)
    history: list[dict[str, Any]] = field(repr=False)
    version: str = field(repr=False)
    spec: dict[str, Any] = field(repr=False)

    positions: Floats = field(repr=False)
    weights: Complexes = field(repr=False)
    element_names: tuple[str, ...] = field(repr=False)
    excitations: Complexes = field(default=None, repr=False)  # type: ignore[arg-type]
    subarrays: Ints | None = field(default=None, repr=False)
    s_matrices: Complexes | None = field(default=None, repr=False)
    normals: Floats | None = field(default=None, repr=False)
    # In wavelengths and with its Python objects, which `spec` only names. None once the result has been in a file.
    _resolved_spec: Spec | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        """Where no excitations are given, they are the weights, steered by elements or by subarrays."""
        if self.display_unit is None:
            object.__setattr__(self, "display_unit", (self.spec.get("length_unit") or WAVELENGTHS).strip().lower())
        if self.excitations is None:
            beams, kinds = listed_directions(self.beams, self.spec), np.zeros(len(self.weights), np.int64)
            design = Design(self.positions, self.weights, kinds, subarrays=self.subarrays)
            object.__setattr__(self, "excitations", Steering(beams, 0 * beams).excitations(design))

    @property
    def ok(self) -> bool:
        """The design meets its spec, and the run was not cut short."""
        return self.status in SUCCESSES

    @property
    def positions_in_unit(self) -> Floats:
        """`positions`, shaped (N, 3), in `display_unit`."""
        return self.positions * wavelength_in_unit(self)

    def to_dict(self) -> dict[str, Any]:
        """The content of result.json."""
        return {key: getattr(self, key) for key in JSON_KEYS}

    def _repr_html_(self) -> str:
        """What a notebook shows. Notebooks ask the object itself, so this one import goes up the layers."""
        from conicarray.api.notebook import result_html

        return result_html(self)


def wavelength_in_unit(result: Result) -> float:
    """The design wavelength, in the result's `display_unit`."""
    unit = None if result.display_unit == WAVELENGTHS else result.display_unit
    return units_per_wavelength(result.spec.get("frequency"), unit, result.spec.get("wave_speed"))


def listed_directions(beams: list[dict[str, Any]], spec: dict[str, Any]) -> Complexes:
    """Each listed beam's direction, from a result's fields of these names."""
    listed = beams[: len(beams) // max(len(spec.get("frequencies", ())), 1)]
    return np.array([reported_direction(beam) for beam in listed])


def reported_direction(beam: dict[str, Any]) -> complex:
    return complex(*beam["uv"]) + BELOW * (beam["theta_deg"] > 90)


JSON_KEYS = tuple(entry.name for entry in fields(Result) if entry.name not in _BESIDE_JSON)
