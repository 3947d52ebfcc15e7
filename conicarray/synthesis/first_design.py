"""Where a synthesis begins: the given or chosen layout, brought within its limits and fed sensibly."""

from dataclasses import replace

import numpy as np

from conicarray.assembly.symmetry import symmetrised
from conicarray.model.design import Design
from conicarray.model.spec import Mask, Spec
from conicarray.pattern.main_lobe import first_nulls
from conicarray.support.errors import InputError
from conicarray.synthesis.repair import repaired
from conicarray.synthesis.starts import chosen_start
from conicarray.synthesis.task import Task

# In wavelengths.
_NUDGE = 0.01
SHAKES = 6
# The widest first null over the narrowest, beyond which no circle describes the main lobe.
_MOST_ELLIPTICAL = 1.5


def first_design(task: Task) -> Design:
    """Within the geometric limits, or as near to them as could be found."""
    spec, design = task.spec, task.given
    if design is None:
        assert spec.array is not None and spec.array.count is not None
        design = chosen_start(task, spec.array.count, int(task.geometry.radii.argmin()))
    if task.chooses_types:
        design = with_allowed_types(task, design, int(task.geometry.radii.argmin()))
    if spec.synthesis.layout == "fixed":
        return design
    if spec.limits.symmetry is not None:
        design = symmetrised(design, spec.limits.symmetry)
    freedom = task.freedom(design).without_weights()
    design = repaired(design, freedom, task.geometry, shakes=SHAKES, seed=spec.synthesis.seed)
    if not _is_symmetric(design) or task.geometry.violations(design):
        return design
    # A symmetric layout is a stationary point, whatever lies beyond it.
    moves = np.random.default_rng(spec.synthesis.seed).normal(0, _NUDGE, freedom.move_count)
    nudged = repaired(freedom.at(design).applied(design, moves), freedom, task.geometry)
    return design if task.geometry.violations(nudged) else nudged


def with_allowed_types(task: Task, design: Design, preferred: int) -> Design:
    """Each set of elements gets the preferred type where its regions allow, and otherwise the smallest allowed."""
    groups, types = task.type_groups(design), len(task.spec.elements)
    inside = np.zeros((types, groups.max() + 1))
    for kind in range(types):
        np.minimum.at(inside[kind], groups, task.geometry.clearances(design.plane, np.full(len(design), kind)))
    order = np.array([preferred, *np.argsort(task.geometry.radii)])
    return replace(design, kinds=order[inside[order].round(9).argmax(axis=0)][groups])


def phased(task: Task, design: Design) -> Design:
    """Complex weights start in phase in the first beam, whatever the phases of the elements' own patterns."""
    if task.antenna.isotropic:
        return design
    field, beams = task.antenna.fields(design)[0], np.array(task.scenario.beams)
    gains = field.gains(beams, task.scenario.channel)
    strengths = np.abs(gains).max(axis=(0, 1))
    nearby = np.abs(field.gains(0.9 * beams + 0.05 + 0.03j, "total")).max()
    if not task.scenario.shaped and strengths.min() <= 1e-9 * nearby:
        dark = beams[strengths.argmin()]
        raise InputError(
            f"beams: the elements radiate no {task.scenario.channel} field at uv = [{dark.real:g}, {dark.imag:g}]"
        )
    if task.weights != "complex" or task.spec.limits.symmetry is not None or task.weight_per_ring:
        return design
    strongest = gains[:, np.abs(gains[:, :, 0]).sum(axis=0).argmax(), 0]
    return replace(design, weights=np.exp(-1j * np.angle(strongest))[field.groups])


def with_default_mask(task: Task) -> tuple[Spec, str]:
    """For a spec without a mask: minimise everything beyond the first null of the start. Returns a note too."""
    field = task.antenna.fields(phased(task, first_design(task)))[0]
    nulls = first_nulls(field, task.scenario.beams[0], task.scenario.channel)[1]
    nulls = nulls[np.isfinite(nulls)]
    if not len(nulls) or nulls.max() > _MOST_ELLIPTICAL * nulls.min():
        raise InputError(
            "mask: is missing, and the main lobe of the start has no round first null to take in its place"
        )
    edge = float(f"{nulls.max():.4g}")
    mask = Mask(from_beam=(edge, np.inf), v=(0.0, 0.0) if task.on_line else None)
    return replace(
        task.spec, mask=(mask,)
    ), f"No mask is given: sidelobes begin at the start's first null, {edge} from the beam."


def _is_symmetric(design: Design) -> bool:
    plane = np.sort(design.plane.round(4))
    # On a line, the mirror in the x axis says nothing.
    images = [-plane, -plane.conj()] + [plane.conj()] * bool(plane.imag.any())
    return any(np.allclose(plane, np.sort(image), atol=3e-4) for image in images)
