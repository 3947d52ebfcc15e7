"""The single plots show what closed forms and direct sums give."""

import pickle
from functools import cache

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import conicarray as ca

GRID = np.array([[x, y, 0] for x in 0.5 * np.arange(6) for y in 0.6 * np.arange(4)])
AROUND = np.exp(2j * np.pi * np.arange(10) / 10)
OUTWARDS = np.c_[AROUND.real, AROUND.imag, np.zeros(10)]


def axes(projection=None):
    return FigureCanvasAgg(Figure(figsize=(2, 2))).figure.add_subplot(projection=projection)


@cache
def panel():
    beams = [{"theta_deg": 20, "phi_deg": 210}, {"theta_deg": 10}]
    return ca.analyze(GRID, {"beams": beams, "frequencies": [1, 1.2], "mask": [{"from_beam": [0.5, 2], "max_db": -9}]})


@cache
def circle():
    return ca.analyze(0.8 * OUTWARDS, {"beams": [{"theta_deg": 100, "phi_deg": 80}]}, normals=OUTWARDS)


def unit(theta_deg, phi_deg):
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)


def field(positions, beam, theta_deg, phi_deg, ratio=1):
    return np.abs(np.exp(2j * np.pi * ratio * (unit(theta_deg, phi_deg) - unit(*beam)) @ positions.T).mean(axis=-1))


def curve(ax, number=0):
    places, levels = ax.lines[number].get_data()
    return places, 10 ** (levels / 20)


def pixels(ax):
    """The centres, and the field."""
    left, right, bottom, top = ax.images[0].get_extent()
    levels = ax.images[0].get_array().filled(np.nan)
    down, across = ((np.arange(count) + 0.5) / count for count in levels.shape)
    return *np.meshgrid(left + (right - left) * across, top + (bottom - top) * down), 10 ** (levels / 20)


def test_a_cut_passes_through_the_beam_with_a_signed_angle_and_shows_the_mask():
    ax = ca.plot_cut(panel(), ax=axes())
    theta, drawn = curve(ax)
    assert (theta[0], theta[drawn.argmax()], theta[-1]) == pytest.approx((-90, -20, 90))
    assert_allclose(drawn, field(GRID, (20, 210), theta, 30), atol=1e-9)
    theta, bound = ax.lines[1].get_data()
    assert_allclose(bound, np.where(np.abs(np.sin(np.radians(theta)) + np.sin(np.radians(20))) >= 0.5, -9, np.nan))


def test_a_chosen_cut_of_a_chosen_beam_in_uv():
    ax = ca.plot_cut(panel(), ax=axes(), beam=3, phi_deg=90, coordinates="uv", mask=False)
    v, drawn = curve(ax)
    assert (ax.get_xlabel(), len(ax.lines)) == ("v", 1)
    assert_allclose(drawn, field(GRID, (10, 0), np.degrees(np.arcsin(v)), 90, 1.2), atol=1e-9)


def test_a_circle_is_cut_in_azimuth_on_polar_axes():
    phi, drawn = curve(ca.plot_cut(circle(), ax=axes("polar"), floor_db=-20))
    assert np.ptp(phi) == pytest.approx(2 * np.pi)
    assert_allclose(drawn, np.maximum(field(0.8 * OUTWARDS, (100, 80), 100, np.degrees(phi)), 0.1), atol=1e-6)


def test_a_steered_difference_beam_is_cut_across_its_null():
    weights = np.sign(GRID[:, 1] - 0.9)
    result = ca.analyze(GRID, weights=weights, beams=[{"theta_deg": 20, "difference": "v"}])
    angle, drawn = curve(ca.plot_cut(result, ax=axes()))
    seen, v = np.isfinite(drawn), np.sin(np.radians(angle))
    expected = np.abs(np.sin(0.6 * np.pi * v) + np.sin(1.8 * np.pi * v))[seen]
    assert_allclose(drawn[seen], expected / expected.max(), atol=1e-3)


def test_overlaid_cuts_share_the_legend_and_the_view():
    ax = ca.plot_cut(panel(), ax=axes(), label="one", floor_db=-90)
    assert ca.plot_cut(panel(), ax=ax, beam="worst", label="other", color="red", ls=":") is ax
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["one", "max_db", "other"]
    assert (ax.lines[2].get_color(), ax.lines[2].get_linestyle(), ax.get_ylim()[0]) == ("red", ":", -90)


