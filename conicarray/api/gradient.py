"""Derivatives of the true objective. A peak is held still, since its drift changes its height only to second order."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import lsq_linear

from conicarray.pattern.energy import Energy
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
# Levels this close, as a share of the highest, tie. Symmetric lobes drift apart by far more than rounding after a step.
_TIE = 1e-6
_MOST_TIES = 256


def log_gradients(
    found: Evaluation, objective: ObjectiveTerm, response: Callable[[int], LinearResponse]
) -> Floats | None:
    """A row for each lobe or beam that ties for the objective's value: the gradient of the logarithm of its level.

    None where there is no formula here. `response` is a beam's.
    """
    scenario = found.scenario
    if (response(0).jacobian.positions.columns >= 0).any() and scenario.antenna.coupling is not None:
        return None
    if energies := objective.energies(found):
        levels = np.array([energy.rms() / found.references[energy.reference] for energy in energies])
        return np.array([_energy_slope(found, objective, energies[k], response) for k in _tied(levels)])
    roles = objective.sampled_roles
    heights = found.heights * np.isin(found.roles, roles)
    # Below the objective's value, it is a limit and not a mask that decides.
    if scenario.errors_against(roles[0]) or heights.max(initial=0) < objective.value(found) * (1 - 1e-12):
        return None
    return np.array([_peak_slope(found, top, response) for top in _tied(heights)])


def steepest(gradients: Floats) -> Floats:
    """The shortest vector in the convex hull of the rows. Unless it is zero, every row falls along its negative."""
    scale = float(np.abs(gradients).max(initial=0))
    if len(gradients) == 1 or not scale:
        return gradients[0]
    # Least squares with a row for the shares' sum gives the right shares, up to their scale.
    matrix = np.vstack([gradients.T / scale, np.ones(len(gradients))])
    shares = lsq_linear(matrix, np.append(np.zeros(gradients.shape[1]), 1.0), (0, np.inf), "bvls").x
    return shares @ gradients / shares.sum()


def _tied(levels: Floats) -> list[int]:
    return np.flatnonzero(levels >= levels.max() * (1 - _TIE))[:_MOST_TIES].tolist()


def _energy_slope(
    found: Evaluation, objective: ObjectiveTerm, energy: Energy, response: Callable[[int], LinearResponse]
) -> Floats:
    closed_form = objective.figure is BeamFigure.RADIATED and not energy.field.radiators
    parts = _fine_sphere(energy.field) if closed_form else energy.parts
    return _rms_slope(response(energy.beam), energy.steer, parts) - _reference(found, energy.reference, response)


def _peak_slope(found: Evaluation, top: int, response: Callable[[int], LinearResponse]) -> Floats:
    scenario = found.scenario
    segment, at = scenario.segments[found.samples.segments[top]], Nodes(found.samples.points[top : top + 1], np.ones(1))
    own, steer = response(segment.beam), complex(found.samples.steers[top])
    slope = _rms_slope(own, steer, [(segment.channel, at)])
    if steer != segment.steer and scenario.own_references:  # Any beam of a sector.
        slope -= _rms_slope(own, steer, [(scenario.channel, Nodes(np.array([steer]), np.ones(1)))])
    else:
        slope -= _reference(found, segment.reference, response)
    return -slope * found.ratios[top] / found.heights[top] if segment.role == Role.LOWER else slope


def _fine_sphere(field: Field) -> list[tuple[str, Nodes]]:
    """Isotropic elements have their power from a closed form, and only a finer rule follows its slope."""
    upper = hemisphere_nodes((1.5 * field.extents[0], 1.5 * field.extents[1]), 1.5 * field.diameter)
    assert upper.heights is not None
    return [("total", upper)] + [("total", upper._replace(heights=-upper.heights))] * (not field.planar)


def _reference(found: Evaluation, number: int, response: Callable[[int], LinearResponse]) -> Floats:
    scenario, at = found.scenario, Nodes(found.reference_points[number : number + 1], np.ones(1))
    return _rms_slope(response(number), found.aimed(number)[1], [(scenario.channel, at)])


def _rms_slope(response: LinearResponse, steer: complex, parts: list[tuple[str, Nodes]]) -> Floats:
    """The gradient of ln √Σ weight·|F|²."""
    field, jacobian = response.field, response.jacobian
    slope, power, size = np.zeros(jacobian.width), 0.0, max(_CHUNK // max(jacobian.width, field.group_count), 1)
    for channel, nodes in parts:
        for chunk in (slice(start, start + size) for start in range(0, len(nodes.points), size)):
            points, heights = nodes.points[chunk], None if nodes.heights is None else nodes.heights[chunk]
            values = field.values(points, steer, channel, heights)
            gains = (field.gains(points, channel, heights) * values.conj()).sum(axis=1, keepdims=True)
            rows = response.at(points, steer, gains, heights).dense(1)
            slope += nodes.weights[chunk] @ rows[:, :-1]
            power += float(nodes.weights[chunk] @ (np.abs(values) ** 2).sum(axis=0))
    return slope / max(power, 1e-300)
