"""A picture says which component and cut it shows, and has that one's own mask."""

from functools import cache

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import conicarray as ca
from tests.report.common import data_of

GRID = 0.6 * np.array([[x, y] for x in range(5) for y in range(5)])
STEER = np.sin(np.radians(50)) * np.exp(0.25j * np.pi)


def axes(projection=None, size=(4, 3)):
    return FigureCanvasAgg(Figure(figsize=size)).figure.add_subplot(projection=projection)


@cache
def dipoles():
    masks = [{"from_beam": [0.45, 2], "field": "total"}, {"from_beam": [0, 2], "field": "cross", "max_db": -30}]
    spec = {"polarization": "y", "elements": [{"model": "dipole", "length": 0.5, "axis": "y"}], "mask": masks}
    return ca.analyze(GRID, spec, beams=[{"theta_deg": 50, "phi_deg": 45}])


@cache
def line_along_y():
    spec = {"beams": [{"theta_deg": 20, "phi_deg": 90}], "mask": [{"from_beam": [0.25, 2], "u": [0, 0]}]}
    return ca.analyze([[0, 0.5 * number] for number in range(12)], spec)


@cache
def two_bands():
    beams = [{"name": "worst", "theta_deg": 0}, {"name": "far", "theta_deg": 40}]
    return ca.analyze(0.6 * np.arange(6), {"beams": beams, "frequencies": [0.8, 1]})


def dipole_fields(points):
    """Half-wave dipoles along y, in Ludwig's third definition."""
    u, v = np.real(points), np.imag(points)
    below = 1 + np.sqrt(np.maximum(1 - u**2 - v**2, 0))
    offsets = np.multiply.outer(u - STEER.real, GRID[:, 0]) + np.multiply.outer(v - STEER.imag, GRID[:, 1])
    size = np.abs(np.exp(2j * np.pi * offsets).sum(axis=-1)) * np.cos(np.pi / 2 * v) / (1 - v**2)
    co, cross = size * np.abs(1 - v**2 / below), size * np.abs(u * v / below)
    return {"co": co, "cross": cross, "total": np.hypot(co, cross)}


def check_dipole_levels(levels_db, points, field):
    seen = np.isfinite(levels_db)
    expected = dipole_fields(points[seen])[field] / dipole_fields(STEER)["co"]
    assert seen.any()
    assert_allclose(10 ** (levels_db[seen] / 20), expected, rtol=1e-3, atol=1e-5)


def panels(result):
    return [each for each in ca.plot_result(result).axes if each.get_title().startswith("Cut along")]


def bound(ax, label):
    return next((line.get_data() for line in ax.lines if line.get_label() == label), None)


def report(result, folder, monkeypatch):
    monkeypatch.setattr("conicarray.report.writing.plotting_library", lambda: "")
    return data_of(ca.write_report(result, folder / "report.html"))["views"]["0"]


@pytest.mark.parametrize(("field", "words"), [(None, "co-polar"), ("cross", "cross-polar"), ("total", "total")])
def test_a_field_is_computed_named_and_drawn_with_its_own_mask(field, words):
    u = np.linspace(-0.8, 0.8, 9)
    check_dipole_levels(ca.pattern_db(dipoles(), u, 0.5, field=field), u + 0.5j, field or "co")
    ax = ca.plot_cut(dipoles(), ax=axes(), field=field, coordinates="uv", label="mine")
    sines, levels = ax.lines[0].get_data()
    check_dipole_levels(levels, sines * STEER / abs(STEER), field or "co")
    expected = {None: [], "cross": [-30], "total": [dipoles().peak_sidelobe_db]}[field]
    assert [np.nanmax(line.get_ydata()) for line in ax.lines[1:]] == pytest.approx(expected)
    assert ax.get_ylabel() == f"{words} level (dB)"
    assert ("not shown" in " ".join(ax.get_legend().get_title().get_text().split())) == (field is None)


