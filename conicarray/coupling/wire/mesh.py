"""Piecewise-sinusoidal currents on one straight wire. Lengths are in wavelengths at the working frequency."""

from dataclasses import dataclass

import numpy as np
from scipy.special import sici

from conicarray.coupling.phasors import phasors
from conicarray.model.units import FREE_SPACE_OHMS
from conicarray.support.arrays import Complexes, Floats

WAVENUMBER = 2 * np.pi
VERTICAL = 2
_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class WireMesh:
    """Equal segments along the coordinate `axis`, with a sinusoidal hat function on each inner node."""

    length: float
    radius: float
    axis: int
    segments: int
    feed_gap: float

    @property
    def step(self) -> float:
        return self.length / self.segments

    def nodes(self, pieces: int = 1) -> Floats:
        """The ends of the segments, with each cut into `pieces`."""
        return np.linspace(-self.length / 2, self.length / 2, pieces * self.segments + 1)

    def quadrature(self, edges: Floats) -> tuple[Floats, Floats]:
        """Points z between the `edges` and (points, hats) weights: g(z) @ weights integrates g against each hat."""
        halves = np.diff(edges)[:, None] / 2
        points = (edges[:-1, None] + halves * (1 + _ABSCISSAE)).ravel()
        reach = np.maximum(self.step - np.abs(points[:, None] - self.nodes()[1:-1]), 0)
        hats = np.sin(WAVENUMBER * reach) / np.sin(WAVENUMBER * self.step)
        return points, (halves * _WEIGHTS).reshape(-1, 1) * hats

    def feed(self) -> Floats:
        """Each hat's mean over the feed gap: both the drive of a 1 V source and the hat's share of the port current."""
        edges = np.unique(np.clip(self.nodes(), -self.feed_gap / 2, self.feed_gap / 2))
        return self.quadrature(edges)[1].sum(axis=0) / self.feed_gap

    def lags(self) -> Floats:
        """(hats, hats) indices into the last axis of `hat_impedances`."""
        hats = np.arange(self.segments - 1)
        return hats[:, None] - hats + hats[-1]

    def hat_impedances(self, across: Floats, along: Floats) -> Complexes:
        """Impedances in ohms between the hats of pairs of such wires, shaped (pairs, lags), in closed form.

        The first wire's centre is `across` to the side of the second's and `along` ahead of it. The operator
        k² + d²/dz² turns a hat into three point sources, so both integrals become three-point differences.
        """
        offsets = along[:, None] + self.step * np.arange(-self.segments, self.segments + 1)
        values = _twice_integrated_green(across[:, None] ** 2 + self.radius**2, offsets)
        return 1j * FREE_SPACE_OHMS * WAVENUMBER / (4 * np.pi) * self.differences(self.differences(values))

    def node_fields(self, other: "WireMesh", places: Floats) -> Complexes:
        """(..., nodes): the field along the `other` wire at (..., 3) `places`, from a point source at each node."""
        # Both radii enter the reduced kernel alike, which keeps it reciprocal.
        radius_squared = (self.radius**2 + other.radius**2) / 2
        across_squared = places[..., self.axis - 1, None] ** 2 + places[..., self.axis - 2, None] ** 2 + radius_squared
        along = places[..., self.axis, None] - self.nodes()
        distance = np.sqrt(across_squared + along**2)
        slant = -1 if other.axis == self.axis else along * (places[..., other.axis, None] / across_squared)
        return 1j * FREE_SPACE_OHMS / (4 * np.pi) * (slant / distance * phasors(-distance))

    def differences(self, values: Complexes) -> Complexes:
        """From values at the nodes, along the last axis, to their sums over each hat's three point sources."""
        angle = WAVENUMBER * self.step
        return (values[:, 2:] + values[:, :-2] - 2 * np.cos(angle) * values[:, 1:-1]) / np.sin(angle)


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
