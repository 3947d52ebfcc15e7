"""The coupling solver for printed arrays: checks a layout, and prepares the element once for each frequency."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from conicarray.coupling.printed.cache import cached
from conicarray.coupling.printed.coverage import MIN_CLEARANCE, Coverage, coverage_for
from conicarray.coupling.printed.macro import MacroModel
from conicarray.coupling.printed.mesh import Mesh, triangulate
from conicarray.coupling.printed.moments import MomentModel
from conicarray.coupling.printed.outline import Outline
from conicarray.coupling.printed.patterns import ArrayModel, PrintedPatterns
from conicarray.coupling.printed.sources import GridSources
from conicarray.coupling.printed.stack import Layer, Stack
from conicarray.coupling.printed.tabulation import interpolate, tabulate
from conicarray.support.arrays import Floats
from conicarray.support.errors import InputError, suggestion

METHODS = ("polar", "contour_fft", "macro", "reference")
MAX_UNKNOWNS = 10_000  # The dense matrix then takes 1.6 GB.
MAX_ELEMENT_SIZE = 1.5  # In wavelengths of the mean medium around the metal.
MIN_ELEMENT_SIZE = 0.05

_MODELS_KEPT = 32


class PrintedSolver:
    """Embedded patterns of identical flat elements on a grounded stack. Lengths are in design wavelengths.

    `layers` go from the ground up. `method` is one of `METHODS`. `mesh_density` divides the size of the triangles.
    """

    def __init__(
        self,
        outline: Outline,
        layers: Iterable[Layer],
        port_ohms: float = 50.0,
        method: str | None = None,
        mesh_density: float = 1.0,
    ) -> None:
        self.outline = outline
        self.stack = Stack(tuple(layers))
        self.port_ohms = float(port_ohms)
        self.method = METHODS[0] if method is None else str(method).lower()
        self.mesh_density = float(mesh_density)
        if self.method not in METHODS:
            raise InputError(f"method: {method!r} is unknown; {suggestion(str(method), METHODS)}")
        if not 0 < self.port_ohms < math.inf:
            raise InputError(f"port_ohms: must be positive and finite, not {port_ohms}")
        if not 0.25 <= self.mesh_density <= 8:
            raise InputError(f"mesh_density: must be from 0.25 to 8, not {mesh_density}")
        # Threads may race to fill an entry. They compute the same thing, so no lock is needed and the solver pickles.
        self._prepared: dict[tuple[float, Coverage], ArrayModel] = {}

    @property
    def footprint(self) -> tuple[float, float]:
        """The element's width along x and height along y. Two footprints must be `clearance` apart along x or y."""
        return self.outline.footprint

    @property
    def clearance(self) -> float:
        """The least gap between footprints."""
        return MIN_CLEARANCE

    def embedded_patterns(self, positions: Floats, frequency_ratio: float = 1.0) -> PrintedPatterns:
        """Analyse the layout whose ports are at `positions`, (N, 2) or (N, 3), all at one height."""
        if not 0 < frequency_ratio < math.inf:
            raise InputError(f"frequency_ratio: must be positive and finite, not {frequency_ratio}")
        places = _in_plane(positions)
        coverage = coverage_for(places, self.footprint, frequency_ratio, self.method)
        if self.method == "reference":  # It has no macro functions, so one model serves every clearance.
            coverage = Coverage(0.0, coverage.reach, 0.0)
        model = self._model(float(frequency_ratio), coverage)
        if len(places) * len(model.port) > MAX_UNKNOWNS:
            raise InputError(
                f"{len(places)} printed elements of {len(model.port)} unknowns each pass the limit of "
                f"{MAX_UNKNOWNS} unknowns: method {self.method!r} takes up to {MAX_UNKNOWNS // len(model.port)}"
            )
        return model.solve(2 * np.pi * frequency_ratio * places)

    def _model(self, ratio: float, coverage: Coverage) -> ArrayModel:
        model = self._prepared.get((ratio, coverage))
        if model is None:
            model = self._prepare(ratio, coverage)
            self._prepared = dict([*self._prepared.items(), ((ratio, coverage), model)][-_MODELS_KEPT:])
        return model

    def _prepare(self, ratio: float, coverage: Coverage) -> ArrayModel:
        stack, ohms = self.stack.at(ratio), self.port_ohms
        mesh = self._mesh(ratio)
        if self.method == "reference":
            full = MomentModel(mesh, stack, ohms, coverage.reach)
            return ArrayModel(stack, full.sources, full.port, ohms, full.loaded, full.mutual)

        def reduced() -> MacroModel:
            return MacroModel(MomentModel(mesh, stack, ohms, coverage.reach), coverage.clearance, coverage.tolerance)

        if self.method == "macro":
            macro = reduced()
            return ArrayModel(stack, macro.distant_sources, macro.port, ohms, macro.loaded, macro.mutual)
        element = (self.outline.vertices.tolist(), self.outline.axis, self.mesh_density)
        description = repr((element, ratio, coverage, stack, ohms, self.method))
        tables = cached(description, lambda: tabulate(reduced(), self.method))
        sources = GridSources.of(tables["source_x"], tables["source_y"], tables["source_weights"])
        return ArrayModel(stack, sources, tables["port"], ohms, tables["loaded"], partial(interpolate, tables))

    def _mesh(self, ratio: float) -> Mesh:
        """In wavelengths at the frequency analysed."""
        wavelength = 1 / (ratio * math.sqrt(self.stack.mean_permittivity.real))
        size = max(self.footprint)
        if not MIN_ELEMENT_SIZE <= size / wavelength <= MAX_ELEMENT_SIZE:
            raise InputError(
                f"the printed element spans {size / wavelength:.3g} wavelengths on its substrate at {ratio:g} times "
                f"the design frequency; the solver handles {MIN_ELEMENT_SIZE} to {MAX_ELEMENT_SIZE}"
            )
        return triangulate(self.outline, min(size / 5.5, wavelength / 9) / self.mesh_density).scaled(ratio)


def _in_plane(positions: Floats) -> Floats:
    places = np.asarray(positions, dtype=float)
    if places.ndim != 2 or places.shape[1] not in (2, 3) or not len(places) or not np.isfinite(places).all():
        raise InputError("positions: expected finite numbers shaped (N, 2) or (N, 3), with at least one element")
    if len(places) > MAX_UNKNOWNS // 4:
        raise InputError(f"{len(places)} printed elements pass the limit of {MAX_UNKNOWNS} unknowns")
    if places.shape[1] == 3 and np.ptp(places[:, 2]) > 1e-9:
        raise InputError("positions: printed elements lie on one substrate, so their heights z must be equal")
    return places[:, :2]
