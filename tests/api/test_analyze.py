import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import maximum_filter
from scipy.signal.windows import chebwin

import conicarray
from conicarray import InputError, analyze

X = (np.arange(16) - 7.5) / 2
ZERO = 0 * X
ASYMMETRIC = {
    "array": {"positions": [[x + 0.03 * np.sin(7 * x), 0] for x in X]},
    "mask": [{"from_beam": [0.2, 2], "v": [0, 0]}],
}


def uniform_line_db(count):
    psi = np.linspace(2 * np.pi / count, np.pi, 200_001)
    return 20 * np.log10(np.abs(np.sin(count * psi / 2) / (count * np.sin(psi / 2))).max())


def second_peak_db(positions, beam=(0, 0), exponent=0):
    """The second of the local maxima of a fine grid in θ and φ, against the field in the beam's direction."""
    theta, phi = np.radians(np.linspace(0.25, 90, 360))[:, None], np.radians(np.arange(0, 360, 0.5))
    directions = np.stack(np.broadcast_arrays(np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)))
    aim = np.array([*beam, np.sqrt(1 - np.dot(beam, beam))])
    field = np.abs(sum(np.exp(2j * np.pi * (np.tensordot(at, directions, 1) - at @ aim)) for at in positions))
    field *= (np.cos(theta) / aim[2]) ** exponent / len(positions)
    peaks = (field == maximum_filter(field, 3, mode=("nearest", "wrap"))) & (field < 0.9)
    return 20 * np.log10(field[peaks].max())


@pytest.mark.parametrize(
    "positions",
    [
        X,
        np.c_[0.6 * X, 0.8 * X],
        np.c_[X, ZERO, 0.3 * X],
        np.c_[0.6 * X, 0.5 * X, 0.4 * X],
        np.c_[ZERO, ZERO, 0.8 * X],
        np.r_[np.c_[X, ZERO], np.c_[X, ZERO + 0.2]],
        [(x, y) for x in X for y in X],
    ],
    ids=["line", "oblique", "tilted", "oblique and tilted", "mast", "two rows", "square"],
)
def test_a_uniform_row_has_its_closed_form_sidelobe_however_it_lies(positions):
    assert analyze(positions).peak_sidelobe_db == pytest.approx(uniform_line_db(16), abs=0.005)


@pytest.mark.parametrize("level", [50, 90])
@pytest.mark.parametrize("u", [0, 0.4])
def test_chebyshev_sidelobes_far_below_the_skirt(level, u):
    taper, beams = chebwin(16, level), [{"uv": [u, 0]}]
    assert analyze(0.8 * X, weights=taper, beams=beams).peak_sidelobe_db == pytest.approx(-level, abs=0.01)
    square = analyze([(0.8 * x, 0.8 * y) for x in X for y in X], weights=np.outer(taper, taper).ravel(), beams=beams)
    assert square.peak_sidelobe_db == pytest.approx(-level, abs=0.01)


@pytest.mark.parametrize(
    ("positions", "weights"),
    [
        ([0], None),
        ([0, 0.4], None),
        (X[:5], [1, 4, 6, 4, 1]),
        ([(0, 0), (0.4, 0), (0, 0.4), (0.4, 0.4)], None),
        ([(0, 0, 0), (0.3, 0, 0.1), (0, 0.3, 0.2)], None),
    ],
)
def test_a_main_lobe_that_fills_visible_space_has_no_sidelobe(positions, weights):
    assert analyze(positions, weights=weights).peak_sidelobe_db is None


def test_the_ripple_of_a_flat_top_is_not_a_sidelobe():
    weights, u = np.sinc(0.8 * X), np.linspace(0.53, 1, 5001)
    expected = np.abs(np.cos(2 * np.pi * np.outer(u, X)) @ weights).max() / weights.sum()
    assert analyze(X, weights=weights).peak_sidelobe_db == pytest.approx(20 * np.log10(expected), abs=0.01)


