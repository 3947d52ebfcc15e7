"""The coupling solver for printed arrays: checks a layout, and prepares the elements once for each frequency."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from conicarray.coupling.checks import checked_positions, require_between, types_in_use
from conicarray.coupling.patterns import ArrayPatterns
from conicarray.coupling.printed.cache import cached
from conicarray.coupling.printed.coverage import MIN_CLEARANCE, TableRange, coverage_for
from conicarray.coupling.printed.macro import MacroModel
from conicarray.coupling.printed.mesh import TriangleMesh, triangulate
from conicarray.coupling.printed.moments import MomentModel
from conicarray.coupling.printed.outline import Outline
from conicarray.coupling.printed.patterns import ArrayModel
from conicarray.coupling.printed.sources import GridSources
from conicarray.coupling.printed.stack import Layer, Stack
from conicarray.coupling.printed.tabulation import interpolate, section, tabulate
from conicarray.coupling.system import MAX_UNKNOWNS
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.errors import InputError, naming, suggestion

METHODS = ("polar", "contour_fft", "macro", "reference")
MAX_ELEMENT_SIZE = 1.5  # In wavelengths of the mean medium around the metal.
MIN_ELEMENT_SIZE = 0.05

_MODELS_KEPT = 32


class PrintedSolver:
    """Embedded patterns of flat elements on a grounded stack. Lengths are in design wavelengths.

    `outline` may be a sequence, with an entry for each element type. `layers` go from the ground up. `method` is one
    of `METHODS`. `mesh_density` divides the size of the triangles.
    """

    def __init__(
        self,
        outline: Outline | Sequence[Outline],
        layers: Iterable[Layer],
        port_ohms: float = 50.0,
        method: str | None = None,
        mesh_density: float = 1.0,
    ) -> None:
        self.outline = outline
        self.outlines = (outline,) if isinstance(outline, Outline) else tuple(outline)
        self.stack = Stack(tuple(layers))
        self.port_ohms = float(port_ohms)
        self.method = METHODS[0] if method is None else str(method).lower()
        self.mesh_density = float(mesh_density)
        if self.method not in METHODS:
            raise InputError(f"method: {method!r} is unknown; {suggestion(str(method), METHODS)}")
        if self.method == "contour_fft" and len(self.outlines) > 1:
            raise InputError('method: "contour_fft" tabulates an element only against its own copies; use "polar"')
        if not 0 < self.port_ohms < math.inf:
            raise InputError(f"port_ohms: must be positive and finite, not {port_ohms}")
        require_between("mesh_density", self.mesh_density, 0.25, 8)
        # Threads may race to fill an entry. They compute the same thing, so no lock is needed and the solver pickles.
        self._prepared: dict[tuple[tuple[int, ...], float, TableRange], ArrayModel] = {}

    @property
    def footprint(self) -> tuple[float, float]:
        """The greatest width along x and height along y. Two footprints must be `clearance` apart along x or y."""
        width, height = np.max([outline.footprint for outline in self.outlines], axis=0)
        return float(width), float(height)

    @property
    def clearance(self) -> float:
        """The least gap between footprints."""
        return MIN_CLEARANCE

    def embedded_patterns(
        self, positions: Floats, frequency_ratio: float = 1.0, kinds: Ints | None = None
    ) -> ArrayPatterns:
        """Analyse elements of types `kinds` whose ports are at `positions`, (N, 2) or (N, 3), all at one height."""
        require_between("frequency_ratio", float(frequency_ratio), 1e-3, 1e3)
        places, heights = np.hsplit(checked_positions(positions, MAX_UNKNOWNS // 4, (2, 3)), [2])
        if heights.size and np.ptp(heights) > 1e-9:
            raise InputError("positions: printed elements lie on one substrate, so their heights z must be equal")
        used, kinds = types_in_use(kinds, len(places), len(self.outlines))
        centres = places + np.array([self.outlines[index].centre for index in used])[kinds]
        footprints = np.array([self.outlines[index].footprint for index in used])[kinds]
        coverage = coverage_for(centres, footprints, frequency_ratio, self.method)
        if self.method == "reference":  # It has no macro functions, so one model serves every clearance.
            coverage = TableRange(0.0, coverage.reach, 0.0)
        key = (tuple(used), float(frequency_ratio), coverage)
        model = self._prepared.get(key)
        if model is None:
            model = self._prepare(*key)
            self._prepared = dict([*self._prepared.items(), (key, model)][-_MODELS_KEPT:])
        return model.solve(frequency_ratio * places, frequency_ratio * centres, kinds, self.port_ohms)

    def _prepare(self, used: tuple[int, ...], ratio: float, coverage: TableRange) -> ArrayModel:
        stack, meshes = self.stack.at(ratio), []
        for index in used:
            with naming(f"elements[{index}]"):
                meshes.append(self._mesh(self.outlines[index], ratio))

        def models() -> list[Any]:
            full = [MomentModel(mesh, stack, self.port_ohms, coverage.reach) for mesh in meshes]
            if self.method == "reference":
                return full
            return [MacroModel(each, full, coverage.clearance, coverage.tolerance) for each in full]

        if self.method in ("reference", "macro"):
            types = models()
            sources = [each.distant_sources if self.method == "macro" else each.sources for each in types]
            mutual = [[partial(_integrate, first, second) for second in types] for first in types]
            return ArrayModel(stack, sources, [each.port for each in types], [each.loaded for each in types], mutual)
        outlines = [(self.outlines[index].vertices.tolist(), self.outlines[index].axis) for index in used]
        description = repr((outlines, self.mesh_density, ratio, coverage, stack, self.port_ohms, self.method))
        tables, kinds = cached(description, lambda: tabulate(models(), self.method)), range(len(used))
        types = [section(tables, kind) for kind in kinds]
        sources = [GridSources.of(each["x"], each["y"], each["weights"]) for each in types]
        mutual = [[partial(interpolate, (section(tables, a, b), section(tables, b, a))) for b in kinds] for a in kinds]
        return ArrayModel(stack, sources, [each["port"] for each in types], [each["own"] for each in types], mutual)

    def _mesh(self, outline: Outline, ratio: float) -> TriangleMesh:
        """In wavelengths at the frequency analysed, about the centre of the footprint."""
        wavelength = 1 / (ratio * math.sqrt(self.stack.mean_permittivity.real))
        size = max(outline.footprint)
        if not MIN_ELEMENT_SIZE <= size / wavelength <= MAX_ELEMENT_SIZE:
            raise InputError(
                f"the printed element spans {size / wavelength:.3g} wavelengths on its substrate at {ratio:g} times "
                f"the design frequency; the solver handles {MIN_ELEMENT_SIZE} to {MAX_ELEMENT_SIZE}"
            )
        mesh = triangulate(outline, min(size / 5.5, wavelength / 9) / self.mesh_density)
        return replace(mesh, nodes=mesh.nodes - outline.centre).scaled(ratio)


def _integrate(first: Any, second: Any, offsets: Floats) -> Complexes:
    return np.array([first.reactions(second, offset) for offset in offsets])
