from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from conicarray.conic import ConicProblem, polygonal, polygonal_error, solve
from conicarray.support.errors import InputError
from tests.conic.problems import minimax, planted


def ball(size, direction):
    """Maximise direction·y over |y| ≤ 1."""
    A = -np.eye(size, size - 1, k=-1)
    return ConicProblem(q=-direction, A=A, b=np.eye(size)[0], second_order=[size], maximize=True)


def reach(problem):
    assert not len(problem.second_order)
    return -linprog(problem.q, problem.A, problem.b, bounds=(None, None)).fun


@pytest.mark.parametrize("size", [2, 3, 4, 5, 6, 12])
@pytest.mark.parametrize("sides", [3, 7, 16])
def test_the_error_bound_holds_on_both_sides(size, sides):
    for direction in np.random.default_rng(size).normal(size=(4, size - 1)):
        problem = ball(size, direction / np.linalg.norm(direction))
        factor = 1 + polygonal_error(problem, sides)
        assert 1 - 1e-8 <= reach(polygonal(problem, sides)) <= factor + 1e-8
        assert 1 / factor - 1e-8 <= reach(polygonal(problem, sides, inner=True)) <= 1 + 1e-8


def test_the_bound_is_met_at_a_corner():
    problem = ball(5, np.full(4, 0.5))
    assert reach(polygonal(problem, 4)) == pytest.approx(2) == 1 + polygonal_error(problem, 4)


def test_a_quadratic_objective_and_equalities_are_kept():
    problem, optimum = planted(0, quadratic=True)
    outer, inner = (solve(polygonal(problem, 256, inner=side)).objective for side in (False, True))
    assert optimum - 0.01 < outer < optimum < inner < optimum + 0.01


def test_names_and_integers():
    linear = polygonal(replace(minimax(4, 5), integer=[1]), 8)
    assert linear.rows == {"box": slice(0, 8), "polygons": slice(8, 48)}
    assert linear.columns["level"] == slice(4, 5) and linear.integer.tolist() == [1]
    with pytest.raises(InputError, match="sides"):
        polygonal(linear, 2)
