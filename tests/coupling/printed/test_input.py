import numpy as np
import pytest

from conicarray.coupling.printed import Layer, Outline, PrintedSolver
from conicarray.coupling.printed.spec import from_spec
from conicarray.model import spec
from conicarray.support.errors import InputError
from tests.coupling.printed.cases import BOWTIE, LAYERS

SQUARE = [(-0.1, -0.1), (0.1, -0.1), (0.1, 0.1), (-0.1, 0.1)]
COUPLING = spec.Coupling(solver="printed", layers=(spec.Layer(thickness=0.1, permittivity=2.2),))


@pytest.mark.parametrize(
    ("vertices", "message"),
    [
        ([SQUARE[i] for i in (0, 2, 1, 3)], "crosses itself.*vertex 0.*vertex 2"),
        ([*SQUARE[:3], (0.05, -0.1), SQUARE[3]], "touches itself"),
        ([*SQUARE[:2], *SQUARE[1:]], "vertices 1 and 2 coincide"),
        ([(-0.1, 0), (0, 0), (0.1, 0)], "touches itself"),
        (np.add(SQUARE, (0.3, 0)), "origin"),
        (np.add(SQUARE, (0.1, 0)), "origin"),
        (SQUARE[:2], "3 to 200"),
        (np.arange(2000).reshape(-1, 2), "3 to 200"),
        ([*SQUARE, (np.nan, 0)], "finite"),
        ([(0, 0), (1,), "ab"], "pairs"),
    ],
)
def test_bad_polygons(vertices, message):
    with pytest.raises(InputError, match=message):
        Outline.polygon(vertices)


def test_a_closed_ring_of_vertices_is_the_same_polygon():
    np.testing.assert_array_equal(Outline.polygon([*SQUARE, SQUARE[0]]).vertices, SQUARE)


@pytest.mark.parametrize(
    ("layers", "ratio", "message"),
    [
        ([], 1, "1 to 16 layers"),
        ([Layer(0.1, 2), Layer(0.1, 40)], 1, r"layers\[1\].permittivity"),
        ([Layer(0.1, 2, 0.5)], 1, "loss_tangent"),
        ([Layer(np.nan, 2)], 1, "thickness"),
        ([Layer(0.1, 1), Layer(0.001, 3)], 1, r"layers\[1\].thickness.*at least"),
        ([Layer(0.3, 4)], 1.5, "0.9 dielectric wavelengths thick at 1.5 times"),
        ([Layer(0.05, 2)], 5, "element spans"),
        ([Layer(0.05, 2)], 0, "frequency_ratio"),
    ],
)
def test_stacks_outside_the_methods_range(layers, ratio, message):
    with pytest.raises(InputError, match=message):
        PrintedSolver(BOWTIE, layers).embedded_patterns([(0, 0)], ratio)


@pytest.mark.parametrize(
    ("method", "positions", "message"),
    [
        (None, [(0, 0), (2, 0), (2.3, 0.3)], "elements 1 and 2 overlap"),
        (None, [(0, 0), (0.335, 0)], "closer than the tables reach.*0.34 along x"),
        (None, [(0, 0), (40, 40)], "outside the tables.*50"),
        ("contour_fft", [(0, 0), (13, 0)], "outside the tables.*12"),
        (None, [(0, 0, 0), (1, 0, 0.1)], "heights"),
        (None, [(0, np.inf)], "finite"),
        (None, np.zeros((0, 3)), "at least one"),
        (None, np.zeros((20000, 3)), "limit"),
        ("reference", [(0.35 * (i % 8), 0.35 * (i // 8)) for i in range(60)], "takes up to"),
        ("refrence", [(0, 0)], "did you mean 'reference'"),
    ],
)
def test_bad_layouts(method, positions, message):
    with pytest.raises(InputError, match=message):
        PrintedSolver(BOWTIE, LAYERS, method=method).embedded_patterns(positions)


def test_bad_directions_and_excitations():
    patterns = PrintedSolver(BOWTIE, LAYERS, method="reference", mesh_density=0.25).embedded_patterns([(0, 0)])
    with pytest.raises(InputError, match="equally many"):
        patterns.far_field(np.zeros(2), np.zeros(3))
    with pytest.raises(InputError, match="finite"):
        patterns.far_field(np.nan, 0)
    with pytest.raises(InputError, match="1 ports"):
        patterns.array_field(np.ones(2), 0, 0)


def test_a_mesh_past_the_limit_is_refused():
    with pytest.raises(InputError, match="triangles"):
        PrintedSolver(BOWTIE, LAYERS, mesh_density=8).embedded_patterns([(0, 0)])


@pytest.mark.parametrize(
    ("element", "footprint"),
    [
        (spec.Element(model="bowtie", length=0.3, width=0.2), (0.3, 0.2)),
        (spec.Element(model="strip", length=0.4, width=0.02, axis="y"), (0.02, 0.4)),
        (spec.Element(model="polygon", vertices=((-0.1, -0.1), (0.3, 0), (-0.1, 0.1)), axis="y"), (0.4, 0.2)),
    ],
)
def test_footprints_from_a_spec(element, footprint):
    assert from_spec((element,), COUPLING).footprint == pytest.approx(footprint)


@pytest.mark.parametrize(
    ("element", "message"),
    [
        (spec.Element(model="bowtie", length=0.3, width=0.2, feed_width=0.25), r"elements\[0\].feed_width"),
        (spec.Element(model="strip", length=0.4, width=0.02, axis="z"), r"elements\[0\].axis"),
        (spec.Element(model="strip", length=0.4), r"elements\[0\].width"),
        (spec.Element(), r"elements\[0\].model"),
    ],
)
def test_a_specs_faults_name_their_key(element, message):
    with pytest.raises(InputError, match=message):
        from_spec((element,), COUPLING)
