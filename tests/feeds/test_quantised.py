"""Bits, steps and levels, against exhaustive enumeration."""

from itertools import product
from math import inf

import numpy as np
import pytest

import conicarray as ca
from tests.feeds.brute import fields, is_whole, level_count, line, run, sidelobes_db

STEERED = [{"uv": [0.27, 0]}]
LADDER = 10 ** (-np.array([0, 3, 6]) / 20)
# A spec, its kind of weights, and the values of one element's excitation.
SMALL = {
    "bits": (line(5, edge=0.4, beams=STEERED, feed={"phase_bits": 2}), "phase_only", 1j ** np.arange(4)),
    "steps": (line(8, edge=0.3, feed={"attenuator_step_db": 3, "max_dynamic_range_db": 7}), "nonnegative", LADDER),
    "both": (
        line(4, edge=0.5, beams=STEERED, feed={"phase_bits": 2, "attenuator_step_db": 3, "max_dynamic_range_db": 3}),
        "complex",
        np.outer(LADDER[:2], 1j ** np.arange(4)).ravel(),
    ),
}


def enumerated_db(count, values, beam, edge):
    x, u = (np.arange(count) - (count - 1) / 2) / 2, np.linspace(-1, 1, 201)
    every = np.array(list(product(values, repeat=count)), complex)
    coarse = np.abs(every @ np.exp(2j * np.pi * np.outer(x, np.r_[beam, u[np.abs(u - beam) > edge]])))
    likely = np.argsort(coarse[:, 1:].max(axis=1) / (coarse[:, 0] + 1e-9))[:200]
    return sidelobes_db(x, every[likely], beam, edge).min()


@pytest.mark.parametrize("case", SMALL)
def test_annealing_finds_the_best_codes_and_scip_proves_them(case):
    spec, weights, values = SMALL[case]
    beam, edge = spec.get("beams", [{"uv": [0]}])[0]["uv"][0], spec["mask"][0]["from_beam"][0]
    best_db = enumerated_db(spec["array"]["line"]["count"], values, beam, edge)
    annealed = run(spec, weights=weights, search_rounds=2)
    assert annealed.status == "converged" and annealed.peak_sidelobe_db == pytest.approx(best_db, abs=0.01)
    # With no rounds, SCIP must find them itself.
    proven = run(spec, weights=weights, search_rounds=0, exact=True)
    assert proven.status == "optimal" and proven.peak_sidelobe_db == pytest.approx(best_db, abs=0.01)
    assert np.abs(proven.excitations[0][:, None] - values).min(axis=1).max() < 1e-9


def test_the_best_two_levels_are_proven():
    result = run(line(7, edge=0.3, feed={"amplitude_levels": 2}), weights="nonnegative", exact=True, search_rounds=0)
    best_db = min(enumerated_db(7, [1, low], 0, 0.3) for low in np.arange(0.3, 1, 0.005))
    assert result.status == "optimal" and best_db - 0.1 < result.peak_sidelobe_db < best_db + 0.005
    assert result.feed["levels"] == pytest.approx(np.unique(result.weights.real.round(9))[::-1])


def test_the_fewest_quantised_elements_are_proven():
    spec = line(7, edge=0.45, feed={"attenuator_step_db": 3, "max_dynamic_range_db": 3})
    spec["mask"][0]["max_db"] = -15
    every = np.array(list(product([0, *LADDER[:2]], repeat=7)))[1:]
    valid = every[sidelobes_db((np.arange(7) - 3) / 2, every, 0, 0.45) <= -15]
    result = run(spec, weights="nonnegative", minimize="elements", exact=True, search_rounds=0)
    assert result.status == "optimal" and result.element_count == result.lower_bound == (valid > 0).sum(axis=1).min()
    spec["synthesis"] = {"weights": "nonnegative", "minimize": "elements", "exact": True}
    posed = ca.formulate(spec)
    assert posed.result(ca.solve(posed.problem, "scip")).element_count == result.element_count


def test_codes_that_cannot_meet_a_mask_are_proven_not_to():
    spec, weights, _ = SMALL["bits"]
    result = run(spec | {"mask": [spec["mask"][0] | {"max_db": -25}]}, weights=weights, exact=True, search_rounds=1)
    assert result.status == "infeasible" and any("proven that no codes" in note for note in result.notes)


def test_plain_rounding_is_reported_and_beaten():
    spec = line(24, edge=0.14, beams=STEERED)
    ideal, result = run(spec), run(spec | {"feed": {"phase_bits": 3}}, search_rounds=2)
    driven = ideal.excitations[0]
    steps = np.rint(np.angle(driven) * 4 / np.pi + np.arange(16)[:, None] / 16)
    roundings = np.abs(driven) * np.exp(1j * np.pi / 4 * steps)
    rounded_db = min(sidelobes_db(ideal.positions[:, 0], rounded, 0.27, 0.14) for rounded in roundings)
    assert result.feed["unquantised"]["peak_sidelobe_db"] == pytest.approx(ideal.peak_sidelobe_db, abs=0.01)
    assert result.feed["rounded"]["peak_sidelobe_db"] == pytest.approx(rounded_db, abs=0.05)
    assert result.peak_sidelobe_db < rounded_db - 2 and is_whole(np.angle(result.excitations) * 4 / np.pi)


