"""What the report of a run holds, against formulas and against designs that are made again."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import conicarray as ca
from conicarray.report import maps, pricing, views
from tests.report.common import array_factor_db, data_of, text_of

pytestmark = pytest.mark.usefixtures("no_library")

LINE = {"array": {"line": {"count": 12, "spacing": 0.5}}}
SIDELOBES = {"from_beam": [0.25, 2], "v": [0, 0]}


@pytest.fixture
def report(tmp_path):
    return lambda result: ca.write_report(result, tmp_path / "report.html")


@pytest.fixture(scope="module")
def sparse_line():
    """Its lobes are narrower than a map's cells."""
    return ca.analyze(np.c_[np.random.default_rng(0).uniform(-150, 150, 12), np.zeros(12)])


def test_a_coarse_map_hides_no_peak(report, sparse_line):
    whole = data_of(report(sparse_line))["views"]["0"]["maps"][0]
    count, fold = whole["x"]["cells"], whole["x"]["fold"]
    shown, picks = (whole[key].reshape(-1, count)[count // 2, 1:-1] for key in ("level", "picks"))
    centres, step = np.linspace(-1, 1, count)[1:-1], 2 / (count - 1)
    dense = array_factor_db(sparse_line.positions, np.ones(12), centres[:, None] + step * np.linspace(-0.5, 0.5, 61), 0)
    # A peak on the border of two cells may be shown in either.
    near = np.maximum.reduce([shown, np.roll(shown, 1), np.roll(shown, -1)])
    high = dense.max(axis=1) > -8
    assert (dense.max(axis=1) - near)[high][1:-1].max() < 0.25 and (shown - dense.max(axis=1)).max() < 0.02
    assert (dense.max(axis=1) - dense[:, 30])[high].max() > 10, "one sample a cell would have hidden peaks"
    places = centres + (picks % fold - fold // 2) * step / fold
    for index, (u, _) in whole["exact"].items():
        if int(index) // count == count // 2 and 0 < int(index) % count < count - 1:
            places[int(index) % count - 1] = u
    assert shown == pytest.approx(array_factor_db(sparse_line.positions, np.ones(12), places, 0), abs=0.006)
    assert f"highest of {fold} × 1 samples" in whole["caption"] and "may be higher" not in whole["caption"]


def test_a_map_that_cannot_afford_its_lobes_says_so_and_keeps_the_highest(report, sparse_line, monkeypatch):
    monkeypatch.setattr(maps, "_OVERHEAD", 1e9)
    whole = data_of(report(sparse_line))["views"]["0"]["maps"][0]
    assert "peaks may be higher than the map shows" in whole["caption"]
    assert np.nanmin(np.abs(whole["level"] - sparse_line.highest_lobe_db)) < 0.006


def test_a_cut_has_a_sample_on_a_single_null(report):
    result = ca.synthesize(LINE | {"mask": [SIDELOBES, {"u": [0.51234, 0.51234], "v": [0, 0], "max_db": -70}]})
    cut = data_of(report(result))["views"]["0"]["cuts"][0]
    (null,) = np.flatnonzero(np.isfinite(cut["upper"]))
    assert (cut["along"][null], cut["upper"][null]) == (0.51234, -70) and cut["level"][null] <= -70


def test_difference_beams_have_their_own_patterns_and_weights(report):
    beams = [{"name": "sum", "uv": [0, 0]}, {"name": "split", "uv": [0, 0], "difference": "u"}]
    result = ca.synthesize(LINE | {"beams": beams, "mask": [SIDELOBES], "synthesis": {"beam_weights": "own"}})
    for number, view in data_of(report(result))["views"].items():
        driven, cut = view["amplitude"] * np.exp(1j * np.radians(view["phase"])), view["cuts"][0]
        assert driven == pytest.approx(result.excitations[int(number)], abs=1e-3)
        true = array_factor_db(result.positions, result.excitations[int(number)], cut["along"], 0)
        seen = cut["level"] > -60
        assert cut["level"][seen] == pytest.approx((true - true.max())[seen], abs=0.01)
        assert (cut["level"][cut["along"] == 0] < -60) == (number == "1")


def test_a_sector_opens_at_its_worst_beam(report):
    spec = {"scan": {"theta_max_deg": 30}, "elements": [{"model": "cosine", "exponent": 2}], "mask": [SIDELOBES]}
    result = ca.synthesize(LINE | spec | {"synthesis": {"weights": "uniform"}})
    data = data_of(report(result))
    cut = data["views"][data["first"]]["cuts"][0]
    assert abs(cut["along"][cut["level"].argmax()]) == pytest.approx(0.5, abs=0.02)
    # Half a wavelength apart, a beam at 30° takes a quarter of a turn from each element to the next.
    assert np.cos(np.radians(np.diff(data["views"][data["first"]]["phase"]))) == pytest.approx(0, abs=0.01)
    assert cut["level"][np.isfinite(cut["reached"])].max() == pytest.approx(result.peak_sidelobe_db, abs=0.01)


def test_many_beams_are_bounded_and_the_worst_is_kept(report, monkeypatch):
    monkeypatch.setattr(views, "MOST_BYTES", 1)
    beams = [{"theta_deg": theta} for theta in (0, 5, 10, 60, 15, 20, 25)]
    path = report(ca.analyze(np.c_[0.6 * np.arange(8), np.zeros(8)], beams=beams))
    assert list(data_of(path)["views"]) == ["3"], "only that beam has a grating lobe"
    assert len(data_of(path)["beams"]["rows"]) == 7 and "1 of the 7 patterns are drawn" in text_of(path)


def test_the_price_of_a_notch_is_what_loosening_it_gains(report):
    def design(max_db):
        return ca.synthesize(LINE | {"mask": [SIDELOBES, {"u": [0.3, 0.5], "v": [0, 0], "max_db": max_db}]})

    price = float(re.findall(r"([\d.]+) dB per dB", text_of(report(design(-45))))[1])
    assert price == pytest.approx(design(-45.5).peak_sidelobe_db - design(-44.5).peak_sidelobe_db, rel=0.05)


def test_the_price_of_a_length_is_in_the_specs_unit(report):
    def design(spacing_mm):
        spec = {"frequency": "10 GHz", "length_unit": "mm", "array": {"line": {"count": 6, "spacing": 17}}}
        spec |= {"limits": {"min_spacing": spacing_mm}, "mask": [{"from_beam": [0.45, 1], "v": [0, 0]}]}
        return ca.synthesize(spec | {"synthesis": {"layout": "free", "weights": "uniform"}})

    price = float(re.search(r"([\d.]+) dB per mm", text_of(report(design(13))))[1])
    assert price == pytest.approx((design(13.2).peak_sidelobe_db - design(12.8).peak_sidelobe_db) / 0.4, rel=0.1)


def test_there_are_no_prices_away_from_an_optimum_or_out_of_time(report, monkeypatch):
    spec = LINE | {"mask": [SIDELOBES]}
    text = text_of(report(ca.Loop(spec).result()))
    assert "the run ended early" in text and "There are no prices, since a price is a slope at an optimum" in text
    monkeypatch.setattr(pricing, "_MOST_SECONDS", 1e-9)
    assert "no prices, since finding them would take more than" in text_of(report(ca.synthesize(spec)))


def test_an_infeasible_run_says_what_to_give_up(report):
    spec = {"array": {"line": {"count": 16, "spacing": 0.5}}, "limits": {"max_taper_loss_db": 0.5}}
    result = ca.synthesize(spec | {"mask": [{"from_beam": [0.2, 2], "v": [0, 0], "max_db": -30}]})
    text, name = text_of(report(result)), "limits.max_taper_loss_db"
    assert "Misses its spec infeasible" in text and result.message in text
    amounts = result.taper_loss_db, result.violations[name], result.relaxations[name]
    assert "{} 0.5 dB {:.2f} dB {:.3f} dB {:.3f} dB".format(name, *amounts) in text
    assert f"{result.mask_margin_db:.2f} dB {result.relaxations['mask[0] max_db']:.3f} dB" in text


def test_a_pattern_file_that_has_changed_or_moved(tmp_path):
    def write_pattern(power):
        theta, phi = np.arange(0, 181, 10), np.arange(0, 360, 30)
        field = np.outer((1 + np.cos(np.radians(theta))) ** power, np.exp(1j * np.radians(phi)))
        np.savez(tmp_path / "patch.npz", theta_deg=theta, phi_deg=phi, e_theta=field, e_phi=1j * field)

    write_pattern(1)
    spec = {"elements": [{"model": "file", "file": str(tmp_path / "patch.npz")}], "mask": [SIDELOBES]}
    ca.save_result(ca.synthesize(LINE | spec | {"synthesis": {"weights": "uniform"}}), tmp_path, picture=False)
    assert "may have changed" not in text_of(ca.write_report(tmp_path))
    write_pattern(6)
    assert "a pattern file may have changed since the run" in text_of(ca.write_report(tmp_path))
    (tmp_path / "patch.npz").unlink()
    (tmp_path / "design.png").write_bytes(b"picture")
    path = ca.write_report(tmp_path)
    assert re.search(r"The pattern cannot be computed again.*patch\.npz", text_of(path))
    assert "data:image/png;base64,cGljdHVyZQ==" in path.read_text("utf-8")
    data = data_of(path)
    assert "maps" not in data["views"]["0"] and data["layout"]["x"] == pytest.approx(0.5 * np.arange(12) - 2.75)


def test_a_python_pattern_is_drawn_from_the_result_but_not_from_its_folder(report, tmp_path):
    element = {"model": "custom", "pattern": lambda theta_deg, phi_deg: 1 + np.cos(np.radians(theta_deg))}
    result = ca.synthesize(LINE | {"elements": [element], "mask": [SIDELOBES]})
    assert "maps" in data_of(path := report(result))["views"]["0"] and "1 dB per dB" in text_of(path)
    ca.save_result(result, tmp_path, picture=False)
    assert "give write_report the Result itself" in text_of(ca.write_report(tmp_path))


def test_a_result_of_the_first_release(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "io" / "format-1", tmp_path / "old")
    result, path = ca.load_result(folder), ca.write_report(folder)
    cut = data_of(path)["views"]["0"]["cuts"][0]
    assert f"Peak sidelobe {result.peak_sidelobe_db:.2f} dB" in text_of(path)
    assert cut["level"] == pytest.approx(ca.pattern_db(result, cut["along"], cut["fixed"]), abs=0.006, nan_ok=True)


def test_a_new_run_removes_the_old_report_but_not_a_page_of_the_user(tmp_path):
    result = ca.synthesize(LINE | {"mask": [SIDELOBES]})
    ca.save_result(result, tmp_path, picture=False)
    page = ca.write_report(tmp_path)
    ca.save_result(result, tmp_path, picture=False)
    assert not page.exists()
    page.write_text("<p>My own notes</p>")
    ca.save_result(result, tmp_path, picture=False)
    assert page.read_text() == "<p>My own notes</p>"