def test_a_map_has_its_own_field_and_mark():
    ax = ca.plot_pattern(dipoles(), ax=axes(), field="cross", coordinates="uv")
    assert "Cross-polar" in ax.get_title()
    assert ax.images[0].get_array().max() == pytest.approx(-30 - dipoles().mask_margin_db, abs=0.02)
    assert not any("lobe" in line.get_label() for line in ax.lines), "the highest lobe is the co-polar field's"


def test_the_picture_shows_the_figures_in_its_title():
    worst = {}
    for ax in panels(dipoles()):
        places, levels = ax.lines[0].get_data()
        for label in "max_db", "level reached":
            if (mask := bound(ax, label)) is not None:
                worst[label] = np.nanmax(levels - np.interp(places, *mask), initial=worst.get(label, -np.inf))
    assert worst == pytest.approx({"max_db": -dipoles().mask_margin_db, "level reached": 0}, abs=0.1)


def test_the_report_has_every_masked_field(tmp_path, monkeypatch):
    monkeypatch.setattr("conicarray.report.views._FEW", 0)
    view = report(dipoles(), tmp_path, monkeypatch)
    cross, total = view["otherFields"]
    assert [each["component"] for each in (view, cross, total)] == ["co-polar", "cross-polar", "total"]
    for field, cut in ("cross", cross["cuts"][0]), ("total", total["cuts"][0]):
        check_dipole_levels(cut["level"], cut["along"] + 1j * cut["fixed"], field)
    assert np.nanmax(cross["cuts"][0]["upper"]) == -30 and "reached" in total["cuts"][0]


def test_each_cut_has_its_own_mask():
    masks = [{"from_beam": [0.4, 2]}, {"theta_deg": [25, 90], "phi_deg": [90, 90], "max_db": -30}]
    along_u, along_v = panels(ca.analyze(GRID, {"beams": [{"uv": [0, 0.2]}], "mask": masks}))[:2]
    for ax, beam_at in (along_u, 0), (along_v, 0.2):
        places, reached = bound(ax, "level reached")
        assert np.abs(places[np.isfinite(reached)] - beam_at).min() == pytest.approx(0.4, abs=2e-3)
    v, hard = bound(along_v, "max_db")
    assert v[np.isfinite(hard)].min() == pytest.approx(np.sin(np.radians(25)), abs=2e-3)
    assert bound(along_u, "max_db") is None


def test_a_line_along_y_is_cut_along_itself(tmp_path, monkeypatch):
    (ax,), (cut,) = panels(line_along_y()), report(line_along_y(), tmp_path, monkeypatch)["cuts"]
    assert bound(ax, "level reached") is not None and "reached" in cut
    for v, levels in ax.lines[0].get_data(), (cut["along"], cut["level"]):
        expected = np.abs(np.exp(1j * np.pi * np.outer(v - np.sin(np.radians(20)), range(12))).mean(axis=1))
        assert_allclose(10 ** (levels / 20), expected, atol=1e-3)


@pytest.mark.parametrize(("way", "name"), [([0, 1, 0], "y"), ([0, 0, 1], "z"), ([0.6, 0.8, 0], "along the line")])
def test_any_line_has_stems_with_phases(way, name):
    weights, broadside = [1, 0.5j, -0.25j], [{"theta_deg": 90 * way[2]}]
    ax = ca.plot_layout(ca.analyze(np.outer([0, 0.5, 1], way), weights=weights, beams=broadside), ax=axes())
    assert ax.get_xlabel() == f"{name} (λ)"
    assert_allclose(ax.collections[1].get_offsets(), [[0, 1], [0.5, 0.5], [1, 0.25]], atol=1e-12)
    assert_allclose(ax.collections[1].get_array(), [0, 90, -90], atol=1e-9)


