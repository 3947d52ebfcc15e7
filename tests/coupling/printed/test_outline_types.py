"""Printed elements that differ in outline."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import conicarray
from conicarray import InputError
from conicarray.coupling.printed import Layer, Outline, PrintedSolver
from tests import nec
from tests.coupling.printed.cases import HOOK, LAYERS, pattern_error_db

STRIP = Outline.strip(0.36, 0.04)
# Unlike neighbours on every side of the first element, near and distant. The last two would not fit were they hooks.
LAYOUT = np.array(
    [(0, 0), (0.46, 0.1), (-0.37, -0.1), (0.1, 0.33), (-0.2, -0.34), (1.5, -0.9), (-1.1, 0.8), (-1.1, 1.0)]
)
KINDS = np.array([0, 1, 1, 1, 1, 0, 1, 1])


def solver(outlines, method=None):
    return PrintedSolver(outlines, LAYERS, 100, method, 0.3)


@pytest.mark.parametrize(("method", "count"), [("polar", 8), ("macro", 3)])
def test_the_fast_methods_match_the_reference(method, count):
    layout, kinds = LAYOUT[-count:], KINDS[-count:]
    fast, reference = (solver([HOOK, STRIP], m).embedded_patterns(layout, 0.9, kinds) for m in (method, "reference"))
    assert pattern_error_db(fast, reference) < -45
    assert abs(fast.s_matrix - reference.s_matrix).max() < 1e-3


def test_two_equal_types_are_one():
    layout, kinds = [(0, 0), (0.15, 0.04), (-0.1, 0.3)], [1, 0, 1]
    two, one = solver([HOOK, HOOK], "reference"), solver(HOOK, "reference")
    assert pattern_error_db(two.embedded_patterns(layout, 1, kinds), one.embedded_patterns(layout)) < -60


def test_either_element_of_a_pair_may_be_the_source():
    layout, kinds = [(0, 0), (0.305, 0.05), (0, -0.175)], np.array([0, 1, 1])
    forwards = solver([HOOK, STRIP], "reference").embedded_patterns(layout, 1, kinds)
    backwards = solver([STRIP, HOOK], "reference").embedded_patterns(layout, 1, 1 - kinds)
    assert_allclose(backwards.s_matrix.T, forwards.s_matrix, atol=1e-3)


@nec.needs_nec
def test_thin_strips_match_necs_wires_of_a_quarter_their_width():
    layout, grid = np.array([(0, 0, 0), (0.36, 0.2, 0), (-0.3, 0.3, 0)]), nec.Grid((0, 15, 6), (0, 45, 8))
    wires = SimpleNamespace(
        length=(0.47, 0.44, 0.47), wire_radius=0.0005, axis=("y", "x", "y"), ground_height=0.25, port_ohms=50.0
    )
    strips = [Outline.strip(0.47, 0.002, "y"), Outline.strip(0.44, 0.002, "x")]
    patterns = PrintedSolver(strips, [Layer(0.25, 1.0)], 50, "reference").embedded_patterns(layout, 1, [0, 1, 0])
    assert nec.error_db(patterns.far_field(*grid.angles()), nec.embedded_patterns(wires, layout, grid, 41)) < -25


def test_a_lone_element_is_that_of_its_type():
    among, alone = solver([HOOK, STRIP]).embedded_patterns([(0, 0)], 1, [1]), solver(STRIP).embedded_patterns([(0, 0)])
    assert_allclose(among.far_field(30, 20), alone.far_field(30, 20), atol=1e-12)


def test_a_footprint_off_its_port_is_measured_where_it_lies():
    # The hook reaches 0.11 to the right of its port, and 0.02 to the left.
    types = solver([HOOK, STRIP], "reference")
    types.embedded_patterns([(0, 0), (-0.25, 0)], 1, [0, 1])
    with pytest.raises(InputError, match="elements 0 and 1 overlap"):
        types.embedded_patterns([(0, 0), (0.25, 0)], 1, [0, 1])


@pytest.mark.parametrize(
    ("second", "method", "message"),
    [
        ({}, "contour_fft", r'coupling\.method: "contour_fft" .* own copies; use "polar"'),
        ({"model": "bowtie", "feed_width": 0.2}, None, r"elements\[1\]\.feed_width"),
        ({"length": 0.02, "width": 0.01}, None, r"elements\[1\]: the printed element spans"),
    ],
)
def test_a_specs_faults_name_their_key(second, method, message):
    strip = {"model": "strip", "length": 0.3, "width": 0.05}
    spec = {
        "array": {"line": {"count": 2, "spacing": 0.6}, "elements": ["a", "b"]},
        "elements": [strip | {"name": "a"}, strip | second | {"name": "b"}],
        "coupling": {"solver": "printed", "layers": [{"thickness": 0.15, "permittivity": 2.2}], "method": method},
        "mask": [{"from_beam": [0.6, 1], "v": [0, 0]}],
    }
    with pytest.raises(InputError, match=message):
        conicarray.synthesize(spec)
