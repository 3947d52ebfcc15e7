import cvxpy as cp
import numpy as np
import pytest

from conicarray.coupling.ports import active_reflection
from conicarray.coupling.wire import WireSolver
from tests import nec

pytestmark = nec.needs_nec

LAYOUT = np.array([[0, 0, 0], [0.36, 0.1, 0], [0.9, -0.2, 0.15], [-0.2, 0.7, 0.3], [0.1, -0.6, 0.6], [2.1, 0.4, 0]])
UPPER_HALF = nec.Grid((0, 11, 9), (0, 40, 9))
SPHERE = nec.Grid((0, 20, 10), (0, 40, 9))


def error_db(solver, grid, segments=21, frequency_ratio=1.0):
    field = solver.embedded_patterns(LAYOUT, frequency_ratio).far_field(*grid.angles())
    return nec.error_db(field, nec.embedded_patterns(solver, LAYOUT, grid, segments, frequency_ratio))


@pytest.mark.parametrize("axis", "xyz")
@pytest.mark.parametrize(("height", "grid"), [(None, SPHERE), (0.3, UPPER_HALF)])
@pytest.mark.parametrize(("segments", "limit_db"), [(11, -30), (21, -45), (41, -30)])
def test_embedded_patterns_agree_in_volts(axis, height, grid, segments, limit_db):
    assert error_db(WireSolver(0.47, 0.002, axis, ground_height=height), grid, segments) < limit_db


@pytest.mark.parametrize(
    ("length", "radius", "ohms", "ratio"),
    [(0.1, 0.001, 50, 1), (0.45, 0.007, 50, 1), (0.48, 1e-4, 75, 1), (0.47, 0.002, 50, 0.8), (0.8, 0.001, 300, 1.3)],
)
def test_other_dipoles_and_frequencies(length, radius, ohms, ratio):
    assert error_db(WireSolver(length, radius, "y", ohms, 0.25), UPPER_HALF, frequency_ratio=ratio) < -30


def test_active_reflection_of_a_steered_beam():
    solver = WireSolver(0.47, 0.002)
    voltages = np.exp(-2j * np.pi * 0.6 * LAYOUT[:, 0]) * np.linspace(0.5, 1, 6)
    (currents,) = nec.parse_source_currents(nec.run(nec.deck(solver, LAYOUT, voltages, UPPER_HALF)))
    impedances = voltages / currents - 50
    reflection = active_reflection(solver.embedded_patterns(LAYOUT).s_matrix, voltages)
    assert np.abs(reflection - (impedances - 50) / (impedances + 50)).max() < 0.01


def test_low_sidelobe_weights_hold_in_nec():
    solver, cut = WireSolver(0.47, 0.002), nec.Grid(theta=(-90, 0.5, 361))
    x = np.cumsum([0, 0.7, 0.6, 0.5, 0.35, 0.35, 0.6, 0.35, 0.5, 0.35, 0.35, 0.6, 0.5, 0.7])
    positions, u = np.outer(x, [1, 0, 0]), nec.unit_vectors(*cut.angles())[:, 0]
    rows = solver.embedded_patterns(positions).far_field(*cut.angles())[..., 1] * np.exp(2j * np.pi * np.outer(u, x))
    sidelobes, beam = np.abs(u) >= 0.225, 180
    weights = cp.Variable(len(x), complex=True)
    problem = cp.Problem(cp.Minimize(cp.norm_inf(rows[sidelobes] @ weights)), [rows[beam] @ weights == 1])
    promised_db = 20 * np.log10(problem.solve(solver="CLARABEL"))
    assert promised_db < -28
    for segments, tolerance_db in [(11, 1.0), (21, 0.2), (41, 1.0)]:
        field = np.abs(nec.array_pattern(solver, positions, weights.value, cut, segments)[:, 1])
        assert 20 * np.log10(field[sidelobes].max() / field[beam]) == pytest.approx(promised_db, abs=tolerance_db)
