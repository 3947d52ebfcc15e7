"""Reports as a reader meets them. Loading a page takes seconds, so each test asks all that it can of one page."""

import re

import numpy as np
import pytest

import conicarray as ca
from tests.report.browser import CHROMIUM, DRIVER, PHONE, Browser
from tests.report.common import HOSTILE, write_batch, write_bench

pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="Chromium or chromedriver is not installed")


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    opened = Browser(tmp_path_factory.mktemp("browser"))
    yield opened
    opened.close()


def numbers(text):
    return [float(word) for word in re.findall(r"-?[\d.]+", text.replace("−", "-"))]


def check_is_inert_and_fits_a_phone(browser):
    assert browser.run("return document.querySelectorAll('main img, main b, main tspan, main script').length") == 0
    browser.resize(PHONE)
    browser.until("return [...document.querySelectorAll('.plot')].every((plot) => plot.layout.width < innerWidth)")
    assert browser.run("const page = document.documentElement; return page.scrollWidth - page.clientWidth") == 0
    assert browser.requests() == [browser.page.as_uri()]
    assert browser.complaints() == []


def test_a_planar_run(browser, tmp_path):
    places = [[15.0 * x, 17.0 * y] for x in range(-2, 3) for y in range(-1, 2)]
    result = ca.synthesize(
        {
            "name": HOSTILE,
            "frequency": "10 GHz",
            "length_unit": "mm",
            "polarization": "x",
            "frequencies": ["9 GHz", "10 GHz"],
            "elements": [{"name": HOSTILE, "model": "cosine", "exponent": 1}, {"name": "plain"}],
            "array": {"positions": places, "elements": [HOSTILE] * 7 + ["plain"] * 8},
            "feed": {"subarrays": [number // 3 for number in range(15)]},
            "beams": [{"name": "ahead", "uv": [0, 0]}, {"name": HOSTILE, "uv": [0.2, 0]}],
            "mask": [{"name": HOSTILE, "u": [0.7, 1], "max_db": -5}, {"u": [-1, -0.7], "field": "total", "max_db": -3}],
            "synthesis": {"weights": "uniform"},
        }
    )
    browser.open(ca.write_report(result, tmp_path / "run.html"))
    assert browser.texts("h1") == [HOSTILE] and browser.texts("#requirements td")[0] == f"mask[0] ({HOSTILE})"

    for beam, band, number in (HOSTILE, "10 GHz", 3), ("ahead", "9 GHz", 0):
        browser.choose("beam", beam)
        browser.choose("frequency", band)
        read = browser.hover("map", 0.8, 0.2)
        (u, v), (theta, phi) = numbers(read["u, v"]), np.radians(numbers(read["θ, φ"]))
        assert (u, v) == pytest.approx((0.8, 0.2), abs=0.011)
        assert np.sin(theta) * np.exp(1j * phi) == pytest.approx(u + 1j * v, abs=3e-4)
        assert numbers(read["Level"])[0] == pytest.approx(ca.pattern_db(result, u, v, beam=number), abs=0.006)
        assert read["Mask, at most"] == "−5.00 dB"
    browser.choose("beam", HOSTILE)  # The frequency stays.
    read = browser.hover("cut", -0.5, -10)
    u, v = numbers(read["u, v"])
    assert (u, v) == pytest.approx((-0.5, 0), abs=0.003) and read["Mask"] == "none here"
    assert numbers(read["Level"])[0] == pytest.approx(ca.pattern_db(result, u, v, beam=1), abs=0.006)
    browser.choose("field", "total")
    assert browser.hover("cut", -0.8, -10)["Mask, at most"] == "−3.00 dB"
    assert browser.texts("#cut .ytitle") == ["total level (dB)"]

    read = browser.hover("layout", -15, 17)
    assert (read["Element"], read["x, y"], read["Type"], read["Subarray"]) == ("5", "−15.000, 17.000 mm", HOSTILE, "1")
    # The element lags by its path towards the beam: u·x/λ turns.
    assert numbers(read["Phase"]) == pytest.approx([360 * 0.2 * 15 / 29.979], abs=0.06)
    assert read["Amplitude"] == "1.0000 (0.00 dB)"
    check_is_inert_and_fits_a_phone(browser)


def test_a_conformal_run_is_read_on_the_whole_sphere(browser, tmp_path):
    result = ca.synthesize(
        {
            "array": {"cylinder": {"count": 6, "radius": 0.4, "rows": 2, "row_spacing": 0.5}},
            "beams": [{"theta_deg": 100, "phi_deg": 170}],
            "mask": [{"theta_deg": [130, 180], "max_db": 0}],
            "synthesis": {"weights": "uniform"},
        }
    )
    browser.open(ca.write_report(result, tmp_path / "run.html"))
    browser.choose("cut-line", "Along θ")
    for figure, place, angles in ("map", (200, 140), (140, 200)), ("cut", (-140, -10), (140, 350)):
        read = browser.hover(figure, *place)
        theta, phi = numbers(read["θ, φ"])
        assert (theta, phi) == pytest.approx(angles, abs=1.1) and read["Mask, at most"] == "0.00 dB"
        assert complex(*numbers(read["u, v"])) == pytest.approx(
            np.sin(np.radians(theta)) * np.exp(1j * np.radians(phi)), abs=3e-4
        )
        assert numbers(read["Level"])[0] == pytest.approx(ca.pattern_db(result, theta_deg=theta, phi_deg=phi), abs=0.02)
    assert browser.hover("layout", 0, 0.25)["Normal"] == "1.000, 0.000, 0.000"
    check_is_inert_and_fits_a_phone(browser)


def test_a_batch(browser, tmp_path):
    jobs = [
        ("job10", "optimal", 1, -30, 12),
        ("job9", "converged", 2, -9, 11),
        (HOSTILE, "converged", 3, -20, 10),
        ("missed", "infeasible", 4, -40, 15),
        ("bad", "invalid", 5, None, None),
        *((f"later{number}", "pending", 6, None, None) for number in range(30)),
    ]
    browser.open(ca.write_report(write_batch(tmp_path / "study", HOSTILE, jobs)))
    assert browser.texts("#verdict h2") == ["3 of 35 jobs met their specs"]
    assert browser.texts("#tradeoff .xtitle")[0].startswith(HOSTILE)

    def names():
        return browser.texts("#jobs td:first-child")

    browser.click("#jobs th:nth-child(4) button")
    assert names()[:5] == ["missed", "job10", HOSTILE, "job9", "bad"]
    browser.click("#jobs th:nth-child(4) button")
    assert names()[:5] == ["job9", HOSTILE, "job10", "missed", "bad"]
    browser.click("#jobs th:nth-child(1) button")
    assert names()[2:4] == ["job9", "job10"]
    browser.click("#jobs .pager button:last-child")
    assert len(names()) == 10 and names()[-1] == "missed"

    read = browser.hover("tradeoff", 3, -20)
    assert read == {"Job": HOSTILE, "Status": "converged, on the front", HOSTILE: "3", "peak_sidelobe_db": "−20.00"}
    browser.choose("job-group", "front")
    assert set(names()) == {"job10", HOSTILE}
    browser.choose("x-column", "directivity_dbi")
    assert names() == ["job10"]
    check_is_inert_and_fits_a_phone(browser)


def test_a_bench(browser, tmp_path):
    seconds = {"quick": (1, 1, 8, 1), HOSTILE: (4, 20, 1, None)}
    runs = [(f"p{number}", solver, seconds[solver][number]) for number in range(4) for solver in seconds]
    browser.open(ca.write_report(write_bench(tmp_path / "bench", runs)))
    assert browser.hover("profile", 4, 0.5) == {"Within": "4.00 × the quickest", "quick": "3 of 4", HOSTILE: "2 of 4"}
    assert browser.texts("#runs td:nth-child(2)") == ["quick", HOSTILE] * 4
    check_is_inert_and_fits_a_phone(browser)
