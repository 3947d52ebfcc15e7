import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from conicarray.conic import add_cones, add_equalities, add_inequalities, add_variables, solve, with_objective
from conicarray.support.errors import InputError
from tests.conic.problems import minimax

BASE = minimax(4, 10)


def edited(balance=0.1, cap=-0.2):
    problem = add_variables(BASE, "effort", 1, cost=0.05)
    cone = {"effort": np.eye(5, 1), "moves": sp.csr_array(np.eye(5, 4, k=-1))}
    problem = add_cones(problem, "norm", cone, [0, 0.1, 0, 0, 0])
    problem = add_inequalities(problem, "cap", {"moves": [[0, 1, 0, 0], [0, -1, 0, 0]]}, [cap, 5])
    return add_equalities(problem, "balance", {"moves": [1, 0, 2, 0]}, balance)


def test_edits_agree_with_cvxpy_and_leave_the_original():
    cp = pytest.importorskip("cvxpy")
    before, x = pickle.dumps(BASE), cp.Variable(5)
    slack = BASE.b - BASE.A @ x
    constraints = [slack[:8] >= 0, x[1] <= -0.2, x[0] + 2 * x[2] == 0.1]
    constraints += [cp.norm(slack[head + 1 : head + 3]) <= slack[head] for head in range(8, 38, 3)]
    optimum = cp.Problem(cp.Minimize(x[4] + 0.05 * cp.norm(x[:4] + np.eye(4)[0] / 10)), constraints).solve("CLARABEL")
    solution = solve(edited())
    assert solution.objective == pytest.approx(optimum, abs=1e-6)
    assert solution.value("moves") == pytest.approx(x.value[:4], abs=1e-3)
    assert pickle.dumps(BASE) == before


def test_old_names_still_select_their_data():
    open_ended = replace(BASE, rows={"box": slice(None, 8), "peaks": slice(-30, None)})
    for problem in (edited(), add_cones(add_equalities(open_ended, "a", {"level": 1}), "b", {"level": 1})):
        for name, span in BASE.rows.items():
            assert np.array_equal(problem.A[problem.rows[name], :5].toarray(), BASE.A[span].toarray())
            assert np.array_equal(problem.b[problem.rows[name]], BASE.b[span])


@pytest.mark.parametrize(("name", "value"), [("balance", 0.1), ("cap", -0.9)])
def test_a_dual_is_the_price_of_its_limit(name, value):
    lower, middle, upper = (solve(edited(**{name: value + step})) for step in (-1e-3, 0, 1e-3))
    assert abs(middle.dual(name)[0]) > 1e-3
    assert middle.dual(name)[0] == pytest.approx((lower.objective - upper.objective) / 2e-3, rel=1e-2)


def test_a_new_objective_carries_the_reported_sign():
    problem = with_objective(BASE, {"moves": 0.5}, quadratic={"moves": -np.eye(4)}, offset=2, maximize=True)
    problem = add_inequalities(add_variables(problem, "bonus", 2, cost=[1, 2]), "most", {"bonus": np.eye(2)}, 1)
    assert solve(problem).objective == pytest.approx(4 * 0.125 + 2 + 3)
    assert add_variables(problem, "switch", 2, integer=True).integer.tolist() == [7, 8]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda: add_equalities(BASE, "new", {"move": np.ones(4)}), "did you mean 'moves'"),
        (lambda: add_equalities(BASE, "box", {"level": 1}), "already"),
        (lambda: add_equalities(BASE, "new", {"moves": np.ones(3)}), "4 columns"),
        (lambda: add_equalities(BASE, "new", {"moves": 1j * np.ones(4)}), "real matrix"),
        (lambda: add_equalities(BASE, "new", {"moves": np.eye(4), "level": 1}), "same number of rows"),
        (lambda: add_inequalities(BASE, "new", {}), "at least one"),
        (lambda: add_inequalities(BASE, "new", {"level": 1}, [1, 2]), "one real number or 1"),
        (lambda: add_cones(BASE, "new", {"moves": np.eye(4)}, sizes=[3]), "add up to the 4"),
        (lambda: add_variables(BASE, "level", 1), "already"),
        (lambda: add_variables(BASE, "new", 0), "positive"),
        (lambda: solve(BASE).dual("peak"), "did you mean 'peaks'"),
        (lambda: solve(add_inequalities(BASE, "new", {"level": 1}, -1)).value("level"), "infeasible"),
    ],
)
def test_misuse(edit, cause):
    with pytest.raises(InputError, match=cause):
        edit()
