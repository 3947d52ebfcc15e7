"""The fewest elements that meet a mask: chosen among fixed candidates, or in a layout that may move."""

from conicarray.optimizers.run import RunContext
from conicarray.optimizers.sequential_convex import Outcome
from conicarray.problem import Problem


def fewest(problem: Problem, run: RunContext) -> Outcome:
    """The cheapest design found that meets the hard bounds; if there is none, the one that comes closest."""
    spec = problem.spec
    if idle := [spec.mask_label(index) for index, mask in enumerate(spec.mask) if mask.minimised]:
        run.notes.append(
            f'With minimize = "elements", {", ".join(idle)} is only reported: give it a max_db to hold it.'
        )
    if spec.synthesis.layout == "fixed":
        from conicarray.strategies.selection.course import fewest_fixed

        return fewest_fixed(problem, run)
    from conicarray.strategies.pruning.course import fewest_moving

    return fewest_moving(problem, run)
