import math

import numpy as np
import pytest

from conicarray import InputError, Recorder, formulate, read_problem, solve, synthesize
from conicarray.conic import polygonal
from tests.api.embedded_specs import CUT, NOTCH, chebyshev_db, cut_db, line, rings, spec

SIDES = np.linspace(0.2, 1, 4001) * np.array([[1], [-1]])


def optimum_db(posed):
    solution = solve(posed.problem)
    assert solution.status == "optimal"
    return 20 * math.log10(solution.objective)


@pytest.mark.parametrize("weights", ["complex", "real", "nonnegative"])
def test_one_solve_of_the_whole_problem_is_the_chebyshev_taper(weights):
    posed = formulate(line(weights=weights))
    solution = solve(posed.problem)
    assert posed.whole
    assert 20 * math.log10(solution.objective) == pytest.approx(chebyshev_db(12, 0.2), abs=0.002)
    assert posed.objective_db(solution.x) == pytest.approx(20 * math.log10(solution.objective))
    design = posed.design(solution)
    assert cut_db(design, SIDES.ravel()).max() == pytest.approx(chebyshev_db(12, 0.2), abs=0.003)
    columns = solution.value("weight")
    assert (columns.view(complex) if weights == "complex" else columns) == pytest.approx(design.weights)
    assert design.weights.mean() == pytest.approx(1)


@pytest.mark.parametrize(
    ("given", "figure"),
    [
        (line([CUT, NOTCH], {"max_taper_loss_db": 0.6}), "peak_sidelobe_db"),
        (line([CUT, NOTCH], minimize="mean_sidelobe"), "mean_sidelobe_db"),
        (
            line(tables={"scan": {"theta_max_deg": 10}, "elements": [{"model": "cosine", "exponent": 1}]}),
            "peak_sidelobe_db",
        ),
        (
            spec({"grid": {"shape": [4, 4], "spacing": 0.6}}, [{"from_beam": [0.45, math.inf]}], weights="real"),
            "peak_sidelobe_db",
        ),
    ],
)
def test_the_whole_problem_agrees_with_a_run(given, figure):
    posed = formulate(given)
    result, wanted = posed.result(solve(posed.problem)), getattr(synthesize(given), figure)
    assert posed.whole and result.status == "analyzed"
    assert optimum_db(posed) == pytest.approx(wanted, abs=0.01)
    assert getattr(result, figure) == pytest.approx(wanted, abs=0.01)


def test_hard_bounds_are_hard_in_the_whole_problem():
    impossible = line([CUT | {"max_db": -40}, {"u": [0.1, 0.15], "v": [0, 0]}])
    assert solve(formulate(impossible).problem).status == "infeasible"
    assert optimum_db(formulate(line([CUT | {"max_db": -40}]))) == pytest.approx(chebyshev_db(12, 0.2) + 40, abs=0.003)


def test_samples_cut_short_by_the_time_limit_are_not_called_whole():
    posed = formulate(line([CUT, NOTCH], time_limit_s=1e-9))
    assert not posed.whole and "lower bound" in posed.description


def test_a_grid_gives_the_optimum_on_that_grid():
    cvxpy = pytest.importorskip("cvxpy")
    u, w = np.linspace(0.2, 1, 17), cvxpy.Variable(12, complex=True)
    fields = np.exp(1j * np.pi * np.outer(np.append(u, -u), np.arange(12))) @ w
    level = cvxpy.Problem(cvxpy.Minimize(cvxpy.max(cvxpy.abs(fields))), [cvxpy.sum(w) == 1]).solve(solver="CLARABEL")
    assert optimum_db(formulate(line(), grid_step=0.05000001)) == pytest.approx(20 * math.log10(level), abs=1e-3)


def test_step_k_is_the_kth_problem_that_a_run_records(tmp_path):
    recorder = Recorder(tmp_path)
    result = synthesize(rings(), on_problem=recorder)
    assert recorder.count == len(list(tmp_path.iterdir())) == sum(result.solver_calls.values())
    posed, recorded = formulate(rings(), step=3), read_problem(tmp_path / "000003.npz")
    assert not posed.whole and (posed.problem.A != recorded.A).nnz == 0
    assert posed.result(solve(posed.problem)).peak_sidelobe_db < result.history[0]["objective_db"]
    with pytest.raises(InputError, match=f"ends after step {recorder.count}"):
        formulate(rings(), step=1000)
    with pytest.raises(InputError, match="already holds a recording"):
        Recorder(tmp_path)


def test_the_penalty_is_no_part_of_a_step_that_meets_its_bounds():
    posed = formulate(line([CUT, NOTCH]), step=1)
    assert optimum_db(posed) == pytest.approx(posed.objective_db(solve(posed.problem)), abs=1e-4)


def test_a_solution_of_the_polygons_gives_a_design():
    posed = formulate(line())
    result = posed.result(solve(polygonal(posed.problem, 64)).x.tolist())
    assert result.peak_sidelobe_db == pytest.approx(chebyshev_db(12, 0.2), abs=0.05)


def test_reweighting_steps_grow_sparse_and_the_integer_problem_counts():
    mask = [{"from_beam": [0.55, math.inf], "v": [0, 0], "max_db": -12}]
    given = line(mask, count=9, spacing=0.25, minimize="elements", weights="nonnegative")
    first, later = formulate(given), formulate(given, step=3)
    moving = formulate(line(mask, count=9, spacing=0.25, minimize="elements", weights="nonnegative", layout="free"))
    assert (moving.problem.A != first.problem.A).nnz == 0
    assert len(later.design(solve(later.problem))) < len(first.design(solve(first.problem)))
    pytest.importorskip("pyscipopt")
    given["synthesis"]["exact"] = True
    exact = formulate(given)
    solution = solve(exact.problem, "scip")
    assert solution.objective == pytest.approx(synthesize(given).lower_bound)
    assert exact.result(solution).element_count == round(solution.objective)


def test_thinning_on_an_open_plane_gives_a_step_on_a_buildable_layout():
    mask = [{"from_beam": [0.6, math.inf], "max_db": -10}]
    synthesis = {"minimize": "elements", "layout": "free", "weights": "nonnegative"}
    posed = formulate({"limits": {"min_spacing": 0.5, "max_radius": 1.2}, "mask": mask, "synthesis": synthesis})
    solution = solve(posed.problem)
    result = posed.result(solution)
    assert solution.status == "optimal" and "descent" in posed.description
    assert result.min_spacing >= 0.5 - 1e-9 and result.radius <= 1.2 + 1e-9


@pytest.mark.parametrize(
    ("given", "options", "cause"),
    [
        (line(), {"step": 0}, "step: must be"),
        (line(), {"grid_step": -1}, "grid_step"),
        (line(weights="uniform"), {}, "nothing to change"),
        (rings({"max_radius": 0.8}), {}, "min_spacing|max_radius"),
        (line([NOTCH], minimize="elements"), {"constraint": print}, "add it to the problem"),
    ],
)
def test_what_has_no_problem_is_refused(given, options, cause):
    with pytest.raises(InputError, match=cause):
        formulate(given, **options)


def test_what_is_no_solution_is_refused():
    posed = formulate(line(), step=1)
    width = len(posed.problem.q)
    for bad in (None, "x", [1, [2]], np.ones(3), np.full(width, np.nan), np.zeros(width), np.ones(width, complex)):
        with pytest.raises(InputError, match="solution"):
            posed.result(bad)
    with pytest.raises(InputError, match="duals"):
        posed.prices(solve(polygonal(posed.problem)))
