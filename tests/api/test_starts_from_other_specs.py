import numpy as np
import pytest

import conicarray as ca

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
