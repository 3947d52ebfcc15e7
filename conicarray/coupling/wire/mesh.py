"""Piecewise-sinusoidal currents on one straight wire. Lengths are in wavelengths at the working frequency."""

from dataclasses import dataclass

import numpy as np
from scipy.special import sici

from conicarray.model.units import FREE_SPACE_OHMS
from conicarray.support.arrays import Complexes, Floats

WAVENUMBER = 2 * np.pi
_GAUSS_POINTS = 4


@dataclass(frozen=True)
class Mesh:
    """Equal segments, with a sinusoidal hat function on each inner node."""

    length: float
    radius: float
    segments: int
    feed_gap: float

    @property
    def step(self) -> float:
        return self.length / self.segments

    def quadrature(self) -> tuple[Floats, Floats]:
        """Points z along the wire and (points, hats) weights: g(z) @ weights integrates g against each hat."""
        return self._integrate_between(self._nodes())

    def feed(self) -> Floats:
        """Each hat's mean over the feed gap: both the drive of a 1 V source and the hat's share of the port current."""
        edges = np.unique(np.clip(self._nodes(), -self.feed_gap / 2, self.feed_gap / 2))
        return self._integrate_between(edges)[1].sum(axis=0) / self.feed_gap

    def lags(self) -> Floats:
        """(hats, hats) indices into the last axis of `hat_impedances`."""
        hats = np.arange(self.segments - 1)
        return hats[:, None] - hats + hats[-1]

    def hat_impedances(self, across: Floats, along: Floats) -> Complexes:
        """Impedances in ohms between the hats of pairs of parallel wires, shaped (pairs, lags), in closed form.

        The first wire's centre is `across` to the side of the second's and `along` ahead of it. The operator
        k² + d²/dz² turns a hat into three point sources, so both integrals become three-point differences.
        """
        offsets = along[:, None] + self.step * np.arange(-self.segments, self.segments + 1)
        values = _twice_integrated_green(across[:, None] ** 2 + self.radius**2, offsets)
        angle = WAVENUMBER * self.step
        for _ in range(2):
            values = (values[:, 2:] + values[:, :-2] - 2 * np.cos(angle) * values[:, 1:-1]) / np.sin(angle)
        return 1j * FREE_SPACE_OHMS * WAVENUMBER / (4 * np.pi) * values

    def _nodes(self) -> Floats:
        return np.linspace(-self.length / 2, self.length / 2, self.segments + 1)

    def _integrate_between(self, edges: Floats) -> tuple[Floats, Floats]:
        abscissae, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
        halves = np.diff(edges)[:, None] / 2
        points = (edges[:-1, None] + halves * (1 + abscissae)).ravel()
        reach = np.maximum(self.step - np.abs(points[:, None] - self._nodes()[1:-1]), 0)
        hats = np.sin(WAVENUMBER * reach) / np.sin(WAVENUMBER * self.step)
        return points, (halves * weights).reshape(-1, 1) * hats


def _twice_integrated_green(across_squared: Floats, along: Floats) -> Complexes:
    """A solution F of (k² + d²/dz²)F = exp(−jkR)/R."""
    along = np.abs(along)
    long_path = np.sqrt(across_squared + along**2) + along
    short_path = across_squared / long_path  # R − |z|, without the cancellation.
    long_sine, long_cosine = sici(WAVENUMBER * long_path)
    short_sine, short_cosine = sici(WAVENUMBER * short_path)
    phase = np.exp(1j * WAVENUMBER * along)
    total = phase * (long_cosine - 1j * long_sine) + phase.conj() * (short_cosine - 1j * short_sine)
    return total / (2j * WAVENUMBER)
