from math import inf

import numpy as np
import pytest

from conicarray import solve
from conicarray.assembly.step import Trust, build_step
from conicarray.model.schema import spec_from_data
from conicarray.synthesis.task import Task
from tests.api.embedded_specs import rings


@pytest.mark.parametrize("layout", ["rings", "free"])
def test_a_step_has_the_optimum_of_a_cvxpy_model_made_by_finite_differences(layout):
    cvxpy = pytest.importorskip("cvxpy")
    spec = rings(layout=layout) | {"limits": {}, "beams": [{"uv": [0.2, 0.1]}], "mask": [{"from_beam": [0.33, inf]}]}
    task = Task(spec_from_data(spec))
    design, found = task.given, task.survey(task.given)
    freedom = task.freedom(design)
    step = build_step(found, found.samples, freedom, task.geometry, task.goal, Trust(np.full(freedom.width, 0.01)), 1)
    offsets = step.samples.points - (0.2 + 0.1j)

    def field(x):
        moved = freedom.applied(design, x).plane
        return np.exp(2j * np.pi * np.outer(offsets.conj(), moved).real).mean(axis=1)

    slopes = np.array([(field(h) - field(-h)) / 2e-6 for h in 1e-6 * np.eye(freedom.width)]).T
    x, start = cvxpy.Variable(freedom.width), field(np.zeros(freedom.width))
    model = cvxpy.Problem(cvxpy.Minimize(cvxpy.max(cvxpy.abs(start + slopes @ x))), [cvxpy.abs(x) <= 0.01])
    solution = solve(step.problem)
    assert solution.objective * step.level == pytest.approx(model.solve(solver="CLARABEL"), rel=1e-4)
    linear = np.abs(start + slopes @ solution.x[: freedom.width]) / (solution.objective * step.level)
    assert 1 - step.slacks(solution.x) == pytest.approx(linear, abs=1e-5)
