import json
from pathlib import Path

import numpy as np
import pytest

from conicarray import load_result, load_spec, save_result, synthesize
from tests.api.embedded_specs import chebyshev_db, rings


def test_attributes_are_those_of_the_files(tmp_path):
    result = synthesize(rings(weights="complex"))
    save_result(result, tmp_path, picture=False)
    written = json.loads((tmp_path / "result.json").read_text())
    assert written == {key: getattr(result, key) for key in written} == result.to_dict()
    loaded = load_result(tmp_path)
    assert np.array_equal(loaded.positions, result.positions) and np.array_equal(loaded.weights, result.weights)


def test_a_format_1_result_opens_and_its_spec_runs():
    folder = Path(__file__).parent / "format-1"
    for result in (load_result(folder), synthesize(load_spec(folder / "result.json"))):
        assert result.peak_sidelobe_db == pytest.approx(chebyshev_db(4, 0.2), abs=0.01)
        assert result.positions[:, 0].tolist() == [-0.75, -0.25, 0.25, 0.75]
