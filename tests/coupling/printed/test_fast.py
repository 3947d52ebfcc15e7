"""Each fast stage against the one before it."""

import pickle

import numpy as np
import pytest

from conicarray.coupling.printed import Layer, PrintedSolver, coverage
from conicarray.coupling.printed.contour_fft import remainder
from conicarray.coupling.printed.green import homogeneous_table
from conicarray.coupling.printed.harmonic import fit_harmonic, harmonic_blocks
from conicarray.coupling.printed.macro import MacroModel
from conicarray.coupling.printed.mesh import triangulate
from conicarray.coupling.printed.moments import MomentModel
from conicarray.coupling.printed.sources import GridSources
from conicarray.coupling.printed.stack import Stack
from conicarray.model.embedded import CouplingSolver, EmbeddedPatterns
from conicarray.support.errors import InputError
from tests.coupling.printed.cases import BOWTIE, HOOK, LAYERS, OHMS, pattern_error_db, scattered

GUIDING = (Layer(0.08, 6.0, 0.001),)
ROOMY = scattered(9, 2.2, 0.33, 0.15, seed=2)


@pytest.fixture(scope="module")
def bowties():
    """On a coarse mesh, whose tables are quick to make."""
    return {method: PrintedSolver(BOWTIE, LAYERS, OHMS, method, 0.5) for method in ("reference", "macro", "polar")}


def test_the_default_path_matches_the_reference_on_an_irregular_array():
    fast, reference = (PrintedSolver(BOWTIE, LAYERS, OHMS, m).embedded_patterns(ROOMY) for m in (None, "reference"))
    assert fast.currents[0].shape[1] < reference.currents[0].shape[1] / 10
    assert pattern_error_db(fast, reference) < -50
    assert abs(fast.s_matrix - reference.s_matrix).max() < 1e-3


@pytest.mark.parametrize(
    "layout",
    [
        scattered(9, 1.4, 0.33, 0.02, seed=1),
        np.array([(0.34 * i + 0.13 * j, 0.34 * j) for i in range(3) for j in range(3)]),
        np.array([(0, 0), (0.48, 0), (-49, 3)]),
    ],
    ids=["crowded", "least clearance", "greatest reach"],
)
def test_each_stage_matches_the_one_before(bowties, layout):
    reference, macro, tabulated = (solver.embedded_patterns(layout) for solver in bowties.values())
    assert pattern_error_db(macro, reference) < -45
    assert pattern_error_db(tabulated, macro) < -50
    assert pattern_error_db(tabulated, reference) < -40
    assert abs(tabulated.s_matrix - reference.s_matrix).max() < 3e-3


def test_an_asymmetric_element_with_strong_surface_waves():
    layout = scattered(9, 1.8, HOOK.footprint, 0.15, seed=3)
    fast, reference = (PrintedSolver(HOOK, GUIDING, 50, method, 0.5) for method in (None, "reference"))
    assert pattern_error_db(fast.embedded_patterns(layout, 0.9), reference.embedded_patterns(layout, 0.9)) < -40


def test_the_papers_tabulation_matches_the_macro_functions(monkeypatch):
    # Few functions: the cost of the FFTs grows as the square of their number.
    monkeypatch.setitem(coverage._TOLERANCES, 0.15, 0.1)
    layout = scattered(9, 1.8, HOOK.footprint, 0.15, seed=3)
    solvers = (PrintedSolver(HOOK, GUIDING, 50, method, 0.5) for method in ("contour_fft", "macro"))
    assert pattern_error_db(*(solver.embedded_patterns(layout) for solver in solvers)) < -55


def test_tables_past_the_size_limit_are_refused(monkeypatch):
    monkeypatch.setattr("conicarray.coupling.printed.tabulation.MAX_TABLE_BYTES", 1e4)
    with pytest.raises(InputError, match=r'tables for this layout would take.*method = "macro"'):
        PrintedSolver(HOOK, LAYERS, mesh_density=0.25).embedded_patterns([(0, 0)])


