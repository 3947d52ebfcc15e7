import pickle

import numpy as np
import pytest
from scipy.optimize import minimize

from conicarray import InputError, Loop, Objective, analyze, synthesize
from tests.api.embedded_specs import CUT, NOTCH, chebyshev_db, cut_db, line, rings, spec

GRID = {"grid": {"shape": [3, 4], "spacing": 0.7}}
AREA = [{"from_beam": [0.5, np.inf]}]
TWO_BEAMS = {"beams": [{"uv": [0, 0]}, {"uv": [0.2, 0.1]}], "elements": [{"model": "cosine", "exponent": 1}]}
FLAT_TOP = [{"from_beam": [0, 0.25], "v": [0, 0], "min_db": -0.1}, CUT | {"from_beam": [0.45, 2], "max_db": -5}]


@pytest.mark.parametrize(
    "given",
    [
        line(layout="free"),
        rings(weights="nonnegative"),
        spec(GRID, AREA, tables=TWO_BEAMS, layout="free", weights="uniform", reference="first_beam"),
        spec(GRID, AREA, {"symmetry": {"mirror": "xy"}}, layout="free", weights="real", minimize="mean_sidelobe"),
        line(count=6, layout="free", minimize="inverse_directivity"),
        line([CUT | {"max_db": -20}, NOTCH]),
        line(FLAT_TOP, count=6),
        line([CUT | {"max_db": 0}], {"min_directivity_dbi": 12}, count=5),
        line(count=5, tables={"tolerances": {"phase_deg": 5, "margin_sigmas": 2}}),
    ],
)
def test_the_gradient_is_the_slope(given):
    objective, rng = Objective(given), np.random.default_rng(0)
    x = objective.x0 + rng.normal(0, 0.03, len(objective.x0))
    for direction in rng.normal(size=(3, len(x))):
        slope = (objective(x + 1e-5 * direction) - objective(x - 1e-5 * direction)) / 2e-5
        assert objective.gradient(x) @ direction == pytest.approx(slope, rel=2e-3, abs=1e-3)


@pytest.mark.parametrize(
    "given",
    [
        line(),
        spec({"grid": {"shape": [4, 4], "spacing": 0.5}}, AREA),
        line(count=6, tables={"beams": [{"uv": [0.3, 0]}, {"uv": [-0.3, 0]}]}, minimize="mean_sidelobe"),
    ],
)
def test_the_gradient_leads_downhill_where_symmetry_makes_levels_tie(given):
    objective = Objective(given)
    x, slope = objective.x0, objective.gradient(objective.x0)
    fall = (objective(x) - objective(x - 1e-6 * slope)) / 1e-6
    assert fall > 0.1 and fall == pytest.approx(slope @ slope, rel=1e-3)


@pytest.mark.parametrize("method", ["BFGS", "L-BFGS-B"])
def test_a_line_search_leaves_a_symmetric_start(method):
    objective = Objective(line())
    found = minimize(objective, objective.x0, jac=objective.gradient, method=method, options={"maxiter": 1})
    assert found.fun < objective(objective.x0) - 1


def test_a_negative_entry_of_nonnegative_weights_has_no_slope():
    objective = Objective(line(weights="nonnegative"))
    x = objective.x0 - 1.5 * (np.arange(12) == 3)
    slopes = [(objective(x + step) - objective(x - step)) / 2e-6 for step in 1e-6 * np.eye(12)]
    assert slopes[3] == 0 and objective.gradient(x) == pytest.approx(slopes, abs=1e-4)


def test_the_value_is_the_true_level_of_the_design():
    objective = Objective(line(layout="free"))
    x = objective.x0 + np.random.default_rng(1).normal(0, 0.1, len(objective.x0))
    u = np.linspace(0.2, 1, 20001)
    assert objective(x) == pytest.approx(cut_db(objective.design(x), np.append(u, -u)).max(), abs=1e-4)
    assert pickle.loads(pickle.dumps(objective))(2 * x) == objective(2 * x)


def test_scipy_reaches_the_known_optimum():
    objective = Objective(line([CUT | {"from_beam": [0.4, 1]}], count=6, weights="real"))
    found = minimize(objective, objective.x0, jac=objective.gradient, method="SLSQP")
    assert found.fun == pytest.approx(chebyshev_db(6, 0.4), abs=0.05)


@pytest.mark.parametrize(
    "given",
    [rings(), spec(GRID, AREA, {"symmetry": {"mirror": "xy"}, "min_spacing": 0.6}, layout="free", weights="real")],
)
def test_a_quick_descent_repairs_and_improves_a_vector(given):
    objective = Objective(given)
    x = objective.x0 + np.random.default_rng(2).normal(0, 0.12, len(objective.x0))
    better = objective.descend(x)
    assert objective.violation(x) > 0 and objective.violation(better) == 0
    assert objective(better) < min(objective(x), synthesize(given).peak_sidelobe_db + 1)
    design = objective.design(better)
    assert analyze(design.positions, given, weights=design.weights).peak_sidelobe_db == pytest.approx(objective(better))
    assert Loop(given, start=design).run().peak_sidelobe_db <= objective(better) + 1e-6


def test_a_bad_vector_is_refused():
    objective = Objective(line())
    for bad in ([1, 2], np.full(24, np.inf), np.zeros(24), np.ones(24, complex), None):
        with pytest.raises(InputError, match="x: "):
            objective(bad)
