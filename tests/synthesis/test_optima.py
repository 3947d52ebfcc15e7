from math import inf

import numpy as np
import pytest

from conicarray import synthesize
from tests.api.embedded_specs import CUT, NOTCH, chebyshev_db, line
from tests.truth import Judge, db, disagreements


@pytest.mark.parametrize(("count", "edge"), [(5, 0.5), (12, 0.2), (32, 0.12)])
def test_a_line_reaches_dolph_chebyshev(count, edge):
    result = synthesize(line([CUT | {"from_beam": [edge, inf]}], count=count))
    assert result.status == "optimal"
    assert result.peak_sidelobe_db == pytest.approx(chebyshev_db(count, edge), abs=0.01)


@pytest.mark.parametrize("objective", ["peak_sidelobe", "mean_sidelobe", "inverse_directivity"])
def test_each_objective_has_the_optimum_of_cvxpy(objective):
    cvxpy = pytest.importorskip("cvxpy")
    result = synthesize(line([CUT, NOTCH], count=10, minimize=objective))
    w, middles = cvxpy.Variable(10, complex=True), 0.2 + 0.8 * (np.arange(400) + 0.5) / 400

    def field(u):
        return np.exp(1j * np.pi * np.outer(u, np.arange(10))) @ w

    sides = np.linspace(0.2, 1, 201)
    cost, found = {
        "peak_sidelobe": (cvxpy.max(cvxpy.abs(field(np.r_[sides, -sides]))), result.peak_sidelobe_db),
        "mean_sidelobe": (cvxpy.norm(field(np.r_[middles, -middles])) / np.sqrt(800), result.mean_sidelobe_db),
        # Half a wavelength apart, the elements' powers simply add.
        "inverse_directivity": (cvxpy.norm(w), -result.directivity_dbi),
    }[objective]
    bounds = [cvxpy.sum(w) == 1, cvxpy.abs(field(np.linspace(0.4, 0.5, 101))) <= 10 ** (-45 / 20)]
    assert result.status == "optimal"
    assert found == pytest.approx(db(cvxpy.Problem(cvxpy.Minimize(cost), bounds).solve(solver="CLARABEL")), abs=0.02)


def test_directivity_needs_no_mask():
    result = synthesize(line([], minimize="inverse_directivity"))
    assert result.directivity_dbi == pytest.approx(10 * np.log10(12), abs=0.002)


@pytest.mark.parametrize("limit", [{"max_taper_loss_db": 0.5}, {"max_weight_norm": 0.3}, {"min_directivity_dbi": 10.4}])
def test_a_limit_on_the_weights_binds_and_holds(limit):
    spec = line([CUT | {"from_beam": [0.3, inf]}], limit)
    result = synthesize(spec)
    judge = Judge(spec, result)
    assert result.status == "optimal"
    assert judge.missed_db(judge.figures() | {"mask_margin_db": inf}) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    "limit",
    [
        {"max_radius": 1.0},
        {"box": [2.4, 1.4]},
        {"keep_out": [{"radius": 0.6}, {"center": [1, 0], "box": [0.4, 0.4]}]},
        {"symmetry": {"rotation": 3}},
        {"symmetry": {"mirror": "xy"}},
    ],
)
def test_a_limit_on_the_layout_holds(limit):
    spec = line([{"from_beam": [0.45, inf]}], {"min_spacing": 0.5} | limit, layout="free", weights="uniform")
    spec["array"] = {"count": 12}
    result = synthesize(spec)
    assert result.status == "converged" and not disagreements(spec, result)


def test_only_pinned_elements_stay():
    result = synthesize(line(limits={"pinned": [0, 4], "min_spacing": 0.3}, layout="free", weights="uniform"))
    assert np.flatnonzero(result.positions[:, 0] == (np.arange(12) - 5.5) / 2).tolist() == [0, 4]


def test_symmetry_shrinks_the_problem_and_keeps_the_optimum():
    def solved(limits):
        spec, widths = line([{"from_beam": [0.45, inf]}], limits), []
        spec["array"] = {"grid": {"shape": [6, 6], "spacing": 0.5}}
        result = synthesize(spec, on_problem=lambda problem: widths.append(len(problem.q)))
        return max(widths), result.peak_sidelobe_db

    plain, folded = solved({}), solved({"symmetry": {"rotation": 4, "mirror": "xy"}})
    assert folded[0] < plain[0] / 4
    assert folded[1] == pytest.approx(plain[1], abs=0.01)


def test_a_mask_out_of_reach_is_named_with_its_shortfall():
    result = synthesize(line([CUT | {"max_db": -40, "name": "sides"}]))
    shortfall = result.violations["mask[0] (sides) max_db"]
    assert result.status == "infeasible" and f"(sides) max_db by {shortfall:.3f} dB" in result.message
    assert shortfall == pytest.approx(chebyshev_db(12, 0.2) + 40, abs=0.01)