@pytest.mark.parametrize("sharing", ["shared", "own"])
@pytest.mark.parametrize("layout", ["fixed", "free"])
def test_every_beam_keeps_every_rule(layout, sharing):
    feed = {"phase_bits": 4, "attenuator_step_db": 1.5, "amplitude_levels": 3, "max_dynamic_range_db": 10}
    spec = line(10, edge=0.28, beams=[*STEERED, {"uv": [-0.4, 0]}], feed=feed, limits={"min_spacing": 0.4})
    result = run(spec, layout=layout, beam_weights=sharing, search_rounds=1)
    down_db = -20 * np.log10(np.abs(result.excitations))
    assert result.ok and is_whole(np.angle(result.excitations) * 8 / np.pi) and is_whole(down_db / 1.5)
    assert down_db.max() < 10 and max(map(level_count, result.excitations)) <= 3
    assert sharing == "own" or down_db[0] == pytest.approx(down_db[1])
    x = result.positions[:, 0]
    true_db = max(sidelobes_db(x, result.excitations[k], beam, 0.28) for k, beam in enumerate((0.27, -0.4)))
    assert result.peak_sidelobe_db == pytest.approx(true_db, abs=0.01) and true_db < -18


def test_levels_that_may_be_zero_do_not_all_vanish():
    result = run(line(4, edge=0.6, feed={"amplitude_levels": 2}), weights="nonnegative", search_rounds=6)
    true_db = sidelobes_db(result.positions[:, 0], result.weights, 0, 0.6)
    assert result.peak_sidelobe_db == pytest.approx(true_db, abs=0.01)


def test_each_ring_has_one_of_the_levels():
    spec = {"array": {"rings": {"counts": [6, 10, 14], "radii": [0.55, 1.1, 1.6]}}, "feed": {"amplitude_levels": 2}}
    result = run(spec | {"mask": [{"from_beam": [0.42, inf]}]}, layout="rings", weights="nonnegative", search_rounds=1)
    radii = np.hypot(*result.positions[:, :2].T).round(6)
    assert result.ok and level_count(result.weights) == 2
    assert all(level_count(result.weights[radii == radius]) == 1 for radius in radii)


@pytest.mark.parametrize("layout", ["fixed", "free"])
def test_the_quantised_design_is_the_one_that_thinning_must_keep_within_the_mask(layout):
    spec = line(16, edge=0.3, beams=STEERED, feed={"phase_bits": 3})
    spec["mask"][0]["max_db"] = -19
    result = run(spec, minimize="elements", layout=layout, search_rounds=2)
    assert result.ok and result.element_count < 12 and is_whole(np.angle(result.excitations) * 4 / np.pi)
    assert sidelobes_db(result.positions[:, 0], result.excitations[0], 0.27, 0.3) < -18.99


def test_a_timed_search_replays_by_its_rounds_with_any_number_of_threads():
    spec = line(12, beams=STEERED, feed={"phase_bits": 3, "attenuator_step_db": 2})
    timed = run(spec, search_s=0.5)
    again = ca.synthesize(spec | {"synthesis": {"search_rounds": timed.search_rounds}}, workers=2)
    assert np.array_equal(again.excitations, timed.excitations)


def test_a_loop_and_a_start_keep_the_codes():
    spec = line(8, edge=0.3, beams=STEERED, feed={"phase_bits": 3}, limits={"min_spacing": 0.4})
    first = run(spec, search_rounds=1)
    moved = ca.Loop(spec | {"synthesis": {"layout": "free"}}, start=first).run()
    assert moved.ok and moved.peak_sidelobe_db < first.peak_sidelobe_db - 0.5
    assert moved.excitations / np.abs(moved.excitations) == pytest.approx(first.excitations / np.abs(first.excitations))
    kept = ca.synthesize(spec | {"synthesis": {"search_rounds": 0}}, start=first)
    assert kept.peak_sidelobe_db <= first.peak_sidelobe_db + 1e-6


def test_an_export_says_that_it_is_not_quantised():
    posed = ca.formulate(line(8, feed={"phase_bits": 3}))
    assert not posed.whole and posed.description.startswith("without the feed's quantisation")


def test_thinning_adds_elements_until_coarse_codes_meet_the_mask():
    """Ten ideal elements have 7 dB to spare, and still miss the mask once they are quantised."""
    feed = {"phase_bits": 3, "attenuator_step_db": 1, "max_dynamic_range_db": 12}
    spec = line(20, feed=feed, beams=[{"uv": [0.1, 0]}, {"uv": [-0.3, 0]}])
    spec["mask"] = [{"from_beam": [0.25, 2], "v": [0, 0], "max_db": -18}]
    result = run(spec, minimize="elements", search_rounds=1)
    assert result.ok and result.element_count < 15


def test_phase_codes_alone_give_a_steered_difference_beam_its_null():
    spec = line(32, edge=0.14, feed={"phase_bits": 4}, beams=[{"uv": [0.23, 0], "difference": "u"}])
    result = run(spec, weights="phase_only", search_rounds=4)
    pattern = np.abs(fields(result.positions[:, 0], result.excitations[0], [0.23, 0.28]))
    assert result.ok and 20 * np.log10(pattern[0] / pattern[1]) < -49
