"""Dipoles that differ in length, radius and axis."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import conicarray
from conicarray import InputError
from conicarray.coupling.wire import WireSolver
from tests import nec

LAYOUT = np.array([[0, 0, 0], [0.36, 0.1, 0.05], [0.9, -0.2, 0.15], [-0.2, 0.7, 0.3], [0.1, -0.6, 0.6], [2.1, 0.4, 0]])
KINDS = np.array([2, 0, 1, 0, 2, 1])
GRID = nec.Grid((0, 11, 9), (0, 40, 9))
LENGTHS, RADII = (0.47, 0.4, 0.55), (0.002, 0.001, 0.003)


def each_element(solver, kinds):
    """The same dipoles with a type for each element, as `nec.deck` takes them."""
    settings = {name: tuple(np.take(getattr(solver, name), kinds)) for name in ("length", "wire_radius", "axis")}
    return replace(solver, **settings)


def error_db(patterns, truth):
    return nec.error_db(patterns.far_field(*GRID.angles()), truth.far_field(*GRID.angles()))


@nec.needs_nec
@pytest.mark.parametrize("height", [None, 0.35])
@pytest.mark.parametrize("axes", ["yyy", "zzz", "xyz"])
def test_patterns_and_s_matrix_agree_with_nec(axes, height):
    solver = WireSolver(LENGTHS, RADII, tuple(axes), ground_height=height)
    patterns, dipoles = solver.embedded_patterns(LAYOUT, kinds=KINDS), each_element(solver, KINDS)
    assert nec.error_db(patterns.far_field(*GRID.angles()), nec.embedded_patterns(dipoles, LAYOUT, GRID)) < -48
    assert abs(patterns.s_matrix - nec.s_matrix(dipoles, LAYOUT)).max() < 0.006


@pytest.mark.parametrize("axes", ["xxx", "xyz", "zyx"])
@pytest.mark.parametrize("layout", [LAYOUT, [[0.1, 0.006, 0.03], [0, 0, 0], [0.006, 0.12, 0.006]]])
def test_either_wire_of_a_pair_may_be_the_source(axes, layout):
    # One direction's impedances serve for both. Numbering the types backwards integrates the other direction.
    kinds = KINDS[: len(layout)]
    forwards = WireSolver(LENGTHS, RADII, tuple(axes), 50, 0.35).embedded_patterns(layout, 1.1, kinds)
    backwards = WireSolver(LENGTHS[::-1], RADII[::-1], tuple(axes[::-1]), 50, 0.35)
    assert_allclose(backwards.embedded_patterns(layout, 1.1, 2 - kinds).s_matrix.T, forwards.s_matrix, atol=1e-5)


@pytest.mark.parametrize("axis", "yz")
@pytest.mark.parametrize("layout", [LAYOUT, [[0, 0, 0], [0.005, 0.1, 0], [0, 0.48, 0.48], [0, 0.96, 0.48]]])
def test_quadrature_between_all_but_equal_types_matches_the_closed_form(axis, layout):
    two = WireSolver((0.47, 0.47 + 1e-9), 0.002, axis, 50, 0.3).embedded_patterns(layout, 1, np.arange(len(layout)) % 2)
    assert error_db(two, WireSolver(0.47, 0.002, axis, 50, 0.3).embedded_patterns(layout)) < -80


@pytest.mark.parametrize("seed", range(4))
def test_macro_basis_functions_match_the_full_solve(seed):
    rng = np.random.default_rng(seed)
    solver = WireSolver((0.47, 0.15, 1.2), 0.001, tuple(rng.choice(list("xyz"), 3)), 50, 0.7 if seed % 2 else None)
    positions = rng.uniform(0, 1.2, (6, 3))
    fast, full = (replace(solver, macro_basis=macro).embedded_patterns(positions, 1, KINDS) for macro in (True, False))
    assert error_db(fast, full) < -50


@pytest.mark.parametrize("count", [1, 3])
def test_absent_types_change_nothing(count):
    among = WireSolver(LENGTHS, RADII, tuple("xyz")).embedded_patterns(LAYOUT[:count], kinds=np.full(count, 1))
    alone = WireSolver(LENGTHS[1], RADII[1], "y").embedded_patterns(LAYOUT[:count])
    assert_allclose(among.far_field(*GRID.angles()), alone.far_field(*GRID.angles()), atol=1e-12)


@pytest.mark.parametrize(
    ("positions", "kinds", "message"),
    [
        (LAYOUT[:2], None, "kinds: .* 0 to 1 .* 2 elements"),
        (LAYOUT[:2], [0, 2], "kinds"),
        (LAYOUT[:2], [0, -1], "kinds"),
        (LAYOUT[:2], [0.0, 1.0], "kinds"),
        (LAYOUT[:2], [0], "kinds"),
        ([[0, 0, 0], [0.2, 0.1, 0]], [0, 1], "elements 0 and 1 .* touch"),
        ([[0, 0, 0], [0.2, 0.1, 0.0003]], [0, 1], "elements 0 and 1 .* need more than 0.000435"),
    ],
)
def test_bad_layouts(positions, kinds, message):
    with pytest.raises(InputError, match=message):
        WireSolver((0.47, 0.4), 1e-5, ("x", "y")).embedded_patterns(positions, 1.0, kinds)


def test_bad_types():
    with pytest.raises(InputError, match=r"elements\[1\]: wire_radius .* too thick"):
        WireSolver((0.47, 0.05), 0.002)
    with pytest.raises(InputError, match="one for each type"):
        WireSolver((0.47, 0.4), RADII)


SPEC = {
    "array": {"line": {"count": 8, "spacing": 0.5}, "elements": ["short", "long", "long", "short"] * 2},
    "elements": [
        {"name": "long", "model": "dipole", "length": 0.5, "wire_radius": 0.002},
        {"name": "short", "model": "dipole", "length": 0.42, "wire_radius": 0.001},
    ],
    "coupling": {"solver": "wire", "ground_height": 0.25},
    "mask": [{"from_beam": [0.35, 2], "v": [0, 0]}],
}


@nec.needs_nec
def test_a_synthesised_level_holds_in_nec():
    result, cut = conicarray.synthesize(SPEC), nec.Grid((-90, 0.25, 721))
    assert result.ok and result.peak_sidelobe_db < -24
    dipoles = each_element(WireSolver((0.5, 0.42), (0.002, 0.001), ("y", "y"), 50, 0.25), [1, 0, 0, 1] * 2)
    field = np.linalg.norm(nec.array_pattern(dipoles, result.positions, result.weights, cut), axis=1)
    sidelobes = abs(nec.unit_vectors(*cut.angles())[:, 0]) >= 0.35
    assert 20 * np.log10(field[sidelobes].max() / field[360]) == pytest.approx(result.peak_sidelobe_db, abs=0.3)
    assert abs(result.s_matrices[0] - nec.s_matrix(dipoles, result.positions)).max() < 0.01


def test_a_users_solver_must_take_kinds():
    class OneType:
        def embedded_patterns(self, positions, frequency_ratio):
            raise AssertionError("the refusal comes first")

    class AnyTypes:
        def embedded_patterns(self, positions, frequency_ratio, **options):
            return WireSolver((0.5, 0.42), 0.002).embedded_patterns(positions, frequency_ratio, options["kinds"])

    with pytest.raises(InputError, match=r"coupling\.solver: with several element types.*kinds"):
        conicarray.synthesize(SPEC | {"coupling": {"solver": OneType()}})
    assert conicarray.synthesize(SPEC | {"coupling": {"solver": AnyTypes()}}).ok


def test_every_type_must_be_a_dipole():
    with pytest.raises(InputError, match=r'"wire" needs elements\[1\] to have model = "dipole"'):
        conicarray.synthesize(SPEC | {"elements": [SPEC["elements"][0], {"name": "short"}]})
