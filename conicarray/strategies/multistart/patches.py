"""What the smooth stage sees of a task: its masks as gains on one array factor, and how faithful that is."""

from collections.abc import Callable

import numpy as np

from conicarray.model.properties import Property
from conicarray.pattern.antenna import Fields
from conicarray.pattern.field import Field
from conicarray.pattern.scenario import MaskSegment, Role
from conicarray.problem import Problem
from conicarray.strategies.multistart.sampling import Patch
from conicarray.support.arrays import Complexes, Floats

Power = Callable[[Complexes], Floats]

# Embedded patterns are slow to evaluate, so their mean is tabulated with this many steps per unit of u and v.
_TABLE_STEPS = 30


def unsuited(problem: Problem) -> str | None:
    """Why the smooth stage, which moves elements to lower the sidelobes of a pencil beam, is of no use."""
    if problem.objective.kind == "power":
        return "they do not model directivity"
    return "they do not model a shaped beam" if problem.full_scenario.shaped else None


def unmodelled(problem: Problem) -> list[str]:
    """What the smooth stage only approximates. With nothing here, its best design is also the best one to polish."""
    spec = problem.spec
    own = [f"{problem.weights} weights"] * (problem.weights not in ("uniform", "nonnegative"))
    own += ["several element types"] * (len(spec.elements) > 1)
    own += ["an element's regions"] * any(element.regions for element in spec.elements)
    return problem.lacking(Property.SMOOTH) + own


def patches_of(problem: Problem, fields: Fields) -> list[Patch]:
    """Where element patterns differ, their mean power in `fields` stands for all of them."""
    scenario = problem.full_scenario.with_stand_ins(max(field.diameter for field in fields))
    channels = {segment.channel for segment in scenario.segments} | {scenario.channel}
    powers = [{channel: _power(field, channel) for channel in channels} for field in fields]
    references = np.concatenate([power[scenario.channel](np.array(scenario.beams)) for power in powers])
    return [
        Patch(
            segment.region,
            segment.steer,
            problem.antenna.ratios[segment.frequency],
            segment.role == Role.UPPER and problem.objective.kind != "margin",
            _gain(segment, powers[segment.frequency][segment.channel], references[segment.reference]),
        )
        for segment in scenario.segments
        if segment.role in (Role.MINIMISE, Role.UPPER)
    ]


def strengths(problem: Problem, fields: Fields) -> Floats:
    """The field of each element type in the first beam."""
    if fields[0].per_element or len(problem.spec.elements) == 1:
        return np.ones(1)
    gains = fields[0].gains(np.array(problem.scenario.beams[:1]), problem.scenario.channel)
    return np.maximum(np.linalg.norm(gains[:, :, 0], axis=1), 1e-9)


def main_lobe(problem: Problem) -> float:
    """The least offset from a beam at which the pattern is pushed down, or 0 if there is no such thing."""
    role = Role.UPPER if problem.objective.kind == "margin" else Role.MINIMISE
    offsets = [
        abs(arc.at(t) - segment.steer)
        for segment in problem.full_scenario.segments
        if segment.role == role and segment.channel != "cross" and segment.frequency == 0
        for arc in segment.region.arcs
        for t in np.linspace(arc.start, arc.stop, 65).tolist()
    ]
    return 0.0 if problem.full_scenario.shaped else min(offsets, default=0.0) * min(problem.antenna.ratios)


def _gain(segment: MaskSegment, power: Power, reference: float) -> Power:
    def gain(points: Complexes) -> Floats:
        # The cap keeps the powers within single precision.
        return np.minimum(power(points) / (reference * (segment.level * segment.slope(points)) ** 2 + 1e-30), 1e12)

    return gain


def _power(field: Field, channel: str) -> Power:
    if not field.per_element:
        return lambda points: np.broadcast_to(field.incoherent(points, channel) ** 2, points.shape)
    axis = np.linspace(-1, 1, 2 * _TABLE_STEPS + 1)
    nodes = (axis[:, None] + 1j * axis).ravel()
    table = field.incoherent(nodes / np.maximum(np.abs(nodes), 1), channel).reshape(len(axis), -1) ** 2

    def nearest(points: Complexes) -> Floats:
        u, v = (np.rint((np.clip(part, -1, 1) + 1) * _TABLE_STEPS).astype(int) for part in (points.real, points.imag))
        return table[u, v]

    return nearest
