import numpy as np
import pytest

from conicarray import analyze, synthesize
from tests.api.embedded_specs import line
from tests.truth import Judge


@pytest.mark.parametrize("seed", range(24))
def test_the_peak_finder_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    low, phi = rng.uniform(0.2, 0.6), rng.uniform(0, 360)
    mask = [
        {"from_beam": [low, 2]},
        {"u": [low, 0.9], "v": [-0.5, 0.2]},
        {"theta_deg": [100 * low, 90], "phi_deg": [phi, (phi + 170) % 360]},
        {"from_broadside": [low, 0.95], "from_beam": [0.3, 0.9]},
    ][seed % 4]
    spec = {"mask": [mask], "beams": [{"uv": rng.uniform(-0.4, 0.4, 2).tolist()}]}
    positions = rng.uniform(-2, 2, (14, 3)) * [1, 1, 0.2 * (seed % 3 == 0)]
    result = analyze(positions, spec, weights=1 + 0.3 * rng.normal(size=28).view(complex))
    assert result.peak_sidelobe_db == pytest.approx(Judge(spec, result).level_db(mask), abs=0.02)


def test_errors_fill_a_null_as_theory_says_and_follow_the_seed():
    def filled(seed, trials):
        errors = {"tolerances": {"amplitude_db": 0.3, "phase_deg": 2, "position": 0.01, "trials": trials}}
        return synthesize(line([{"u": [0.5, 0.5], "v": [0, 0]}], None, errors, weights="uniform", seed=seed)).tolerances

    variance = ((0.3 / 8.686) ** 2 + np.radians(2) ** 2 + (np.pi * 0.01) ** 2) / 12
    # The error field is Gaussian, so its power is exponential, with a median of ln 2 times the mean.
    assert filled(0, 600)["median_db"] == pytest.approx(10 * np.log10(variance * np.log(2)), abs=0.75)
    assert filled(1, 5) == filled(1, 5) != filled(2, 5)