def test_only_cuts_of_one_kind_share_axes():
    ax = ca.plot_cut(two_bands(), ax=axes())
    for other in {"coordinates": "uv"}, {"theta_deg": 30}:
        with pytest.raises(ca.InputError, match="holds a cut along θ"):
            ca.plot_cut(two_bands(), ax=ax, **other)
    assert len(ax.lines) == 1
    ax.clear()
    for phi_deg in 0, 90:
        ca.plot_cut(two_bands(), ax=ax, coordinates="uv", phi_deg=phi_deg)
    assert ax.get_xlabel() == "u or v"


def test_a_beam_is_chosen_by_name_or_as_the_worst():
    u = np.linspace(-1, 1, 9)
    for beam, ratio in ("far", 0.8), ("worst", 1):
        turns = ratio * np.outer(u - np.sin(np.radians(40)), 0.6 * np.arange(6))
        expected = np.abs(np.exp(2j * np.pi * turns).mean(axis=1))
        assert_allclose(10 ** (ca.pattern_db(two_bands(), u, beam=beam) / 20), expected, atol=1e-9)
    assert "at 1 f0" in ca.plot_pattern(two_bands(), ax=axes(), beam=2, coordinates="uv").get_title()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"u": [0, 0.1], "v": [0, 0.1, 0.2]}, "u and v: the shapes"),
        ({"theta_deg": [0, 1], "phi_deg": [0, 1, 2]}, "theta_deg and phi_deg: the shapes"),
        ({"u": "wide"}, "u: expected"),
        ({"u": np.array([0.1j])}, "u: expected"),
        ({"u": 0, "beam": "near"}, "'far'"),
        ({"u": 0, "beam": 0.5}, "from 0 to 3"),
    ],
)
def test_bad_directions_and_beams_are_named(options, named):
    with pytest.raises(ca.InputError, match=named):
        ca.pattern_db(two_bands(), **options)


def test_scalar_elements_have_no_cross_polar_field():
    with pytest.raises(ca.InputError, match=r"^field: .* scalar"):
        ca.pattern_db(ca.analyze([0, 0.5], {"polarization": "x"}), 0, field="cross")


def test_a_layout_needs_no_pattern(tmp_path):
    element = {"model": "custom", "pattern": lambda theta, phi: np.cos(np.radians(theta)), "radius": 5}
    spec = {"frequency": "10 GHz", "length_unit": "mm", "elements": [element], "limits": {"max_radius": 90}}
    ca.save_result(ca.analyze(GRID[:7], spec), tmp_path, picture=False)
    ax = ca.plot_layout(ca.load_result(tmp_path), ax=axes())
    assert_allclose(ax.collections[0].get_offsets(), 29.9792458 * GRID[:7], atol=1e-6)
    fence = ax.patches[0]
    assert (fence.get_transform() - ax.transData).transform([1, 0]) == pytest.approx([90, 0])


def test_a_report_is_not_named_as_another_kind_of_file(tmp_path, monkeypatch):
    monkeypatch.setattr("conicarray.report.writing.plotting_library", lambda: "")
    with pytest.raises(ca.InputError, match=r"ends in \.html"):
        ca.write_report(two_bands(), tmp_path / "x.pdf")
    assert not list(tmp_path.iterdir())


def test_a_polar_cut_has_no_negative_zero():
    ax = ca.plot_cut(two_bands(), ax=axes("polar"), theta_deg=40)
    assert {label.get_text() for label in ax.get_xticklabels()} == {f"{phi}°" for phi in range(0, 360, 30)}


def test_a_legend_fits_narrow_axes_and_clears_the_beam():
    ax = axes(size=(2.2, 2.5))
    for beam in range(3):
        ca.plot_cut(two_bands(), ax=ax, beam=beam)
    box = ax.get_legend().get_window_extent()
    assert ax.bbox.x0 <= box.x0 and box.x1 <= ax.bbox.x1 and box.y0 > ax.transData.transform((0, 0))[1]
