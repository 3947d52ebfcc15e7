"""Specs that invite a false or misleading result. The right values come from plain NumPy or cvxpy."""

import tomllib
from math import inf
from pathlib import Path

import numpy as np
import pytest

import conicarray as ca
from conicarray.cli.summary import summary
from conicarray.optimizers.run import RunContext
from tests.api.embedded_specs import CUT, chebyshev_db, line
from tests.truth import disagreements, false_optima

FAULTS = Path(__file__).parent / "faults"


def spec_of(name, **tables):
    spec = tomllib.loads((FAULTS / f"{name}.toml").read_text(encoding="utf-8"))
    # A limit in seconds would make the result depend on the machine.
    synthesis = {key: value for key, value in spec.get("synthesis", {}).items() if key != "time_limit_s"}
    return spec | tables | {"synthesis": synthesis | tables.get("synthesis", {})}


def noted(result, *words):
    return any(all(word in note for word in words) for note in result.notes)


def cut_db(result, u, beam=0.0, exponent=0.0):
    x = result.positions[:, 0]
    field = np.abs(np.exp(2j * np.pi * np.outer(u - beam, x)) @ result.weights) * (1 - u**2) ** (exponent / 2)
    return 20 * np.log10(field / abs(result.weights.sum()) / (1 - beam**2) ** (exponent / 2) + 1e-300)


@pytest.mark.parametrize(
    ("name", "u", "exponent"), [("scan-null", 0.6, 1), ("scan-thinning", 0.6, 1), ("scan-margin", 0.75, 0)]
)
def test_a_mask_in_a_fixed_direction_holds_for_every_beam(name, u, exponent):
    spec = spec_of(name)
    result, beams = ca.synthesize(spec), np.sin(np.radians(25)) * np.linspace(-1, 1, 4001)
    margin = spec["mask"][1]["max_db"] - max(cut_db(result, np.array([u]), beam, exponent)[0] for beam in beams)
    assert result.ok and margin > -0.001
    assert result.masks[1]["margin_db"] == pytest.approx(margin, abs=0.002)


def test_the_widest_margin_over_a_sector():
    spec = spec_of("scan-optimum")
    result = ca.synthesize(spec)
    assert result.status == "optimal" and result.mask_margin_db == pytest.approx(7.54, abs=0.02)
    assert not disagreements(spec, result) + false_optima(spec, result)


def test_analyze_finds_the_beam_that_misses():
    x = np.sort(np.random.default_rng(0).uniform(-20, 20, (11, 30))[10])
    result = ca.analyze(x, {"scan": {"theta_max_deg": 20}, "mask": [{"u": [0.7, 0.7], "v": [0, 0], "max_db": -10}]})
    assert result.status == "violated" and result.mask_margin_db == pytest.approx(-0.63, abs=0.01)
    assert result.relaxations is None


def test_a_sector_reports_and_draws_its_worst_beam():
    result = ca.synthesize(spec_of("scan-panel"))
    assert result.directivity_dbi == pytest.approx(20.26, abs=0.02) == result.worst_beam["directivity_dbi"]
    assert result.worst_beam["theta_deg"] == pytest.approx(45)
    assert "worst beam     theta 45.0" in summary(result)
    assert any("theta 45.0" in axes.get_title() for axes in ca.plot_result(result).axes)


def test_a_grating_lobe_is_named_and_drawn():
    result = ca.synthesize(spec_of("scan-grating-lobe"))
    angle = np.degrees(np.arcsin(1 / 0.7 - np.sin(np.radians(45))))
    assert result.highest_lobe_db == pytest.approx(0, abs=1e-6)
    assert result.worst_beam["grating_lobe"]["theta_deg"] == pytest.approx(angle, abs=0.01)
    assert noted(result, "grating lobe", f"{angle:.1f}")
    assert any("grating lobe" in mark.get_label() for axes in ca.plot_result(result).axes for mark in axes.lines)


def test_time_is_kept_back_for_verification(monkeypatch):
    """On a clock that ticks with each look at it."""
    ticks = iter(np.arange(0, 1e4, 0.01))
    monkeypatch.setattr(RunContext, "seconds", property(lambda _: next(ticks)))
    monkeypatch.setattr("conicarray.synthesis.plan._closing_s", lambda task, design: 0.4)
    result = ca.synthesize(spec_of("scan-time-limit", synthesis={"time_limit_s": 0.8}, frequencies=[1.0]))
    assert result.status == "time_limit" and 0.4 <= result.timings["total_s"] < 0.6


def test_a_limit_with_a_high_price_is_used_to_the_full():
    result = ca.synthesize(spec_of("norm-optimum"))
    assert result.status == "optimal" and result.peak_sidelobe_db == pytest.approx(-16.433, abs=0.005)


def test_the_masks_margin_is_widened_within_the_limits():
    spec = line([CUT | {"from_beam": [0.3, inf], "max_db": -20}], {"max_taper_loss_db": 0.5})
    result = ca.synthesize(spec)
    assert result.status == "optimal" and result.taper_loss_db == pytest.approx(0.5, abs=0.003)
    assert result.mask_margin_db > 3 and not false_optima(spec, result)


