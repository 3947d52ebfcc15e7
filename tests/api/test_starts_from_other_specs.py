import numpy as np
import pytest

import conicarray as ca
from conicarray.api.saved_start import read_start

SUM = {"array": {"line": {"count": 12, "spacing": 0.5}}, "mask": [{"from_beam": [0.35, 2], "v": [0, 0]}]}
DIFFERENCE = SUM | {"beams": [{"uv": [0, 0], "difference": "u"}]}


def test_a_taper_carries_over_between_sum_and_difference_beams():
    total, difference = ca.synthesize(SUM), ca.synthesize(DIFFERENCE)
    steered = DIFFERENCE | {"beams": [{"uv": [0.1, 0], "difference": "u"}]}
    for spec, start, cold in [
        (DIFFERENCE, total, difference),
        (SUM, difference, total),
        (steered, difference, ca.synthesize(steered)),
    ]:
        result = ca.synthesize(spec, start=start)
        assert result.ok and result.peak_sidelobe_db < cold.peak_sidelobe_db + 0.05
        assert not any("only its layout" in note for note in result.notes)


def test_weights_with_a_null_on_the_beam_are_replaced():
    cold = ca.synthesize(SUM)
    result = ca.synthesize(SUM, start=ca.Design(cold.positions, (-1.0) ** np.arange(12), np.zeros(12, int)))
    assert result.status == "optimal" and result.peak_sidelobe_db == pytest.approx(cold.peak_sidelobe_db, abs=0.01)
    assert any("only its layout" in note for note in result.notes)


def test_equal_phases_do_not_hold_phase_only_weights():
    spec = SUM | {"mask": [{"from_beam": [0.25, 2], "v": [0, 0]}]}
    result = ca.synthesize(spec | {"synthesis": {"weights": "phase_only"}}, start=ca.synthesize(spec))
    assert result.peak_sidelobe_db < -15  # Equal weights give -13.2 dB.


@pytest.mark.parametrize("own", [False, True])
def test_a_design_is_analysed_like_its_result(own):
    beams = [{"uv": [0.1, 0], "difference": "u"}, {"uv": [0.2, 0], "difference": None if own else "u"}]
    spec = SUM | {"beams": beams, "synthesis": {"beam_weights": "own" if own else "shared"}}
    result = ca.synthesize(spec)
    design = ca.Loop(spec, start=result).design
    assert ca.analyze(design, spec).peak_sidelobe_db == pytest.approx(result.peak_sidelobe_db, abs=0.01)
    with pytest.raises(ca.InputError, match="kinds"):
        ca.analyze(ca.Design(design.positions, design.weights, design.kinds + 1), spec)


GRID = {"array": {"grid": {"shape": [4, 4], "spacing": 0.5}}, "mask": [{"from_beam": [0.7, 2]}]}


@pytest.mark.parametrize("feed", [{"tiles": "domino"}, {"subarray_shape": [2, 1]}])
@pytest.mark.parametrize("file", ["elements.csv", "feeds.csv"])
def test_a_runs_tables_bring_its_subarrays_and_every_beam(tmp_path, feed, file):
    beams = [{"theta_deg": 10}, {"theta_deg": 10, "phi_deg": 90}]
    spec = GRID | {"feed": feed, "beams": beams, "synthesis": {"beam_weights": "own", "search_rounds": 1}}
    result = ca.synthesize(spec)
    ca.save_result(result, tmp_path, picture=False)
    start, _ = read_start(str(tmp_path / file), ca.load_spec(tmp_path / "result.json"))
    kept = ca.synthesize(spec, start=start, should_stop=lambda: True)
    assert kept.peak_sidelobe_db < result.peak_sidelobe_db + 1e-3
    assert not any("changed to fit" in note for note in kept.notes)


def test_a_start_that_had_to_change_is_noted_but_not_one_that_was_rounded_in_a_table():
    ideal = ca.synthesize(SUM)
    typed = ca.Design(ideal.positions + np.array([4e-5, 0, 0]), ideal.weights.round(5), np.zeros(12, int))
    result = ca.synthesize(SUM, start=typed)
    assert np.array_equal(result.positions, ideal.positions) and not any("to fit" in note for note in result.notes)
    stepped = ca.synthesize(SUM | {"feed": {"attenuator_step_db": 3}}, start=ideal, should_stop=lambda: True)
    assert any("changed to fit" in note for note in stepped.notes)
    assert any("no fair comparison" in note for note in stepped.notes)
    with pytest.raises(ca.InputError, match=r"nearest is 0\.1 wavelengths away"):
        ca.synthesize(SUM, start=ca.Design(typed.positions + np.array([0.09996, 0, 0]), typed.weights, typed.kinds))
