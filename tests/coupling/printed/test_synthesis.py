"""The printed solver inside the synthesis loop."""

import numpy as np
import pytest

import conicarray
from conicarray.coupling.printed import Layer, Outline, PrintedSolver
from conicarray.coupling.printed.spec import from_spec
from tests.coupling.printed.cases import BOWTIE, LAYERS, OHMS

STRIPS = {
    "array": {"line": {"count": 6, "spacing": 0.4}},
    "elements": [{"model": "strip", "length": 0.38, "width": 0.05, "axis": "y"}],
    "coupling": {"solver": "printed", "layers": [{"thickness": 0.15, "permittivity": 2.2}]},
    "limits": {"min_spacing": 0.3, "box": [2.8, 0]},
    "mask": [{"from_beam": [0.4, 1], "v": [0, 0]}],
    "synthesis": {"layout": "free"},
}


def sidelobe_db(x, weights, patterns):
    u = np.r_[0, np.linspace(-1, -0.4, 600), np.linspace(0.4, 1, 600)]
    terms = weights * np.exp(2j * np.pi * np.outer(u, x))
    field = np.linalg.norm((patterns.far_field(np.degrees(np.arcsin(u)), 0) * terms[..., None]).sum(axis=1), axis=1)
    return 20 * np.log10(field[1:].max() / field[0])


def test_a_moved_layouts_level_holds_in_the_reference_method():
    result = conicarray.synthesize(STRIPS)
    positions, weights = result.positions, result.weights
    reference = PrintedSolver(Outline.strip(0.38, 0.05, "y"), [Layer(0.15, 2.2)], method="reference")
    start = np.outer(0.4 * (np.arange(6) - 2.5), (1, 0, 0))
    level, stale, uncoupled = (
        sidelobe_db(positions[:, 0], weights, reference.embedded_patterns(at)) for at in (positions, start, [(0, 0)])
    )
    assert level == pytest.approx(result.peak_sidelobe_db, abs=0.1)
    # Neither the start's patterns nor the isolated element's would have given this design.
    assert min(stale, uncoupled) > level + 1


@pytest.mark.parametrize("name", ["bowties-21", "bowties-41"])
def test_the_examples_use_the_bowtie_of_these_tests(name):
    spec = conicarray.load_spec(name)
    solver = from_spec(spec.elements, spec.coupling)
    np.testing.assert_array_equal(solver.outlines[0].vertices, BOWTIE.vertices)
    assert (solver.stack.layers, solver.port_ohms) == (LAYERS, OHMS)


def test_that_bowtie_is_matched():
    assert abs(PrintedSolver(BOWTIE, LAYERS, OHMS, "reference").embedded_patterns([(0, 0)]).s_matrix[0, 0]) < 0.2
