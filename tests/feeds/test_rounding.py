import numpy as np

import conicarray as ca

LINE = {"array": {"line": {"count": 16, "spacing": 0.5}}, "mask": [{"from_beam": [0.2, 2], "v": [0, 0]}]}


def test_plain_rounding_is_not_left_to_an_unlucky_common_phase():
    """At 30°, every ideal phase lies halfway between two steps of a 2-bit shifter."""
    spec = LINE | {"beams": [{"theta_deg": 30}], "synthesis": {"search_rounds": 1}}
    result, ideal = ca.synthesize(spec | {"feed": {"phase_bits": 2}}), ca.synthesize(spec).excitations[0]
    u = np.linspace(-1, 1, 4001)
    fields = np.exp(2j * np.pi * np.outer([0.5, *u[np.abs(u - 0.5) >= 0.2]], result.positions[:, 0]))
    levels = []
    for common in np.linspace(0, np.pi / 2, 50):
        sizes = np.abs(fields @ (np.abs(ideal) * 1j ** np.rint((np.angle(ideal) + common) / (np.pi / 2))))
        levels.append(20 * np.log10(sizes[1:].max() / sizes[0]))
    assert abs(result.feed["rounded"]["peak_sidelobe_db"] - min(levels)) < 0.05


def test_a_quantisation_lobe_is_explained():
    spec = LINE | {"beams": [{"theta_deg": 30}], "feed": {"subarray_shape": [2, 1]}}
    assert any("steered as wholes" in note for note in ca.synthesize(spec).notes)
    assert not any("steered as wholes" in note for note in ca.synthesize(spec | {"beams": [{"theta_deg": 1}]}).notes)
