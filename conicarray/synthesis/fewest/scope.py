"""What a choice among fixed candidates cannot do, said by name before any work."""

from collections.abc import Iterator

from conicarray.pattern.scenario import Role
from conicarray.pattern.survey import has_margin
from conicarray.synthesis.task import Task


def unsearchable(task: Task) -> Iterator[str]:
    if task.weights == "uniform" and task.scenario.shaped:
        yield 'mask: minimize = "elements" with min_db needs weights other than "uniform", or a layout that moves'


def unprovable(task: Task) -> Iterator[str]:
    """A proof needs convex bounds that do not depend on the choice."""
    spec, limits = task.spec, task.spec.limits
    start = "synthesis.exact: cannot be combined with"
    if spec.coupling is not None:
        yield f"{start} [coupling], since each choice changes the patterns"
    if task.scenario.shaped:
        yield f"{start} min_db, since a lower bound on the pattern is not convex"
    if limits.max_taper_loss_db is not None:
        yield f"{start} limits.max_taper_loss_db, which depends on the choice: use max_weight_norm"
    normed = {"limits.max_weight_norm": limits.max_weight_norm is not None}
    normed["tolerances.margin_sigmas"] = has_margin(task.scenario, Role.UPPER)
    for key in (key for key, given in normed.items() if given):
        if len(spec.elements) > 1 or task.weights == "uniform":
            yield f"{start} {key} where there are several element types or the weights are uniform"
