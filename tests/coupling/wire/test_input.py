import numpy as np
import pytest

from conicarray.coupling.wire import WireSolver
from conicarray.support.errors import InputError

DIPOLE = {"length": 0.47, "wire_radius": 0.002}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"length": 0}, "length must be"),
        ({"length": 470}, "length must be"),
        ({"length": "0.47"}, "length must be"),
        ({"wire_radius": np.nan}, "wire_radius must be"),
        ({"wire_radius": 0.05}, "thin wire"),
        ({"length": 0.05}, "too thick"),
        ({"axis": "Y"}, "did you mean 'y'"),
        ({"port_ohms": -50}, "port_ohms"),
        ({"port_ohms": 50 + 5j}, "port_ohms"),
        ({"ground_height": -0.25}, "ground_height"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        WireSolver(**DIPOLE | settings)


@pytest.mark.parametrize(
    ("settings", "positions", "message"),
    [
        ({}, [[1, 0, 0], [0, 0, 0], [0, 0, 0]], "elements 1 and 2 .* touch"),
        ({}, [[0, 0, 0], [0.003, 0.2, 0]], "elements 0 and 1 .* touch"),
        ({"axis": "x"}, [[0, 0, 0], [0.47, 0, 0]], "elements 0 and 1 .* touch"),
        ({"ground_height": 0.25}, [[0, 0, 0], [1, 0, -0.249]], "element 1 .* reaches the ground"),
        ({"ground_height": 0.2, "axis": "z"}, [[0, 0, 0]], "element 0 .* reaches the ground"),
        ({}, [[0, 0, 0], [np.nan, 0, 0]], "element 1 .* finite"),
        ({}, [[1e300, 0, 0]], "element 0 .* within"),
        ({}, [[0, 0]], r"\(N, 3\)"),
        ({}, np.zeros((0, 3)), r"\(N, 3\)"),
        ({}, np.zeros((100_000, 3)), "at most 2000"),
        ({"macro_basis": False}, np.outer(range(400), [1, 0, 0]), "10000 unknowns"),
    ],
)
def test_bad_layouts(settings, positions, message):
    with pytest.raises(InputError, match=message):
        WireSolver(**DIPOLE | settings).embedded_patterns(positions, 1.0)


@pytest.mark.parametrize(("ratio", "message"), [(0, "frequency_ratio"), (10, "at 10 times .* length"), (6, "radius")])
def test_bad_frequencies(ratio, message):
    with pytest.raises(InputError, match=message):
        WireSolver(**DIPOLE).embedded_patterns([[0, 0, 0]], ratio)


@pytest.mark.parametrize(("theta", "message"), [([0, 1, 2], "equally many"), ([np.nan, 0], "finite")])
def test_bad_directions(theta, message):
    with pytest.raises(InputError, match=message):
        WireSolver(**DIPOLE).embedded_patterns([[0, 0, 0]]).far_field(theta, [0, 0])


def test_positions_are_neither_changed_nor_kept():
    positions = np.array([[0, 0, 0], [0.5, 0, 0]])
    patterns = WireSolver(**DIPOLE, ground_height=0.25).embedded_patterns(positions)
    before = patterns.far_field([30], [0])
    assert not positions[:, 2].any()
    positions *= 2
    assert np.array_equal(patterns.far_field([30], [0]), before)
