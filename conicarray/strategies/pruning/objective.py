"""The smooth stand-in for a layout's excess over its mask: a function of its moves and weights, with a gradient."""

import math
from typing import NamedTuple

import numpy as np

from conicarray.geometry.limits import RING_GAP
from conicarray.strategies.pruning import layout_kernels, pattern_kernels
from conicarray.strategies.pruning.layout import OrbitLayout
from conicarray.strategies.pruning.sampling import Sampling
from conicarray.support.arrays import Floats

# The penalty on rings of one radius is soft, so it reaches well past the gap that they must keep.
_RING_REACH = 10 * RING_GAP
# Zero is a stationary point of a square, so a nonnegative amplitude starts at least at this share of the mean.
_LEAST_AMPLITUDE = 1e-4
# In nepers. The objective flattens out below this, so that margin to spare is not bought with breaches.
_AMPLE = -0.9


class Sharpness(NamedTuple):
    """The norm of the power has order 2**`squarings`. `stiffness` weighs the breaches of limits."""

    squarings: int
    stiffness: float


class Objective:
    """In nepers of field. The variables are scaled so that each changes the pattern about equally."""

    def __init__(self, layout: OrbitLayout, sampling: Sampling, sharpness: Sharpness, *, moving: bool = True):
        self.layout, self.sampling, self.sharpness = layout, sampling, sharpness
        self._parametrization = layout.parametrization if moving else layout.parametrization.without_moves()
        site, design, limits = layout.site, layout.design, layout.site.spec.limits
        self._kinds, self._squared = design.kinds, layout.parametrization.weights == "nonnegative"
        unit = 1 / (math.pi * site.reach)
        self._map_variables(unit)
        self._stiffness = sharpness.stiffness * site.depth / len(design) / unit**2
        # What the penalty leaves of a breach shrinks with its stiffness, and so does this allowance for it.
        self._margin = margin = min(0.3 * unit / sharpness.stiffness, 0.01)
        geometry = site.problem.geometry
        self._radii = np.where(geometry.radii > 0, geometry.radii + margin / 2, 0.0)[design.kinds]
        self._spacing = geometry.spacing + margin * (geometry.spacing > 0)
        self._bounds = np.maximum(np.append(site.halves, site.radius) - margin, 0.0)
        self._walled = bool(limits.keep_out) or any(element.regions for element in site.spec.elements)
        self._rings = None if layout.sizes is None else layout.leaders
        self._loss = None if limits.max_scan_loss_db is None else limits.max_scan_loss_db * math.log(10) / 20
        self._beam_gains, self._beams = site.beam_gains / site.strengths, len(site.scenario.beams)
        (views, types), offsets, beams = sampling.gains.shape, len(sampling.u), len(self._beam_gains)
        self._factors = np.empty((types, 2, offsets), np.float32)
        self._pulls = np.empty((2 + 2 * types, offsets + 1), np.float32)
        self._seen, self._terms = np.empty((3, views), np.float32), np.empty(views + 1, np.float32)
        self._chosen, self._peaks = np.empty(views + 1, np.int64), np.empty(beams, complex)
        self._beam_pulls = np.zeros(beams)
        self._elements, self.pull = np.empty((4, len(design))), np.zeros((4, len(design)))
        self.excess, self.evaluations = math.inf, 0

    def _map_variables(self, unit: float) -> None:
        design, parametrization, counts = self.layout.design, self._parametrization, self.layout.counts
        amplitudes = design.weights * self.layout.site.strengths[design.kinds]
        amplitudes = amplitudes / (np.abs(amplitudes).mean() or 1.0)
        shares = np.sqrt(counts.mean() / counts)[self.layout.sets]
        self._columns, self._maps = parametrization.columns, np.zeros((len(design), 4, 4))
        moves = unit * shares[:, None] * parametrization.moves
        self._maps[:, :2, 0], self._maps[:, :2, 1] = moves.real, moves.imag
        self._maps[:, 2, 2] = self._maps[:, 3, 3] = scales = shares * (0.5 if self._squared else 1.0)
        self._base = np.zeros((4, len(design)))
        self._base[:2], self._base[2] = design.positions.T[:2], amplitudes.real * (not parametrization.weight_parts)
        real = np.sqrt(np.maximum(amplitudes.real, _LEAST_AMPLITUDE)) if self._squared else amplitudes.real
        self.start = np.zeros(parametrization.width)
        for part, values in enumerate((real, amplitudes.imag)[: parametrization.weight_parts]):
            self.start[self._columns[:, 2 + part]] = values / scales

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        value, total, count = self._pattern(x)
        views = self._seen, self._terms, self._chosen[:count]
        count = pattern_kernels.offset_pulls(*self.sampling, *views, total, self._beam_pulls, self._pulls)
        beams = self._peaks, self._beam_gains, self._beam_pulls
        pattern_kernels.element_pulls(self._pulls, count, *beams, self._elements, self._kinds, self.pull)
        value += self._breaches()
        return value, layout_kernels.gather(x, self._columns, self._maps, self._squared, self.pull)

    def value(self, x: Floats) -> float:
        """Without the gradient. Like a call, it leaves the highest sampled level in `excess`."""
        value = self._pattern(x)[0]
        self._beam_pulls[:] = 0
        return value + self._breaches()

    @property
    def powers(self) -> Floats:
        """Each view's power over its bound, at the last evaluation."""
        return self._seen[2]

    def layout_at(self, x: Floats) -> OrbitLayout:
        layout_kernels.place(x, self._base, self._columns, self._maps, self._squared, self._elements)
        rows = self._elements
        return self.layout.at(rows[0] + 1j * rows[1], rows[2] + 1j * rows[3])

    def _pattern(self, x: Floats) -> tuple[float, float, int]:
        self.evaluations += 1
        (u, v), views, (squarings, stiffness) = self.sampling[:2], self.sampling[2:], self.sharpness
        layout_kernels.place(x, self._base, self._columns, self._maps, self._squared, self._elements)
        pattern_kernels.type_factors(u, v, self._elements, self._kinds, self._factors)
        top = pattern_kernels.view_powers(self._factors, *views, self._beam_gains, self._peaks, self._seen)
        total, count = pattern_kernels.norm(self._seen, top, squarings, self._terms, self._chosen)
        self.excess = math.log(top) / 2
        value = self.excess + math.log(total) / (2 << squarings)
        rise = math.exp(min(4 * (value - _AMPLE), 200))
        value, total = _AMPLE + math.log1p(rise) / 4, total * (1 + 1 / rise)
        if self._loss is not None:
            penalty, excess = pattern_kernels.scan_loss(
                self._peaks, self._beams, self._loss, 10 * stiffness, self._beam_pulls
            )
            value, self.excess = value + penalty, max(self.excess, excess) if excess > 0 else self.excess
        return value, total, count

    def _breaches(self) -> float:
        elements, stiffness, pull = self._elements, self._stiffness, self.pull
        value = layout_kernels.crowding(elements, self._radii, self._spacing, self._bounds, stiffness, pull)
        if self._rings is not None:
            value += layout_kernels.ring_crowding(elements, self._rings, _RING_REACH, 10 * stiffness, pull)
        if self._walled:
            for wall in self.layout.site.problem.geometry.walls(elements[0] + 1j * elements[1], self._kinds):
                if wall.name not in ("limits.box", "limits.max_radius"):
                    depths = np.maximum(self._margin - wall.gaps, 0.0)
                    value += stiffness * float(depths @ depths)
                    pull[:2] -= 2 * stiffness * depths * np.array([wall.normals.real, wall.normals.imag])
        return value
