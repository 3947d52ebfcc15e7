"""Where a synthesis begins: the given or chosen layout, brought within its limits and fed sensibly."""

from dataclasses import replace

import numpy as np

from conicarray.geometry.repair import repaired
from conicarray.model.design import Design
from conicarray.model.spec import Mask, Spec
from conicarray.parametrization.symmetry import symmetrised
from conicarray.pattern.main_lobe import first_nulls
from conicarray.problem import Problem
from conicarray.strategies.starts.spreads import chosen_start
from conicarray.support.errors import InputError

# In wavelengths.
_NUDGE = 0.01
SHAKES = 6
# The widest first null over the narrowest, beyond which no circle describes the main lobe.
_MOST_ELLIPTICAL = 1.5


def first_design(problem: Problem) -> Design:
    """Within the geometric limits, or as near to them as could be found."""
    spec, design = problem.spec, problem.given
    if design is None:
        assert spec.array is not None and spec.array.count is not None
        design = chosen_start(problem, spec.array.count, int(problem.geometry.radii.argmin()))
    if problem.chooses_types:
        design = with_allowed_types(problem, design, int(problem.geometry.radii.argmin()))
    if spec.synthesis.layout == "fixed":
        return design
    if spec.limits.symmetry is not None:
        design = symmetrised(design, spec.limits.symmetry)
    parametrization = problem.parametrization(design).without_weights()
    design = repaired(design, parametrization, problem.geometry, shakes=SHAKES, seed=spec.synthesis.seed)
    if not _is_symmetric(design) or problem.geometry.violations(design):
        return design
    # A symmetric layout is a stationary point, whatever lies beyond it.
    moves = np.random.default_rng(spec.synthesis.seed).normal(0, _NUDGE, parametrization.move_count)
    nudged = repaired(parametrization.at(design).applied(design, moves), parametrization, problem.geometry)
    return design if problem.geometry.violations(nudged) else nudged


def with_allowed_types(problem: Problem, design: Design, preferred: int) -> Design:
    """Each set of elements gets the preferred type where its regions allow, and otherwise the smallest allowed."""
    groups, types = problem.type_groups(design), len(problem.spec.elements)
    inside = np.zeros((types, groups.max() + 1))
    for kind in range(types):
        np.minimum.at(inside[kind], groups, problem.geometry.clearances(design.plane, np.full(len(design), kind)))
    order = np.array([preferred, *np.argsort(problem.geometry.radii)])
    return replace(design, kinds=order[inside[order].round(9).argmax(axis=0)][groups])


def phased(problem: Problem, design: Design) -> Design:
    """Complex weights start in phase in the first beam, whatever the phases of the elements' own patterns."""
    if problem.antenna.isotropic:
        return design
    field, beams = problem.antenna.fields(design)[0], np.array(problem.scenario.beams)
    gains = field.gains(beams, problem.scenario.channel)
    strengths = np.abs(gains).max(axis=(0, 1))
    nearby = np.abs(field.gains(0.9 * beams + 0.05 + 0.03j, "total")).max()
    if not problem.scenario.shaped and strengths.min() <= 1e-9 * nearby:
        dark = beams[strengths.argmin()]
        raise InputError(
            f"beams: the elements radiate no {problem.scenario.channel} field at uv = [{dark.real:g}, {dark.imag:g}]"
        )
    if problem.weights != "complex" or problem.spec.limits.symmetry is not None or problem.weight_per_ring:
        return design
    strongest = gains[:, np.abs(gains[:, :, 0]).sum(axis=0).argmax(), 0]
    return replace(design, weights=np.exp(-1j * np.angle(strongest))[field.groups])


def with_default_mask(problem: Problem) -> tuple[Spec, str]:
    """For a spec without a mask: minimise everything beyond the first null of the start. Returns a note too."""
    field = problem.antenna.fields(phased(problem, first_design(problem)))[0]
    nulls = first_nulls(field, problem.scenario.beams[0], problem.scenario.channel)[1]
    nulls = nulls[np.isfinite(nulls)]
    if not len(nulls) or nulls.max() > _MOST_ELLIPTICAL * nulls.min():
        raise InputError(
            "mask: is missing, and the main lobe of the start has no round first null to take in its place"
        )
    edge = float(f"{nulls.max():.4g}")
    mask = Mask(from_beam=(edge, np.inf), v=(0.0, 0.0) if problem.on_line else None)
    return replace(
        problem.spec, mask=(mask,)
    ), f"No mask is given: sidelobes begin at the start's first null, {edge} from the beam."


def _is_symmetric(design: Design) -> bool:
    plane = np.sort(design.plane.round(4))
    # On a line, the mirror in the x axis says nothing.
    images = [-plane, -plane.conj()] + [plane.conj()] * bool(plane.imag.any())
    return any(np.allclose(plane, np.sort(image), atol=3e-4) for image in images)