@pytest.fixture(scope="module")
def few_functions():
    moments = MomentModel(triangulate(HOOK, 0.08), Stack(GUIDING), 50, reach=30)
    macro = MacroModel(moments, [moments], clearance=1, tolerance=5e-3)
    sources = macro.distant_sources
    return GridSources.of(sources.x, sources.y, sources.weights[..., [0, 1, -1]]), macro.moments.green


def spiral(nearest, farthest):
    turns = 2.4 * np.arange(40)
    return np.geomspace(nearest, farthest, 40)[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])


def test_the_harmonic_polynomial_model_matches_direct_integration(few_functions):
    sources, stack, offsets = few_functions[0], Stack(GUIDING), spiral(3.2, 100)
    expected = sources.reactions(sources, homogeneous_table(stack, 110), offsets)
    errors = harmonic_blocks(fit_harmonic(sources, stack, 3.2, 12), offsets) - expected
    assert (abs(errors).max(axis=(1, 2)) < 2e-3 * abs(expected).max(axis=(1, 2))).all()


def test_contour_fft_matches_sommerfeld_integration(few_functions):
    (sources, green), stack, offsets = few_functions, Stack(GUIDING), spiral(3.2, 35)
    expected = sources.reactions(sources, green, offsets) - sources.reactions(
        sources, homogeneous_table(stack, 45), offsets
    )
    assert abs(remainder(sources, stack, offsets, 1.1) - expected).max() < 2e-3 * abs(expected).max()


@pytest.mark.parametrize(
    ("start", "end", "count"),
    [
        ((0.63, 0.2), (0.745, 0.2), 116),
        ((0.386, 0.384), (0.384, 0.386), 14),
        ((2, -0.002), (2, 0.002), 20),
        ((-0.002, -0.4), (0.002, -0.4), 20),
    ],
    ids=["near to distant", "round the corner", "across the half turn", "across the axis"],
)
def test_patterns_are_smooth_where_tables_meet(bowties, start, end, count):
    # A close third element keeps every layout on one set of tables.
    layouts = [[(0, 0), at, (-0.35, 0.2)] for at in np.linspace(start, end, count)]
    fields = np.array([bowties["polar"].embedded_patterns(layout).far_field(40, 25).ravel() for layout in layouts])
    steps = abs(np.diff(fields, axis=0)).max()
    assert abs(np.diff(fields, 3, axis=0)).max() < 5e-3 * steps


def test_the_solver_meets_the_interface_and_pickles(bowties):
    layout = np.array([(0, 0, 0), (0.4, 0.3, 0)])
    patterns = bowties["polar"].embedded_patterns(layout, 1.0)
    assert isinstance(bowties["polar"], CouplingSolver) and isinstance(patterns, EmbeddedPatterns)
    assert patterns.half_space
    copy = pickle.loads(pickle.dumps(bowties["polar"]))
    np.testing.assert_array_equal(copy.embedded_patterns(layout, 1.0).s_matrix, patterns.s_matrix)


def test_long_lists_of_directions_match_short_ones(bowties):
    patterns = bowties["polar"].embedded_patterns(scattered(9, 1.4, 0.33, 0.02, seed=1))
    theta, phi = np.random.default_rng(0).uniform(0, (90, 360), (5000, 2)).T
    np.testing.assert_allclose(patterns.far_field(theta, phi)[::499], patterns.far_field(theta[::499], phi[::499]))


@pytest.mark.parametrize("method", ["reference", "polar"])
def test_the_array_field_is_the_sum_of_the_embedded_patterns(bowties, method):
    layout, rng = np.array([(0.2, 0.1), (0.6, 0), (-0.4, 0.9)]), np.random.default_rng(0)
    patterns, excitation = bowties[method].embedded_patterns(layout), rng.normal(size=(3, 2)) @ (1, 1j)
    theta, phi = rng.uniform(0, (100, 360), (1500, 2)).T
    uv = np.sin(np.radians(theta)) * [np.cos(np.radians(phi)), np.sin(np.radians(phi))]
    expected = np.einsum("mnc,nm,n->mc", patterns.far_field(theta, phi), np.exp(2j * np.pi * layout @ uv), excitation)
    np.testing.assert_allclose(patterns.array_field(excitation, theta, phi), expected, atol=1e-11)