def test_the_maps_of_a_half_space_and_of_the_sphere():
    x, y, drawn = pixels(ca.plot_pattern(panel(), ax=axes()))
    theta, phi = np.hypot(x, y), np.degrees(np.arctan2(y, x))
    assert_allclose(drawn, np.where(theta <= 90, field(GRID, (20, 210), theta, phi), np.nan), atol=1e-9)
    phi, theta, drawn = pixels(ca.plot_pattern(circle(), ax=axes()))
    assert_allclose(drawn, field(0.8 * OUTWARDS, (100, 80), theta, phi), atol=1e-9)


def test_narrow_lobes_are_kept_and_zooming_resolves_them():
    x = 40.0 * np.arange(12)
    result = ca.analyze(x, {"mask": [{"from_beam": [0.003, 0.02], "v": [0, 0]}], "beams": [{"uv": [0.0123, 0]}]})
    lobes = 0.0123 + np.arange(-40, 40) / 40
    theta, drawn = curve(ca.plot_cut(result, ax=axes()))
    assert all(drawn[np.abs(np.sin(np.radians(theta)) - lobe) < 0.002].max() > 0.995 for lobe in lobes)
    ax = ca.plot_pattern(result, ax=axes(), coordinates="uv")
    u, _, drawn = pixels(ax)
    assert drawn[165, np.abs(u[0] - lobes[:, None]).argmin(axis=1)].min() > 0.8
    ax.set(xlim=(0, 0.02), ylim=(0, 0.1))
    ax.figure.canvas.draw()
    u, _, drawn = pixels(pickle.loads(pickle.dumps(ax.figure)).axes[0])
    assert 0 < u.min() < u.max() < 0.02
    assert_allclose(drawn[0], np.abs(np.exp(2j * np.pi * np.outer(u[0] - 0.0123, x)).mean(axis=1)), atol=1e-9)


@pytest.mark.parametrize(
    ("spec", "options", "name", "wavelength"),
    [
        (None, {"frequency": "3 GHz"}, "wavelengths", 1),
        ({"frequency": "2.99792458 GHz", "length_unit": "CM"}, {}, "cm", 10),
        (None, {"frequency": "1 kHz", "wave_speed": "340 m/s", "length_unit": "mm"}, "mm", 340),
    ],
)
def test_a_saved_layout_is_given_and_drawn_in_its_unit(tmp_path, spec, options, name, wavelength):
    given = GRID * (wavelength if "length_unit" in options else 1)
    ca.save_result(ca.analyze(given, spec, **options), tmp_path, picture=False)
    result = ca.load_result(tmp_path)
    ax = ca.plot_layout(result, ax=axes())
    assert (result.display_unit, ax.get_xlabel()) == (name, f"x ({name.replace('wavelengths', 'λ')})")
    assert_allclose(result.positions_in_unit, wavelength * GRID)
    assert_allclose(ax.collections[0].get_offsets(), wavelength * GRID[:, :2])


def test_a_conformal_layout_gets_new_axes_in_depth_or_is_seen_from_above():
    from matplotlib import pyplot

    ax = ca.plot_layout(circle())
    assert ax.name == "3d" and ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)
    assert_allclose(ca.plot_layout(circle(), ax=axes()).collections[0].get_offsets(), 0.8 * OUTWARDS[:, :2])


@pytest.mark.parametrize(
    ("plot", "options", "named"),
    [
        ("cut", {"beam": 1}, "from 0 to 0"),
        ("cut", {"beam": "best"}, "worst"),
        ("cut", {"field": "cross"}, "needs `polarization`"),
        ("pattern", {"field": "copolar"}, "field: expected"),
        ("cut", {"phi_deg": 0, "theta_deg": 90}, "either"),
        ("cut", {"phi_deg": np.nan}, "phi_deg"),
        ("cut", {"theta_deg": 90, "coordinates": "uv"}, "degrees"),
        ("cut", {"colour": "red"}, "colour"),
        ("pattern", {"coordinates": "deg"}, "coordinates"),
        ("pattern", {"coordinates": "uv"}, "below the horizon"),
        ("pattern", {"floor_db": 40}, "floor_db"),
        ("layout", {"ax": [1]}, "one Matplotlib Axes"),
        ("layout", {"result": "out"}, "a Result"),
    ],
)
def test_bad_arguments_are_named(plot, options, named):
    with pytest.raises(ca.InputError, match=named):
        getattr(ca, f"plot_{plot}")(**{"result": circle()} | options)
