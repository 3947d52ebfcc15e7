import threading
from math import inf

import numpy as np
import pytest

import conicarray
from conicarray.coupling.wire.solver import WireSolver
from conicarray.support.errors import InputError
from tests.strategies.multistart.specs import CUT, HORNS, RINGS, brute_peak_db, least_distance, searching, spec
from tests.truth import Judge, db, disagreements

FREE = spec({"count": 12}, [{"from_beam": [0.4, inf]}], {"max_radius": 1.8})
FLAT_TOP = [{"u": [-0.25, 0.25], "v": [0, 0], "min_db": -1}, {"from_beam": [0.5, inf], "v": [0, 0]}]
SHAPED = spec({"line": {"count": 8, "spacing": 0.5}}, FLAT_TOP, synthesis={"layout": "fixed", "weights": "complex"})
VARYING = spec(RINGS, limits={"max_radius": 2.2}, synthesis={"layout": "rings", "vary_counts": True})
DIPOLES = {"elements": [{"model": "dipole", "length": 0.47, "wire_radius": 0.002}], "coupling": {"solver": "wire"}}
KINDS = {
    "line": spec({"count": 8}, CUT, {"box": [6, 0]}, {"weights": "real"}),
    "keep_out": spec({"count": 10}, limits={"box": [4, 2], "keep_out": [{"radius": 0.6}]}),
    "hard_mask": spec({"count": 8}, [*CUT, {"u": [0.5, 0.6], "v": [0, 0], "max_db": -25}]),
    "sector": spec({"count": 6}, CUT, scan={"theta_max_deg": 20}, elements=[{"model": "cosine", "exponent": 1}]),
    "frequencies": spec({"count": 6}, CUT, frequency="1 GHz", frequencies=["0.9 GHz", "1.2 GHz"]),
    "types": spec({"line": {"count": 5, "spacing": 1.2}}, CUT, synthesis={"layout": "fixed"}, elements=HORNS),
    "coupling": spec({"line": {"count": 3, "spacing": 0.6}}, [{"from_beam": [0.4, inf], "v": [0, 0]}], **DIPOLES),
    "mean": spec({"count": 6}, CUT, synthesis={"minimize": "mean_sidelobe"}),
    "directivity": spec({"count": 4}, limits={"max_radius": 1}, synthesis={"minimize": "inverse_directivity"}),
    "shaped": SHAPED,
}
SMALL_HORNS = [HORNS[0] | {"radius": 0.2}, HORNS[1] | {"radius": 0.35}]
# The first designs of these two kinds above leave nothing to find.
POOR_STARTS = KINDS | {
    "types": spec({"line": {"count": 10, "spacing": 0.7}}, CUT, synthesis={"layout": "fixed"}, elements=SMALL_HORNS),
    "shaped": spec({"line": {"count": 5, "spacing": 0.5}}, FLAT_TOP, synthesis={"weights": "real"}),
}


def plane(result):
    return result.positions[:, 0] + 1j * result.positions[:, 1]


def same(first, second):
    return np.array_equal(first.positions, second.positions) and np.array_equal(first.weights, second.weights)


def coupled_peak_db(result):
    """The judge knows no coupling, so the embedded patterns are summed here."""
    u = np.r_[0, np.linspace(-1, -0.4, 300), np.linspace(0.4, 1, 300)]
    patterns = WireSolver(0.47, 0.002).embedded_patterns(result.positions, 1.0)
    fields = patterns.far_field(np.degrees(np.arcsin(np.abs(u))), 180.0 * (u < 0))
    driven = np.exp(2j * np.pi * np.outer(u, result.positions[:, 0])) * result.weights
    sizes = np.linalg.norm(np.einsum("mnp,mn->mp", fields, driven), axis=1)
    return db(sizes[1:].max() / sizes[0])


def in_ratios(data):
    """The judge reads no units."""
    return data | {"frequencies": [0.9, 1.2]} if "frequencies" in data else data


def true_objective_db(data, result):
    judge, minimised = Judge(in_ratios(data), result), data["synthesis"].get("minimize")
    if "coupling" in data:
        return coupled_peak_db(result)
    if minimised == "inverse_directivity":
        return -judge.directivity().level
    return (judge.worst(judge.mean_peaks) if minimised == "mean_sidelobe" else judge.peak_sidelobe()).level


def searched_db(data, rounds):
    """The true objective of a search whose design meets the spec and is reported truly."""
    found = conicarray.synthesize(searching(data, search_rounds=rounds))
    assert found.status == "converged" and not found.violations
    if "coupling" in data:
        assert found.peak_sidelobe_db == pytest.approx(coupled_peak_db(found), abs=0.02)
        assert not Judge(data, found).broken_lengths()
    else:
        assert not disagreements(in_ratios(data), found)
    return true_objective_db(data, found)


def test_a_search_beats_the_plain_descent_by_its_true_level():
    plain, found = conicarray.synthesize(FREE), conicarray.synthesize(searching(FREE, search_rounds=30))
    assert (found.status, found.search_rounds) == ("converged", 30)
    assert found.peak_sidelobe_db == pytest.approx(brute_peak_db(plane(found), found.weights, 0.4), abs=0.02)
    assert found.peak_sidelobe_db < plain.peak_sidelobe_db - 0.1
    assert least_distance(plane(found)) > 0.5 - 1e-9 and np.abs(plane(found)).max() < 1.8 + 1e-9
    assert same(conicarray.synthesize(searching(FREE, search_rounds=0)), plain)


