"""Choose the fresh start or the perturbation that suits a spec."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from conicarray.model.design import Design
from conicarray.model.spec import Spec
from conicarray.synthesis.search.free_moves import fresh_layout, perturbed_layout
from conicarray.synthesis.search.orbits import orbits_of
from conicarray.synthesis.search.ring_moves import fresh_rings, traded_rings, turned_rings
from conicarray.synthesis.search.site import Site


@dataclass(frozen=True)
class Moves:
    """Every design made keeps the count, the pinned elements and the symmetry. It may break the spacing."""

    spec: Spec
    site: Site
    start: Design

    def fresh(self, rng: Generator) -> Design:
        synthesis = self.spec.synthesis
        if synthesis.layout == "fixed":
            return self._rephased(self.start, np.pi, rng)
        if synthesis.vary_counts:
            return fresh_rings(self.site, self.start, rng)
        orbits = orbits_of(self.spec, self.start)
        if synthesis.layout == "rings":
            return turned_rings(self.site, self.start, orbits, 1.0, rng)
        return fresh_layout(self.site, self.start, orbits, rng)

    def perturbed(self, design: Design, rng: Generator) -> Design:
        synthesis = self.spec.synthesis
        if synthesis.layout == "fixed":
            return self._rephased(design, rng.uniform(0.2, 1.0), rng)
        if synthesis.vary_counts and rng.random() < 0.8:
            return traded_rings(self.site, design, rng)
        orbits = orbits_of(self.spec, design)
        if synthesis.layout == "rings":
            return turned_rings(self.site, design, orbits, 0.3, rng)
        return perturbed_layout(self.site, design, orbits, rng)

    def _rephased(self, design: Design, spread: float, rng: Generator) -> Design:
        """A fixed layout has several optima only for a shaped beam, and they differ in phase."""
        kind, orbit = self.spec.synthesis.weights, orbits_of(self.spec, design).orbit
        if kind == "uniform":
            return design
        if design.rings is not None and self.spec.synthesis.ring_weights == "per_ring":
            orbit = design.rings
        noise = spread * rng.normal(size=len(design))[orbit]
        factors = {"complex": np.exp(1j * noise), "real": 1 + noise, "nonnegative": np.exp(noise / 3)}[kind]
        return replace(design, weights=design.weights * factors)