def test_a_solver_whose_duals_prove_nothing_gives_no_optimum():
    class Boasting:
        name = "boasting"

        def solve(self, problem, options):
            found = ca.solve(problem)
            return ca.conic.Answer(found.status, found.x, found.z * np.linspace(0.5, 1.5, len(found.z)))

    result = ca.synthesize(line([CUT]), Boasting())
    assert result.status == "converged"


def test_no_note_contradicts_a_design_outside_the_proof():
    pytest.importorskip("pyscipopt")
    result = ca.synthesize(spec_of("exact-superdirective"))
    assert (result.status, result.lower_bound) == ("converged", None) and result.mask_margin_db > 0
    assert not noted(result, "proven that") and not noted(result, "lower bound")


def test_a_search_on_the_mean_that_cuts_its_descent_short():
    assert ca.synthesize(spec_of("search-mean")).ok


def test_a_beam_that_drifts_is_reported_and_can_be_held():
    drifted = ca.synthesize(spec_of("null-fill"))
    beam = drifted.beams[0]
    assert (beam["peak_theta_deg"], beam["aimed_directivity_dbi"]) == pytest.approx((16.8, 3.5), abs=0.05)
    assert noted(drifted, "peaks at theta 16.8", "beam_direction")
    held = ca.synthesize(spec_of("null-fill", synthesis={"reference": "beam_direction"}))
    theta = np.linspace(-90, 90, 36001)
    levels = cut_db(held, np.sin(np.radians(theta)), np.sin(np.radians(6)), 1)
    assert held.ok and theta[levels.argmax()] == pytest.approx(6, abs=0.02) == held.beams[0]["peak_theta_deg"]
    assert levels[(theta >= 10) & (theta <= 25)].min() > -20.002


def test_a_shaped_beam_has_both_directivities():
    result = ca.synthesize(spec_of("shaped-directivity"))
    assert result.beams[0]["aimed_directivity_dbi"] == pytest.approx(3.86, abs=0.02)
    assert "at the top of the beam, 3.86 dBi in its own direction" in summary(result)


def test_a_lobe_outside_the_masks_is_reported_and_drawn():
    result = ca.synthesize(spec_of("unmasked-lobe"))
    lobe = result.beams[0]["highest_lobe"]
    assert (result.highest_lobe_db, lobe["theta_deg"], lobe["phi_deg"]) == pytest.approx((-4.4, 68.4, 180), abs=0.1)
    assert noted(result, "grating lobe", "-68.4")
    assert noted(ca.synthesize(spec_of("signed-angles")), "Outside the masks", "-61.6")
    cuts = next(axes for axes in ca.plot_result(result).axes if axes.get_title().startswith("Cut along"))
    assert cuts.get_xlim() == (-1, 1) and cuts.get_ylim()[0] <= -30


def test_a_width_is_given_with_its_plane():
    text = summary(ca.analyze(np.arange(16) / 2, beams=[{"theta_deg": 80}]))
    assert "deg across the plane of scan" in text and "in the plane of scan" not in text


def test_one_culprit_is_named():
    result = ca.synthesize(spec_of("one-culprit"))
    assert list(result.violations) == ["limits.min_directivity_dbi"] and result.relaxations["mask[0] max_db"] is None
    assert "4.80 dB to spare" in result.message and "to 19.01" in result.message
    most = 26 - result.relaxations["limits.min_directivity_dbi"]
    assert ca.synthesize(spec_of("one-culprit", limits={"min_directivity_dbi": most - 0.01})).ok
    assert not ca.synthesize(spec_of("one-culprit", limits={"min_directivity_dbi": most + 0.01})).ok


def test_requirements_that_conflict_together():
    spec = spec_of("three-culprits")
    result = ca.synthesize(spec)
    assert len(result.violations) == 3 and "conflict together" in result.message
    assert list(result.relaxations.values()) == [pytest.approx(9.98, abs=0.02), None, None]
    assert not false_optima(spec, result)


def test_a_limit_of_length_can_be_what_gives_way():
    spec = line([CUT | {"from_beam": [0.4, inf], "max_db": -8}], {"min_spacing": 0.5, "box": [3, 0]}, count=8)
    result = ca.synthesize(spec | {"synthesis": {"layout": "free", "weights": "uniform"}})
    assert result.status == "infeasible" and result.relaxations["mask[0] max_db"] is None
    # Eight elements need 3.5 wavelengths at that spacing.
    assert result.relaxations["limits.box"] == pytest.approx(0.25, abs=0.02)
    assert result.relaxations["limits.min_spacing"] == pytest.approx(0.5 - 3 / 7, abs=0.01)


@pytest.mark.parametrize(
    ("name", "words"),
    [("line-without-cut", "v = [0, 0]"), ("positive-level", "max_db = -25"), ("no-length-unit", "length_unit")],
)
def test_a_likely_slip_gets_a_note(name, words):
    assert noted(ca.synthesize(spec_of(name)), words)


