"""Tables 4 and 6 of Aslan, Roederer and Yarovoy."""

import numpy as np
import pytest

from conicarray import analyze, load_spec, synthesize
from conicarray.io.specs import example_path, read_data
from conicarray.model.design import given_design
from tests.truth import Judge

STARTS = {224: (-17.34, 28.37), 190: (-30.43, 29.48), 134: (-28.93, 28.12), 148: (-30.60, 28.35), 142: (-28.58, 28.80)}
TARGETS = {"224": -26.84, "224-scan": -24.10, "190": -31.60, "134": -29.94, "148": -31.22, "142": -28.94}


@pytest.mark.parametrize("count", STARTS)
def test_a_start_has_its_published_level_and_directivity(count):
    spec = load_spec(f"rings-{count}")
    result = analyze(given_design(spec).positions)
    assert result.element_count == count
    assert result.peak_sidelobe_db == pytest.approx(STARTS[count][0], abs=0.1)
    assert result.beams[0]["half_space_directivity_dbi"] == pytest.approx(STARTS[count][1], abs=0.05)


@pytest.mark.parametrize("name", TARGETS)
def test_the_published_result_is_reached(name):
    spec, result = read_data(example_path(f"rings-{name}")), synthesize(f"rings-{name}")
    judge = Judge(spec, result)
    assert result.status == "converged" and not judge.broken_lengths() and np.all(result.weights == 1)
    # The paper gives two decimals.
    assert round(result.peak_sidelobe_db, 2) <= TARGETS[name]
    assert result.peak_sidelobe_db == pytest.approx(judge.level_db(spec["mask"][0]), abs=0.02)
