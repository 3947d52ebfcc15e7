"""Choose the fresh start or the perturbation that suits a spec."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from conicarray.geometry.limits import rings_are_distinct
from conicarray.geometry.repair import repaired
from conicarray.model.design import Design
from conicarray.parametrization.variables import Parametrization
from conicarray.problem import Problem
from conicarray.strategies.multistart.free_moves import fresh_layout, perturbed_layout
from conicarray.strategies.multistart.ring_moves import fresh_rings, traded_rings, turned_rings
from conicarray.strategies.multistart.site import site_for


class Moves:
    """Every design made keeps the count, the pinned elements and the symmetry. It may break the spacing."""

    def __init__(self, problem: Problem, start: Design):
        self.problem, self.start, self.site = problem, start, site_for(problem, start)
        self._synthesis, self._parametrization = problem.spec.synthesis, problem.parametrization(start)
        self._type_groups = problem.type_groups(start) if problem.chooses_types else None
        # Only a shaped beam has several optima in its weights, and they differ in phase.
        self._rephases = problem.scenario.shaped and problem.weights != "uniform"

    @property
    def exist(self) -> bool:
        return bool(self._parametrization.move_count) or self._rephases or self.problem.chooses_types

    def parametrization(self, design: Design) -> Parametrization:
        return self.problem.parametrization(design) if self._synthesis.layout == "rings" else self._parametrization

    def fresh(self, rng: Generator) -> Design:
        design = self.start
        if self._synthesis.vary_counts and self._parametrization.move_count:
            design = fresh_rings(self.site, design, rng)
        elif self._parametrization.move_count and self._synthesis.layout == "rings":
            design = turned_rings(self.site, design, self._parametrization, 1.0, rng)
        elif self._parametrization.move_count:
            design = fresh_layout(self.site, design, self._parametrization, rng)
        elif self.problem.chooses_types:
            design = self._retyped(design, 0.5, rng)
        return self._rephased(design, np.pi, rng) if self._rephases else design

    def perturbed(self, design: Design, rng: Generator) -> Design:
        moving = bool(self._parametrization.move_count)
        if self.problem.chooses_types and rng.random() < (0.3 if moving or self._rephases else 1):
            return self._retyped(design, 0.05, rng)
        if self._rephases and rng.random() < (0.3 if moving else 1):
            return self._rephased(design, rng.uniform(0.2, 1.0), rng)
        if self._synthesis.vary_counts and rng.random() < 0.85:
            return traded_rings(design, rng)
        if self._synthesis.layout == "rings":
            return turned_rings(self.site, design, self.parametrization(design), 0.3, rng)
        return perturbed_layout(self.site, design, self._parametrization, rng)

    def admitted(self, design: Design) -> Design | None:
        """The design brought within every geometric limit, or None if it cannot be."""
        design = repaired(design, self.parametrization(design), self.problem.geometry)
        merged = self._synthesis.layout == "rings" and not rings_are_distinct(design)
        return None if merged or self.problem.geometry.violations(design) else design

    def _retyped(self, design: Design, share: float, rng: Generator) -> Design:
        groups = design.rings if self._synthesis.layout == "rings" else self._type_groups
        assert groups is not None
        count, types = groups.max() + 1, len(self.problem.spec.elements)
        chosen = rng.random(count) < share
        chosen[rng.integers(count)] = True
        return replace(design, kinds=(design.kinds + (chosen * rng.integers(1, types, count))[groups]) % types)

    def _rephased(self, design: Design, spread: float, rng: Generator) -> Design:
        noise = spread * rng.normal(size=len(design))[self.parametrization(design).ports]
        factors = {"complex": np.exp(1j * noise), "real": 1 + noise, "nonnegative": np.exp(noise / 3)}
        return replace(design, weights=design.weights * factors[self.problem.weights])