def test_a_grating_lobe_is_a_sidelobe():
    assert analyze([(3 * x, 3 * y) for x in X[:4] for y in X[:4]]).peak_sidelobe_db == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(("height", "beam", "exponent"), [(0, (0, 0), 0), (0.5, (0.3, -0.2), 0), (0.3, (0.2, 0.3), 1)])
def test_random_layouts_against_brute_force(height, beam, exponent):
    positions = np.random.default_rng(5).uniform(-1, 1, (18, 3)) * (2, 1.5, height)
    spec = {"elements": [{"model": "cosine", "exponent": exponent}]} if exponent else None
    result = analyze(positions, spec, beams=[{"uv": beam}])
    field_db = second_peak_db(positions, beam, exponent)
    assert result.peak_sidelobe_db == pytest.approx(field_db, abs=0.03)


def test_width_and_directivity_of_a_half_wave_row():
    beam = analyze(X).beams[0]
    assert beam["directivity_dbi"] == pytest.approx(10 * np.log10(16), abs=1e-6)
    assert beam["beamwidths_deg"] == [pytest.approx(np.degrees(0.886 / 8), abs=0.02), None]


def test_weights_that_steer_are_followed():
    result = analyze(X, weights=np.exp(-2j * np.pi * 0.37 * X))
    assert_allclose(result.beams[0]["uv"], [0.37, 0], atol=1e-4)
    assert result.peak_sidelobe_db == pytest.approx(uniform_line_db(16), abs=0.005)
    assert any("steer the beam" in note for note in result.notes)


def test_our_own_files_read_back(tmp_path):
    spec = {**ASYMMETRIC, "frequency": "3.5 GHz", "beams": [{"uv": [0.3, 0]}]}
    result = conicarray.synthesize(spec)
    conicarray.save_result(result, tmp_path, picture=False)
    elements = conicarray.read_layout(tmp_path / "elements.csv")
    assert_array_equal(elements.positions, result.positions)
    assert_array_equal(elements.weights, result.weights)
    for name in ("elements.csv", "feeds.csv"):
        again = analyze(tmp_path / name, tmp_path / "result.json")
        assert_allclose(again.positions, result.positions, atol=1e-14)
        assert_allclose(again.weights, result.weights, atol=1e-13)
        assert again.peak_sidelobe_db == pytest.approx(result.peak_sidelobe_db, abs=1e-6)

    for name in ("elements.csv", "feeds.csv"):  # One is in wavelengths, and the other in metres.
        in_mm = conicarray.synthesize({**spec, "length_unit": "mm", "array": {"file": str(tmp_path / name)}})
        assert_allclose(in_mm.positions, result.positions, atol=1e-14)


def test_a_spec_lends_its_unit_types_and_limits(tmp_path):
    (tmp_path / "a.csv").write_text("x,element\n0,PATCH\n40,horn\n100,Patch\n")
    types = [{"name": "patch"}, {"name": "Horn", "model": "cosine", "exponent": 1}]
    spec = {"frequency": "2.99792458 GHz", "length_unit": "mm", "elements": types, "limits": {"min_spacing": 50}}
    result = analyze(tmp_path / "a.csv", spec)
    assert (result.status, result.counts) == ("violated", {"patch": 2, "Horn": 1})
    assert result.violations == {"limits.min_spacing": pytest.approx(0.1)}


@pytest.mark.parametrize(
    ("layout", "options", "cause"),
    [
        ([[0, 0], [0, 0]], {}, "duplicate"),
        ([0, np.nan], {}, "finite positions"),
        ([0, 1], {"weights": [1]}, "2 finite numbers"),
        ([0, 1], {"length_unit": "m"}, "needs the frequency"),
        ([0, 0.5], {"weights": [1, -1], "beams": [{"uv": [0, 0]}]}, "null"),
    ],
)
def test_bad_input_is_named(layout, options, cause):
    with pytest.raises(InputError, match=cause):
        analyze(layout, **options)


def test_complex_positions_are_x_and_y():
    assert analyze([0, 0.5, 0.5j]).positions.tolist() == [[0, 0, 0], [0.5, 0, 0], [0, 0.5, 0]]
