"""Derivatives of the true objective. A peak is held still, since its drift changes its height only to second order."""

import numpy as np

from conicarray.parametrization.variables import Jacobian
from conicarray.pattern.evaluation import Evaluation
from conicarray.pattern.field import Field
from conicarray.pattern.quadrature import Nodes, hemisphere_nodes
from conicarray.pattern.scenario import Role
from conicarray.pattern.worst_beams import BeamFigure
from conicarray.support.arrays import Floats
from conicarray.terms.objectives import ObjectiveTerm
from conicarray.terms.pattern_rows import LinearResponse

# Matrix entries held at once.
_CHUNK = 1 << 21


def log_gradient(found: Evaluation, objective: ObjectiveTerm, jacobian: Jacobian) -> Floats | None:
    """The gradient of the logarithm of the objective's value, or None where it has no formula here."""
    scenario = found.scenario
    if (jacobian.positions.columns >= 0).any() and scenario.antenna.coupling is not None:
        return None
    if energies := objective.energies(found):
        worst = max(energies, key=lambda energy: energy.rms() / found.references[energy.reference])
        closed_form = objective.figure is BeamFigure.RADIATED and not worst.field.radiators
        parts = _fine_sphere(worst.field) if closed_form else worst.parts
        return _rms_slope(worst.field, worst.steer, parts, jacobian) - _reference(found, worst.reference, jacobian)
    roles = objective.sampled_roles
    heights = found.heights * np.isin(found.roles, roles)
    # Below the objective's value, it is a limit and not a mask that decides.
    if scenario.errors_against(roles[0]) or heights.max(initial=0) < objective.value(found) * (1 - 1e-12):
        return None
    top = int(heights.argmax())
    segment, at = scenario.segments[found.samples.segments[top]], Nodes(found.samples.points[top : top + 1], np.ones(1))
    field, steer = found.fields[segment.frequency], complex(found.samples.steers[top])
    slope = _rms_slope(field, steer, [(segment.channel, at)], jacobian)
    if steer != segment.steer and scenario.own_references:  # Any beam of a sector.
        slope -= _rms_slope(field, steer, [(scenario.channel, Nodes(np.array([steer]), np.ones(1)))], jacobian)
    else:
        slope -= _reference(found, segment.reference, jacobian)
    return -slope * found.ratios[top] / heights[top] if segment.role == Role.LOWER else slope


def _fine_sphere(field: Field) -> list[tuple[str, Nodes]]:
    """Isotropic elements have their power from a closed form, and only a finer rule follows its slope."""
    upper = hemisphere_nodes((1.5 * field.extents[0], 1.5 * field.extents[1]), 1.5 * field.diameter)
    assert upper.heights is not None
    return [("total", upper)] + [("total", upper._replace(heights=-upper.heights))] * (not field.planar)


def _reference(found: Evaluation, number: int, jacobian: Jacobian) -> Floats:
    scenario, at = found.scenario, Nodes(found.reference_points[number : number + 1], np.ones(1))
    frequency, beam = divmod(number, len(scenario.beams))
    return _rms_slope(found.fields[frequency], scenario.beams[beam], [(scenario.channel, at)], jacobian)


def _rms_slope(field: Field, steer: complex, parts: list[tuple[str, Nodes]], jacobian: Jacobian) -> Floats:
    """The gradient of ln √Σ weight·|F|²."""
    slope, power, size = np.zeros(jacobian.width), 0.0, max(_CHUNK // max(jacobian.width, field.group_count), 1)
    for channel, nodes in parts:
        for chunk in (slice(start, start + size) for start in range(0, len(nodes.points), size)):
            points, heights = nodes.points[chunk], None if nodes.heights is None else nodes.heights[chunk]
            values = field.values(points, steer, channel, heights)
            gains = (field.gains(points, channel, heights) * values.conj()).sum(axis=1, keepdims=True)
            rows = LinearResponse(field, jacobian).at(points, steer, gains, heights).dense(1)
            slope += nodes.weights[chunk] @ rows[:, :-1]
            power += float(nodes.weights[chunk] @ (np.abs(values) ** 2).sum(axis=0))
    return slope / max(power, 1e-300)
