from dataclasses import replace

import numpy as np
import pytest

from conicarray import InputError, Loop, Objective, formulate, solve, synthesize
from conicarray.conic import add_cones, add_equalities, add_inequalities, add_variables, polygonal
from tests.api.embedded_specs import CUT, NOTCH, chebyshev_db, cut_db, driven, line, rings

FLAT_TOP = [
    {"from_beam": [0, 0.25], "v": [0, 0], "min_db": -1},
    {"from_beam": [0.45, np.inf], "v": [0, 0]},
]


def capped(most):
    """|w| ≤ most, for every element."""

    def constraint(problem, design):
        unit = np.eye(len(design))
        parts = {"weight_re": np.kron(unit, [[0], [1], [0]]), "weight_im": np.kron(unit, [[0], [0], [1]])}
        return add_cones(problem, "power", parts, np.tile([most, 0, 0], len(design)), sizes=[3] * len(design))

    return constraint


def null_at(u):
    def constraint(problem, design):
        """Linearised in the positions."""
        x, phases = design.positions[:, 0], np.exp(2j * np.pi * u * design.positions[:, 0])
        slopes = 2j * np.pi * u * phases * design.weights
        rows = {"weight_re": phases, "weight_im": 1j * phases, "x": slopes}
        parts = {name: [row.real, row.imag] for name, row in rows.items()}
        return add_equalities(problem, "null", parts, [slopes.real @ x, slopes.imag @ x])

    return constraint


@pytest.mark.parametrize("given", [rings(), line([CUT, NOTCH])])
def test_a_loop_driven_from_outside_is_the_run(given):
    result, run = (
        driven(Loop(given), lambda asked: solve(asked.problem, tolerance=asked.tolerance)),
        synthesize(given, "clarabel"),
    )
    assert (result.status, result.solver_calls) == (run.status, run.solver_calls)
    assert np.array_equal(result.positions, run.positions) and np.array_equal(result.weights, run.weights)


def test_bare_vectors_reach_the_optimum_but_do_not_prove_it():
    result = driven(Loop(line()), lambda asked: solve(polygonal(asked.problem, 256)).x)
    assert (result.status, result.solver) == ("converged", "external")
    assert result.peak_sidelobe_db == pytest.approx(chebyshev_db(12, 0.2), abs=0.01)


@pytest.mark.parametrize("answer", [lambda asked: None, lambda asked: np.zeros(len(asked.problem.q))])
def test_answers_that_are_no_solutions_fail_the_run(answer):
    assert driven(Loop(line()), answer).status == "solver_failed"


def test_a_loop_can_be_read_part_way_and_a_bad_answer_does_it_no_harm():
    loop = Loop(rings())
    asked = loop.ask()
    with pytest.raises(InputError, match="solution"):
        loop.tell([1.0])
    assert loop.ask() is asked and loop.result().status == "stopped"
    result = loop.run()
    assert result.status == "converged" and loop.ask() is None
    with pytest.raises(InputError, match="has ended"):
        loop.tell(None)
    again = Loop(rings(), start=result, callback=lambda progress: True).run()
    assert again.status == "stopped" and again.rings["counts"] == result.rings["counts"]
    assert again.peak_sidelobe_db == pytest.approx(result.peak_sidelobe_db, abs=1e-6)


@pytest.mark.parametrize("solver", ["clarabel", "osqp"])
def test_a_convex_constraint_that_the_start_breaks_gives_the_constrained_optimum(solver):
    cvxpy = pytest.importorskip("cvxpy")

    def both(problem, design):
        return null_at(0.3)(capped(1.2)(problem, design), design)

    x, u, w = 0.5 * np.arange(12), np.linspace(0.2, 1, 250), cvxpy.Variable(12, complex=True)
    fields = np.exp(2j * np.pi * np.outer(np.append(u, -u), x)) @ w / 12
    rules = [cvxpy.sum(w) == 12, cvxpy.abs(w) <= 1.2, np.exp(2j * np.pi * 0.3 * x) @ w == 0]
    best = 20 * np.log10(cvxpy.Problem(cvxpy.Minimize(cvxpy.max(cvxpy.abs(fields))), rules).solve(solver="CLARABEL"))
    result = Loop(line(), constraint=both, solver=solver).run()
    assert result.status == "converged" and result.peak_sidelobe_db == pytest.approx(best, abs=0.01)
    assert np.abs(result.weights / result.weights.mean()).max() <= 1.2 + 1e-6 and cut_db(result, [0.3]) < -120
    whole = formulate(line(), constraint=both)
    assert whole.objective_db(solve(whole.problem)) == pytest.approx(best, abs=0.01)


