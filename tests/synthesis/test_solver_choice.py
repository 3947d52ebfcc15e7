import pytest

from conicarray import solve, synthesize
from conicarray.conic import Answer, Status
from conicarray.conic.backends.registry import find_backend
from conicarray.optimizers.run import RunContext
from tests.api.embedded_specs import line, rings
from tests.truth import disagreements


def test_clarabel_stands_behind_dense_unless_dense_was_named(monkeypatch):
    problems = []
    synthesize(line(), on_problem=problems.append)
    monkeypatch.setattr(type(find_backend("dense")), "solve", lambda *_: Answer(Status.FAILED))
    free, named = RunContext(), RunContext("dense")
    assert free.solve(problems[0], searching=True).status == "optimal"
    assert named.solve(problems[0], searching=True).status == "failed"
    assert (free.solver_calls, named.solver_calls) == ({"dense": 1, "clarabel": 1}, {"dense": 1})


@pytest.mark.parametrize("name", ["clarabel", "dense"])
def test_a_named_solver_solves_every_step(name):
    assert list(synthesize(rings(solver=name)).solver_calls) == [name]


def test_a_failing_backend_leaves_the_best_valid_design():
    class Tiring:
        name, calls = "tiring", 0

        def solve(self, problem, options):
            self.calls += 1
            if self.calls > 2:
                return Answer(Status.FAILED, message="worn out")
            solution = solve(problem)
            return Answer(solution.status, solution.x, solution.z)

    result = synthesize(rings(), Tiring())
    assert result.status == "solver_failed" and not disagreements(rings(), result)
    assert result.peak_sidelobe_db < result.history[0]["objective_db"] and result.min_spacing >= 0.55 - 1e-9
