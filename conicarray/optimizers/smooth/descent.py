"""One design in the smooth model: its variables, and the kernel's state between stages."""

import math
from dataclasses import replace

import numpy as np

from conicarray.conic.builder import Rows
from conicarray.geometry.boundaries import Boundary
from conicarray.geometry.limits import Geometry
from conicarray.model.design import Design
from conicarray.model.sources import sources_of
from conicarray.optimizers.lbfgs import lbfgs_from
from conicarray.optimizers.smooth.folding import Views
from conicarray.optimizers.smooth.fused import SLOT, StageWeights, VariableMaps, apply_rows, minimise, pattern_level
from conicarray.optimizers.smooth.harmonic import Harmonics
from conicarray.optimizers.smooth.lattice import Lattice
from conicarray.optimizers.smooth.penalties import PAIRS_PER_ELEMENT, LengthLimits
from conicarray.optimizers.smooth.separable import Tables
from conicarray.optimizers.smooth.transform import Transform
from conicarray.parametrization.variables import Parametrization
from conicarray.support.arrays import Bools, Complexes, Floats

Response = Tables | Transform | Lattice | Views | Harmonics

_NO_POWERS = np.zeros(0, np.float32)


class SmoothDescent:
    """`x` holds the parametrization's variables, scaled so that each changes the pattern about equally.

    `strengths` is per type, `unit` is the length in wavelengths that turns a phase by 2π at the masks' edge, and
    `walls` replace the geometry's. Nonnegative amplitudes are squares. Zero is a stationary point of those, so they
    start at no less than `least_amplitude` times their mean.
    """

    def __init__(
        self,
        design: Design,
        parametrization: Parametrization,
        geometry: Geometry,
        walls: Floats,
        center: complex,
        strengths: Floats,
        unit: float,
        least_amplitude: float,
    ):
        self._parametrization = parametrization
        excitation = parametrization.excitation
        moves = parametrization.move_count
        self._design, self._squared = design, excitation.linear and not excitation.signed
        self._strengths = strengths[design.kinds] / (np.abs(design.weights * strengths[design.kinds]).mean() or 1.0)
        # Linear weights are replaced by amplitudes.
        amplitudes = design.weights * self._strengths if excitation.linear else design.weights
        amplitudes = np.sqrt(np.maximum(np.abs(amplitudes), least_amplitude)) + 0j if self._squared else amplitudes
        self._start = replace(design.moved_to(design.plane - center), weights=amplitudes)
        columns = parametrization.move_columns
        sizes = np.bincount(columns[columns >= 0]), np.repeat(parametrization.port_sizes, excitation.size)
        self._scales = np.concatenate([np.sqrt(part.mean() / part) if len(part) else part for part in sizes]) + 0.0
        self._scales[:moves] *= unit / math.pi
        self._scales[moves:] *= 0.5 if self._squared else 1.0
        self.x = parametrization.start(self._start) / self._scales
        self.report, self.gradient = np.zeros(len(SLOT)), np.empty(len(self.x))
        self._maps, count = self._mapped(self.x), len(design) * (moves > 0)
        self.source_count = len(self._maps.kinds)
        self._boundaries: list[Boundary] = [each for each in geometry.boundaries if each.walls is None and moves]
        clearances = self._clearances(design.plane)
        # Small elements beside a few large ones have many neighbours within the large ones' reach.
        pitches = geometry.pitches[design.kinds]
        room = min(int(PAIRS_PER_ELEMENT * pitches.max() ** 2 / max(np.mean(pitches**2), 1e-300)), count) * count
        self._limits = LengthLimits(
            spacing=float(geometry.spacing),
            footprints=geometry.radii[design.kinds][:count] + 0.0,
            walls=walls,
            clearances=clearances,
            movable=np.flatnonzero(columns[:, 0] >= 0),
            rings=design.ring_leaders[: None if parametrization.follows_rings else 0],
            shifts=np.zeros((len(walls) + len(clearances), count), np.float32),
            listed=np.full((2, count), 1e9),
            pairs=np.zeros((1 + room, 2), np.int32),
            pair_shifts=np.zeros(1 + room, np.float32),
        )

    @property
    def design(self) -> Design:
        design = self._parametrization.applied(self._design, self.x * self._scales)
        if not self._parametrization.excitation.linear:
            return design
        roots = (self.x * self._scales)[self._parametrization.move_count :]
        weights = (roots[self._parametrization.ports] ** 2 + 0j if self._squared else design.weights) / self._strengths
        return replace(design, weights=weights / (np.abs(weights).max() or 1.0))

    def run(self, response: Response, weighting: StageWeights, halt: Bools, powers: Floats = _NO_POWERS) -> float:
        """Descend, and return the objective. Parts that are not flat arrays are asked before each evaluation."""
        excitation = self._parametrization.excitation
        # A direct sum costs so much more than a step that a long memory pays.
        state = lbfgs_from(self.x, 10 if isinstance(response, Tables) else 24)
        curved = excitation.curved
        if isinstance(response, Harmonics):
            _, leaders, sizes = np.unique(self._parametrization.ports, return_index=True, return_counts=True)
            response = response._replace(leaders=leaders, sizes=sizes)
        fused = [response if isinstance(response, kind) else None for kind in (Tables, Views, Harmonics)]
        once, by_source = (
            curved or bool(self._boundaries) or isinstance(response, Transform | Lattice),
            np.empty((4, self.source_count)),
        )
        outputs = self.report, self.gradient, by_source, powers
        while True:
            if curved:
                self._maps = self._mapped(state.trial)
            if self._boundaries:
                columns, slopes, constants = self._maps.elements
                plane = constants + (slopes * np.append(state.trial, 0)[columns]).sum(axis=1)
                self._limits.clearances[:] = self._clearances(plane)
            if isinstance(response, Transform | Lattice):
                self.report[SLOT.VALUE] = self._transformed(response, state.trial, weighting, by_source)
            if minimise(state, self._maps, *fused, self._limits, weighting, *outputs, halt, once):  # type: ignore[arg-type, call-arg]
                return float(self.report[SLOT.VALUE])

    def _transformed(
        self, transform: Transform | Lattice, x: Floats, weighting: StageWeights, by_source: Floats
    ) -> float:
        """The pattern's terms, with the amplitudes scaled to a sum of 1. Kernels cannot call the FFT themselves."""
        sources = np.empty((4, self.source_count))
        apply_rows(self._maps.positions, x, False, sources[:2])
        apply_rows(self._maps.amplitudes, x, self._squared, sources[2:])
        total = complex(*sources[2:].sum(axis=1)) + 1e-300
        shares = (sources[2] + 1j * sources[3]) / total
        sources[2], sources[3] = shares.real, shares.imag
        spectrum, edge, powers = transform.fields(sources)
        value, by_power = pattern_level(powers, transform.factors, weighting, 20.0, self.report)
        transform.transposed(by_power, spectrum, edge, sources, by_source)
        by_share = by_source[2] + 1j * by_source[3]
        by_amplitude = (by_share - np.vdot(shares, by_share)) / total.conjugate()
        by_source[2], by_source[3] = by_amplitude.real, by_amplitude.imag
        return value

    def _mapped(self, x: Floats) -> VariableMaps:
        parametrization, start, own = self._parametrization, self._start, x * self._scales
        if parametrization.excitation.curved:
            start = replace(start, weights=parametrization.applied(start, own).weights)
        positions, amplitudes, _ = parametrization.jacobian(start, own)
        kinds = sources_of(start, parametrization.source_map).kinds
        if not parametrization.excitation.linear and parametrization.source_map is None:
            amplitudes = amplitudes.scaled(self._strengths)
        elements = Rows(parametrization.move_columns, parametrization.moves, self._design.plane)
        elements = elements.take(slice(None if parametrization.move_count else 0))
        positions, amplitudes, elements = map(self._in_scaled_variables, (positions, amplitudes, elements))
        return VariableMaps(positions, amplitudes, self._squared, np.ascontiguousarray(kinds, np.int64), elements)

    def _in_scaled_variables(self, rows: Rows) -> Rows:
        slopes: Complexes = np.ascontiguousarray(rows.coefficients * np.append(self._scales, 0)[rows.columns], complex)
        return Rows(np.ascontiguousarray(rows.columns), slopes, np.ascontiguousarray(rows.constants, complex))

    def _clearances(self, plane: Complexes) -> Floats:
        walls = [wall for each in self._boundaries for wall in each.clearances(plane, self._design.kinds)]
        rows = [(wall.gaps, wall.normals.real, wall.normals.imag) for wall in walls]
        return np.array(rows).reshape(-1, 3, len(plane))