def test_a_rough_solver_does_not_break_the_constraint():
    loop = Loop(line(), constraint=capped(1.1))
    assert driven(loop, lambda asked: solve(polygonal(asked.problem, 12), tolerance=1e-3)).ok
    assert 1.09 < np.abs(loop.design.weights).max() <= 1.1 + 1e-6


@pytest.mark.parametrize("weights", ["uniform", "nonnegative"])
def test_a_linearised_constraint_holds_exactly_on_a_moving_layout(weights):
    given = line(limits={"min_spacing": 0.4, "box": [7, 0]}, layout="free", weights=weights)
    loop = Loop(given, constraint=null_at(0.43))
    for _ in range(8):
        assert cut_db(loop.design, [0.43]) < -110
        if (asked := loop.ask()) is not None:
            loop.tell(solve(asked.problem))
    result = loop.result()
    assert cut_db(result, [0.43]) < -110 and np.diff(np.sort(result.positions[:, 0])).min() >= 0.4 - 1e-9
    assert result.peak_sidelobe_db < result.history[0]["objective_db"] - 2


def test_a_constraint_holds_for_a_shaped_beam():
    free, held = Loop(line(FLAT_TOP)), Loop(line(FLAT_TOP), constraint=capped(3))
    assert free.run().ok and held.run().ok
    assert np.abs(held.design.weights).max() <= 3 + 1e-6 < np.abs(free.design.weights).max() - 0.1


def test_a_constraint_may_bring_variables_and_move_a_ring_far():
    def spread(problem, design):
        """The outer ring's first element stands at y ≥ s ≥ 1."""
        problem = add_inequalities(add_variables(problem, "s", 1), "least", {"s": [-1]}, -1)
        return add_inequalities(problem, "above", {"s": [1], "y": -np.eye(len(design))[18]})

    result = Loop(rings(), constraint=spread).run()
    assert result.ok and result.positions[18, 1] >= 1 - 2e-6 and result.min_spacing >= 0.55 - 1e-9
    assert result.peak_sidelobe_db < result.history[0]["objective_db"] - 1


def test_a_constraint_may_bring_integers():
    pytest.importorskip("pyscipopt")

    def quarters(problem, design):
        problem = add_variables(problem, "steps", len(design), integer=True)
        return add_equalities(problem, "quantised", {"weight_re": np.eye(6), "steps": -np.eye(6) / 4})

    loop = Loop(line([CUT | {"from_beam": [0.45, np.inf]}], count=6, weights="nonnegative"), constraint=quarters)
    assert loop.run().ok
    steps = 4 * loop.design.weights.real
    assert steps == pytest.approx(steps.round(), abs=1e-5) and np.ptp(steps) > 1


@pytest.mark.parametrize("given", [line(), line(weights="uniform"), rings()])
def test_an_impossible_constraint_is_reported(given):
    result = Loop(given, constraint=capped(0.9)).run()
    assert result.status == "infeasible" and result.violations["constraint"] == pytest.approx(0.1, abs=1e-4)


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        (3, "expected a function"),
        (lambda problem, design: None, "must return the problem"),
        (lambda problem, design: add_variables(problem, "t", 1, cost=1), "no cost"),
        (lambda problem, design: add_variables(problem, "level", 1), "choose another name"),
        (lambda problem, design: add_equalities(problem, "a", {"weight": [1]}), "did you mean 'weight_"),
    ],
)
def test_a_bad_constraint_is_refused(constraint, cause):
    with pytest.raises(InputError, match=cause):
        Loop(line(), constraint=constraint)


def test_a_constraint_that_adds_nothing_changes_nothing():
    result = Loop(line(), constraint=lambda problem, design: problem).run()
    assert result.peak_sidelobe_db == pytest.approx(chebyshev_db(12, 0.2), abs=0.003)


def test_a_bad_start_is_refused():
    good = Loop(rings()).design
    uneven = good.positions + np.eye(len(good), 3, -5) * 0.05 * [1, 1, 0]
    for start, cause in [
        (np.ones(3), "a Design or a Result"),
        (replace(good, weights=good.weights[1:]), "shaped"),
        (replace(good, weights=np.arange(len(good))), "uniform"),
        (replace(good, kinds=good.kinds + 1), "kinds"),
        (replace(good, rings=None), "rings"),
        (replace(good, positions=uneven), "evenly"),
    ]:
        with pytest.raises(InputError, match=cause):
            Objective(rings(), start=start)
    with pytest.raises(InputError, match="needs a `start`"):
        Loop(line([NOTCH], minimize="elements"))