def test_a_sound_spec_gets_no_note():
    assert not ca.synthesize(line([CUT]) | {"frequency": "1 GHz", "length_unit": "ft"}).notes


def test_one_negative_angle_makes_the_cut_signed():
    spec = spec_of("signed-angles", synthesis={"reference": "beam_direction"})
    result, beam = ca.synthesize(spec), np.sin(np.radians(6))
    upper, fill = (
        cut_db(result, np.sin(np.radians(np.linspace(*mask["theta_deg"], 3000))), beam, 1) for mask in spec["mask"]
    )
    assert result.ok and fill.min() > -20.002 and upper.max() == pytest.approx(result.peak_sidelobe_db, abs=0.01)
    assert result.peak_sidelobe_db < -25
    with pytest.raises(ca.InputError, match=r"mask\[0\].theta_deg: can be negative only in a cut"):
        ca.synthesize(line([{"theta_deg": [-30, -5]}]))


@pytest.mark.parametrize("theta_deg", [0, 40])
def test_a_beamwidth_binds_and_holds(theta_deg):
    beam, limit = np.sin(np.radians(theta_deg)), 9 / np.cos(np.radians(theta_deg))
    spec = line([CUT | {"from_beam": [0.3, inf]}], {"max_beamwidth_deg": limit}) | {"beams": [{"theta_deg": theta_deg}]}
    result, theta = ca.synthesize(spec), np.linspace(theta_deg - 15, theta_deg + 15, 30001)
    width = np.ptp(theta[cut_db(result, np.sin(np.radians(theta)), beam) >= -3.0103])
    assert result.ok and limit - 0.02 < width < limit + 0.002
    assert chebyshev_db(12, 0.3) + 3 < result.peak_sidelobe_db < -18


def test_the_base_station():
    result = ca.synthesize("base-station")
    assert result.ok and result.beams[0]["peak_theta_deg"] == pytest.approx(6, abs=0.02)
    assert result.masks[0]["highest_db"] < -17.999 and result.masks[1]["lowest_db"] > -20.001


def test_a_start_must_fit_its_spec():
    ten = ca.synthesize(line(count=10))
    with pytest.raises(ca.InputError, match="start: has 10 elements, but the spec has 16"):
        ca.Loop(line(count=16), start=ten)
    with pytest.raises(ca.InputError, match="is not at a position of the spec"):
        ca.Loop(line(count=10) | {"array": {"line": {"count": 10, "spacing": 0.6}}}, start=ten)
    thinning = line([CUT | {"max_db": -15}], count=12, minimize="elements", exact=True)
    result = ca.Loop(thinning, start=ten).run()
    assert result.status == "converged" and noted(result, "removes none", "proves nothing")


def test_a_width_counts_from_the_top_of_its_lobe():
    result = ca.analyze(np.arange(8) / 2, {"elements": [{"model": "cosine", "exponent": 1}]}, beams=[{"theta_deg": 70}])
    theta = np.linspace(30, 89, 59001)
    levels = cut_db(result, np.sin(np.radians(theta)), np.sin(np.radians(70)), 1)
    assert result.beams[0]["beamwidths_deg"][0] == pytest.approx(
        np.ptp(theta[levels > levels.max() - 3.0103]), abs=0.01
    )


def test_a_line_meets_a_beamwidth_in_its_own_plane():
    limits = {"limits": {"max_beamwidth_deg": 9}}
    assert ca.analyze(np.arange(16) / 2, limits | {"scan": {"theta_max_deg": 30}}).ok
    assert ca.analyze(np.outer(np.arange(12), [0.35, 0.35]), limits).ok
    assert not ca.analyze(np.outer(np.arange(11), [0.35, 0.35]), limits).ok


def test_the_advised_beamwidth_is_just_enough():
    def run(limit):
        spec = line([CUT | {"from_beam": [0.3, inf], "max_db": -38}], {"max_beamwidth_deg": limit})
        return ca.synthesize(spec)

    enough = 9 + run(9).relaxations["limits.max_beamwidth_deg"]
    assert run(enough + 0.01).ok and not run(enough - 0.1).ok


def test_only_a_repeat_of_the_main_lobe_is_a_grating_lobe():
    squeezed = ca.synthesize(line([CUT], {"max_beamwidth_deg": 4}, count=16))
    assert squeezed.highest_lobe_db > -3 and squeezed.beams[0]["grating_lobe"] is None
    shaped = ca.synthesize(spec_of("unmasked-lobe"))
    assert shaped.beams[0]["grating_lobe"] == shaped.beams[0]["highest_lobe"]


def test_a_fixed_layout_that_breaks_a_limit_misses_nothing_else():
    result = ca.synthesize(line([CUT | {"max_db": -20}], {"min_spacing": 0.6}))
    assert result.violations == {"limits.min_spacing": pytest.approx(0.1)} and "conflict" not in result.message
