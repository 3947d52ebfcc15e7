"""`run --continue` and `run --start`."""

import json

import numpy as np
import pytest

import conicarray as ca
from conicarray.api import continuing
from conicarray.cli.main import main
from conicarray.io import results
from conicarray.synthesis.plan import standing
from tests.api.fed_designs import CUT, LINE, SPECS, designed, line_sidelobe_db

TAPER = {"array": LINE, "mask": [CUT]}
RINGS = {
    "array": {"rings": {"counts": [6, 10], "radii": [0.55, 1.1]}},
    "limits": {"min_spacing": 0.5, "max_radius": 1.5},
    "mask": [{"from_beam": [0.5, 2]}],
    "synthesis": {"layout": "rings", "weights": "uniform"},
}


def run(spec, out, *flags):
    return main(["run", str(spec), "--out", str(out), "--no-picture", "--quiet", "--workers", "1", *map(str, flags)])


def written(path, spec):
    path.write_text(json.dumps(spec))
    return path


def test_only_the_flag_goes_on_from_the_saved_design(tmp_path):
    out = tmp_path / "out"
    assert run(written(tmp_path / "spec.json", RINGS), out) == 0
    first = ca.load_result(out)
    assert run(out / "result.json", tmp_path / "again") == 0
    again = ca.load_result(tmp_path / "again")
    assert np.array_equal(again.positions, first.positions) and again.notes == first.notes
    for seed, source in enumerate((out, out / "result.json"), 1):
        assert run(source, out, "--continue") == 0
        later = ca.load_result(out)
        assert later.history[0]["objective_db"] == pytest.approx(first.peak_sidelobe_db, abs=0.01)
        assert later.spec["synthesis"]["seed"] == seed and "began from a given design" in later.notes[0]
    assert run(tmp_path / "spec.json", tmp_path / "file", "--start", out / "elements.csv") == 0
    assert ca.load_result(tmp_path / "file").history[0]["objective_db"] < first.peak_sidelobe_db + 0.01


@pytest.mark.parametrize("name", SPECS)
def test_a_run_with_no_time_is_as_good_as_the_saved_one(tmp_path, name):
    ca.save_result(saved := designed(name), tmp_path, picture=False)
    assert run(tmp_path, tmp_path, "--continue", "--time-limit", 1e-6) == 1
    later = ca.load_result(tmp_path)
    assert not later.violations and later.element_count <= saved.element_count
    assert (later.peak_sidelobe_db or 0) <= (saved.peak_sidelobe_db or 0) + 1e-6


def test_the_start_is_kept_if_a_strategy_loses_it(monkeypatch):
    best = ca.synthesize(TAPER)
    monkeypatch.setattr(continuing, "optimise", lambda problem, *_: standing(problem, problem.given))
    kept = ca.synthesize(TAPER, start=best)
    assert line_sidelobe_db(kept.positions[:, 0], kept.weights, 0, 0.25) < best.peak_sidelobe_db + 1e-3


def test_a_symmetric_result_keeps_its_few_variables():
    spec = {"array": {"line": {"count": 100, "spacing": 0.5}}, "mask": [{"from_beam": [0.03, 2], "v": [0, 0]}]}
    widths = []
    ca.synthesize(
        spec,
        start=ca.analyze(0.5 * np.arange(100) - 24.75, spec),
        on_problem=lambda conic: widths.append(conic.A.shape[1]),
    )
    assert 50 <= max(widths) < 60


def test_an_edited_spec_starts_from_a_feed_table_without_its_steering(tmp_path):
    spec = TAPER | {"beams": [{"theta_deg": 20}], "synthesis": {"weights": "nonnegative"}}
    ca.save_result(saved := ca.synthesize(spec), tmp_path / "old", picture=False)
    edited = written(tmp_path / "edited.json", spec | {"mask": [CUT | {"from_beam": [0.2, 2]}]})
    assert run(edited, tmp_path / "new", "--start", tmp_path / "old/feeds.csv") == 0
    first_db = line_sidelobe_db(saved.positions[:, 0], saved.excitations[0], np.sin(np.radians(20)), 0.2)
    assert ca.load_result(tmp_path / "new").history[0]["objective_db"] == pytest.approx(first_db, abs=0.01)


def test_a_save_that_fails_leaves_the_earlier_result_whole(tmp_path, monkeypatch):
    ca.save_result(ca.analyze(0.5 * np.arange(12), TAPER), tmp_path, picture=False)
    (tmp_path / "design.png").write_bytes(b"picture")
    before, write = {file: file.read_bytes() for file in tmp_path.iterdir()}, results.write_text

    def filling_up(path, text):
        if path.name == "result.json":
            raise ca.InputError("no space left")
        write(path, text)

    monkeypatch.setattr(results, "write_text", filling_up)
    assert run(tmp_path, tmp_path, "--continue") == 2
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_what_is_no_start_is_named(tmp_path, capsys):
    spec, out = written(tmp_path / "spec.json", TAPER), tmp_path / "out"
    (tmp_path / "few.csv").write_text("x_lambda\n0\n0.5\n")
    cases = {"--start PATH": ["--continue"], "has 2 elements": ["--start", tmp_path / "few.csv"]}
    for named, flags in (cases | {"result.json": ["--start", tmp_path]}).items():
        assert run(spec, out, *flags) == 2 and named in capsys.readouterr().err and not out.exists()
