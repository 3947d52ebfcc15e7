"""A step written in cvxpy from the definitions in docs/spec.md, with every slope taken by finite differences."""

import cvxpy as cp
import numpy as np

from conicarray.pattern.scenario import Role
from tests.truth.field import Field


def ratio(level_db):
    return 10 ** (level_db / 20)


class CvxpyStep:
    """Of the step it takes the variables' meaning, the samples, and the values that it is linearised about.

    `bounds` holds lists of constraints by name. `level` and `excess` are field ratios.
    """

    def __init__(self, spec, step, trust, penalty, aim):
        self.spec, self.step, self.limits = spec, step, spec["limits"]
        self.design, self.start = step.evaluation.design, step.parametrization.start(step.evaluation.design)
        self.x, self.level, self.excess = cp.Variable(len(self.start)), cp.Variable(), cp.Variable()
        self.beams = np.array([complex(*beam["uv"]) for beam in spec["beams"]])
        self.shaped = any("min_db" in mask for mask in spec["mask"])
        self.now = self._field(self.start)
        self.nudged = [(self._field(self.start + h), self._field(self.start - h)) for h in 1e-6 * np.eye(self.x.size)]
        self.bounds = {"aim": [self.excess >= aim]}
        self._variables(trust)
        self._masks()
        self._limits()
        self._geometry()
        holding = any(name.startswith(("max_db", "min_db", "limits")) for name in self.bounds)
        cost = self.level / step.level + holding * penalty * self.excess / step.excess
        self.problem = cp.Problem(cp.Minimize(cost), [each for part in self.bounds.values() for each in part])

    def price(self, name):
        """The largest dual value of a bound, which is zero unless it binds."""
        return max(np.max(each.dual_value) for each in self.bounds[name])

    def _field(self, x):
        design = self.step.parametrization.applied(self.design, x)
        return Field(design.positions, design.weights, dict(enumerate(self.spec["elements"])), list(design.kinds), 1)

    def _slopes(self, function):
        return np.array([(function(up) - function(down)) / 2e-6 for up, down in self.nudged]).T

    def _linear(self, function):
        return function(self.now) + self._slopes(function) @ (self.x - self.start)

    def _size(self, function):
        return cp.norm(cp.vstack([self._linear(lambda f, p=p: p(function(f))) for p in (np.real, np.imag)]), axis=0)

    def _reference(self, beams):
        """Each beam's 0 dB field now, and what it becomes as a share of that."""
        points = np.full(len(beams), self.step.evaluation.reference_points[0]) if self.shaped else beams
        zeros = self.now.at(points, beams)
        return zeros, self._linear(lambda field: field.at(points, beams) / zeros)

    def _allowed(self, growth):
        """The excess times the reference, to first order."""
        return self.excess + self.step.excess * (growth - 1)

    def _variables(self, trust):
        moves, change = self.step.parametrization.move_count, self.x - self.start
        reach = np.r_[trust.local[:moves], np.full(self.x.size - moves, trust.weights)]
        self.bounds["trust"] = [change <= reach, change >= -reach]
        if self.x.size > moves:
            self.bounds["scale"] = [self._reference(self.beams[:1])[1] == 1]
        if self.spec["synthesis"]["weights"] == "nonnegative":
            self.bounds["nonnegative"] = [self._linear(lambda field: field.weights.real) >= 0]

    def _masks(self):
        step, top = self.step, cp.Variable()
        indices, roles = (step.evaluation.scenario.table[key][step.samples.segments] for key in ("index", "role"))
        for index, role in sorted(set(zip(indices, roles, strict=True))):
            points, _, steers = step.samples.take((indices == index) & (roles == role))
            mask, (zeros, growth) = self.spec["mask"][index], self._reference(steers)

            def field(of, points=points, steers=steers, zeros=zeros):
                return of.rows(points, steers) @ of.weights / zeros

            if role == Role.MINIMISE:
                self.bounds["level"] = [self._size(field) <= self.level + step.level * (growth - 1)]
            elif role == Role.UPPER:
                self.bounds["max_db"] = [self._size(field) / ratio(mask["max_db"]) <= self._allowed(growth)]
            elif role == Role.CAP:
                self.bounds["top"] = [self._size(field) <= top]
            else:
                # A lower bound's excess is 1 plus its shortfall.
                least = 2 - self.excess + (2 - step.excess) * (top - 1)
                self.bounds["min_db"] = [self._linear(lambda of: np.abs(field(of))) / ratio(mask["min_db"]) >= least]

    def _limits(self):
        limits, (zeros, growth) = self.limits, self._reference(self.beams)
        gain = np.linalg.norm(self.now.gains(self.beams[:1]))
        taper = cp.norm(self._linear(lambda field: field.weights.view(float))) * gain / zeros[0]
        found = {}
        if "max_taper_loss_db" in limits:
            found["max_taper_loss_db"] = [taper / ratio(limits["max_taper_loss_db"]) <= self._allowed(growth[0])]
        if "max_weight_norm" in limits:
            norm = taper / np.sqrt(len(self.design))
            found["max_weight_norm"] = [norm / limits["max_weight_norm"] <= self._allowed(growth[0])]
        if "max_scan_loss_db" in limits:
            losses = growth[0] * (zeros[0] / zeros)
            found["max_scan_loss_db"] = [losses / ratio(limits["max_scan_loss_db"]) <= self._allowed(growth)]
        if "min_directivity_dbi" in limits:
            fields = cp.hstack([self._rms(beam) / zero for beam, zero in zip(self.beams, zeros, strict=True)])
            found["min_directivity_dbi"] = [fields * ratio(limits["min_directivity_dbi"]) <= self._allowed(growth)]
        self.bounds |= {f"limits.{name}": bound for name, bound in found.items()}

    def _rms(self, beam):
        """Over the sphere, for elements that radiate upwards only."""
        nodes, shares = np.polynomial.legendre.leggauss(20)
        sines = np.sin((nodes + 1) * np.pi / 4)
        points = np.outer(sines, np.exp(2j * np.pi * np.arange(40) / 40)).ravel()
        roots = np.repeat(np.sqrt(shares * sines * np.pi / 8 / 40), 40)

        def parts(field):
            return (field.rows(points, np.array([beam])) @ field.weights * roots).view(float)

        # The triangular factor has the same norm in far fewer rows.
        factor = np.linalg.qr(np.c_[self._slopes(parts), parts(self.now)], mode="r")
        return cp.norm(factor[:, :-1] @ (self.x - self.start) + factor[:, -1])

    def _geometry(self):
        def distances(field):
            first, second = np.triu_indices(len(field.positions), 1)
            return np.linalg.norm(field.positions[first] - field.positions[second], axis=1)

        if "min_spacing" in self.limits:
            self.bounds["min_spacing"] = [self._linear(distances) >= self.limits["min_spacing"]]
        if "max_radius" in self.limits:
            radii = self._size(lambda field: field.positions[:, 0] + 1j * field.positions[:, 1])
            self.bounds["max_radius"] = [radii <= self.limits["max_radius"]]