@pytest.mark.parametrize("data", [FREE, SHAPED, VARYING], ids=["free", "shaped", "rings"])
def test_a_timed_search_replays_exactly_on_other_threads(data):
    timed = conicarray.synthesize(searching(data, search_s=0.5), workers=3)
    replayed = conicarray.synthesize(searching(data, search_s=0.001, search_rounds=timed.search_rounds))
    assert same(replayed, timed) and replayed.search_rounds == timed.search_rounds


def test_descents_that_were_cut_off_replay_too():
    """The run is stopped from within a solve of the conic rounds, while other rounds are under way."""
    dense_from, solves = sum(conicarray.synthesize(searching(FREE, search_rounds=[8, 5, 0])).solver_calls.values()), []
    stopped = conicarray.synthesize(
        searching(FREE, search_rounds=[8, 5, 1000]),
        workers=2,
        on_problem=solves.append,
        should_stop=lambda: len(solves) > dense_from + 20,
    )
    assert stopped.status == "interrupted" and stopped.search_rounds[:2] == [8, 5] and stopped.search_rounds[2] < 1000
    assert same(conicarray.synthesize(searching(FREE, search_rounds=stopped.search_rounds)), stopped)


def test_the_seed_matters():
    assert not same(*(conicarray.synthesize(searching(FREE, search_rounds=[12, 0, 0], seed=seed)) for seed in (0, 1)))


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_spec_is_met_and_no_worse_than_a_descent(kind):
    data = KINDS[kind]
    gain_db = true_objective_db(data, conicarray.synthesize(data)) - searched_db(
        data, 6 if kind == "frequencies" else 3
    )
    # In these two the descent ends in a poor local optimum.
    assert gain_db > (0.3 if kind in ("keep_out", "frequencies") else -0.002)


@pytest.mark.parametrize("kind", POOR_STARTS)
def test_each_kind_of_round_improves_on_the_start_without_the_descent(kind):
    """The counts are of smooth rounds, steps of the plain descent, and conic rounds."""
    data = POOR_STARTS[kind]
    start_db = true_objective_db(data, conicarray.synthesize(searching(data, search_rounds=[0, 0, 0])))
    # One round is enough, except where it only changes types or its random start is a bad one.
    assert searched_db(data, [0, 0, {"types": 60, "coupling": 2}.get(kind, 1)]) < start_db - 0.5
    if kind not in ("types", "directivity", "shaped"):  # These have no smooth stage.
        assert searched_db(data, [3, 0, 0]) < start_db - 2


def test_pins_and_symmetry_hold():
    limits = {"pinned": [0], "symmetry": {"mirror": "xy"}}
    data = spec({"grid": {"shape": [3, 5], "spacing": 0.7}}, limits=limits, synthesis={"search_rounds": [30, 0, 2]})
    points = plane(conicarray.synthesize(data))
    assert points[0] == pytest.approx(-0.7 - 1.4j, abs=1e-12) and abs(points[1] + 1.4j) > 0.01
    for image in (points.conj(), -points):
        assert np.abs(image[:, None] - points).min(axis=1).max() < 1e-9


def test_rings_trade_elements_only_when_asked():
    held = conicarray.synthesize(searching(VARYING, vary_counts=False, search_rounds=[12, 0, 1]))
    varied = conicarray.synthesize(searching(VARYING, search_rounds=[20, 0, 1]))
    assert sorted(held.rings["counts"]) == [6, 12, 14] != sorted(varied.rings["counts"])
    assert varied.element_count == 33 and np.diff(varied.rings["radii"]).min() > 0.005
    assert varied.peak_sidelobe_db < held.peak_sidelobe_db - 0.3


def test_a_convex_problem_is_not_searched():
    data = spec({"line": {"count": 8, "spacing": 0.5}}, CUT, synthesis={"layout": "fixed", "weights": "real"})
    result = conicarray.synthesize(searching(data, search_s=1e6))
    assert result.status == "optimal" and "nothing to search" in result.notes[0]


def test_a_callback_sees_improvements_in_the_calling_thread_and_can_stop():
    seen = []

    def callback(progress):
        seen.append((threading.current_thread(), progress.objective_db))
        return len(seen) == 3

    result = conicarray.synthesize(searching(FREE, search_s=1e6), workers=2, callback=callback)
    threads, levels = zip(*seen, strict=True)
    assert result.status == "stopped" and set(threads) == {threading.current_thread()}
    assert (np.diff(levels) < 0).all() and result.peak_sidelobe_db < levels[-1] + 0.02 and len(seen) == 3


def test_ctrl_c_returns_the_best_design_and_leaves_no_thread():
    def callback(progress):
        if progress.stage == "search":
            raise KeyboardInterrupt

    before = threading.active_count()
    result = conicarray.synthesize(searching(FREE, search_s=1e6), workers=2, callback=callback)
    assert result.status == "interrupted" and not result.violations and threading.active_count() == before
    assert result.peak_sidelobe_db < result.history[0]["objective_db"] - 1


def test_the_time_limit_ends_a_longer_search():
    result = conicarray.synthesize(searching(FREE, search_s=1e6, time_limit_s=0.3))
    assert result.status == "time_limit" and not result.violations


def test_a_short_list_of_rounds_is_refused():
    with pytest.raises(InputError, match="search_rounds"):
        conicarray.synthesize(searching(FREE, search_rounds=[3, 4]))
