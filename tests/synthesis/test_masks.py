"""Shaped beams, sectors and ways of stepping, each against a direct sum."""

import math

import numpy as np
import pytest

import conicarray as ca


def field(result, points, beam=0j):
    plane = result.positions[:, 0] + 1j * result.positions[:, 1]
    return np.abs(np.exp(2j * np.pi * np.outer(np.conj(points - beam), plane).real) @ result.weights)


def test_the_flat_top_reaches_its_known_optimum():
    result = ca.synthesize("flat-top-32")
    top = field(result, np.linspace(0.21644, 0.60876, 4000), 0.4126)
    sides = field(result, np.r_[np.linspace(-1, 0.1132, 8000), np.linspace(0.68835, 1, 3000)], 0.4126)
    assert 20 * np.log10(top.min() / top.max()) > -0.601
    assert 20 * np.log10(sides.max() / top.max()) == pytest.approx(-36.33, abs=0.05)


def test_a_cosecant_beam_follows_its_law():
    result, u = ca.synthesize("cosecant"), np.linspace(0.1045, 0.6428, 5000)
    shaped = field(result, u, math.sin(math.radians(6)))
    against_law = 20 * np.log10(shaped / shaped.max() * u / u[0])
    assert result.ok and result.peak_sidelobe_db < -30
    assert against_law.min() > -0.501 and against_law.max() < 1.001


def test_a_cut_beside_an_area_holds_for_beams_off_the_cut():
    beyond = {"from_beam": [0.5, 2]}
    spec = {
        "array": {"grid": {"shape": [5, 5], "spacing": 0.5}},
        "scan": {"theta_max_deg": 15},
        "mask": [beyond, beyond | {"v": [0, 0], "max_db": -20}],
        "synthesis": {"weights": "nonnegative"},
    }
    result, cut = ca.synthesize(spec), np.linspace(-1, 1, 4001)
    rim = math.sin(math.radians(15)) * np.exp(2j * np.pi * np.arange(90) / 90)
    worst = max(field(result, cut[np.abs(cut - beam) >= 0.5], beam).max() for beam in [*rim, *rim / 2])
    assert result.ok and 20 * np.log10(worst / abs(result.weights.sum())) < -19.98


def test_a_weight_for_each_element_does_better_than_one_for_each_ring():
    def run(ring_weights):
        return ca.synthesize(
            {
                "array": {"rings": {"counts": [5, 8], "radii": [0.55, 1.1]}},
                "mask": [{"from_beam": [0.45, 2], "v": [-0.3, 0.3]}],
                "synthesis": {"weights": "nonnegative", "ring_weights": ring_weights},
            }
        )

    tied, free = run("per_ring"), run("per_element")
    assert np.ptp(tied.weights[-8:].real) < 1e-12 < np.ptp(free.weights[-8:].real)
    assert free.peak_sidelobe_db < tied.peak_sidelobe_db - 1


def test_alternating_steps_beat_weights_alone():
    def level(**synthesis):
        mask = [{"from_beam": [0.2, 2], "v": [0, 0]}]
        line = {"array": {"line": {"count": 8, "spacing": 0.5}}, "limits": {"min_spacing": 0.4}, "mask": mask}
        return ca.synthesize(line | {"synthesis": {"weights": "nonnegative", **synthesis}}).peak_sidelobe_db

    assert level(layout="free", step="alternating") < level(layout="fixed") - 1
