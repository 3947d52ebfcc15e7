"""The summary's columns for the beam's widths, its EIRP loss and its highest lobe."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from conicarray import Sweep
from conicarray.batch import batch_run
from conicarray.batch.tradeoff import write_tradeoff
from tests.batch.common import in_threads, summary


def test_the_figures_of_two_elements_are_columns_and_can_be_plotted(tmp_path, monkeypatch):
    monkeypatch.setattr(batch_run, "write_tradeoff", write_tradeoff)
    pair = {"array": {"line": {"count": 2, "spacing": 1}}, "mask": [{"from_beam": [0.6, 2], "v": [0, 0]}]}
    sweep, spacings = (
        Sweep(pair | {"synthesis": {"weights": "uniform"}}, {"array.line.spacing": [0.8, 0.9]}),
        (0.8, 0.9),
    )
    jobs = in_threads(sweep, tmp_path, plot=("beamwidth_deg", "highest_lobe_db"))
    for spacing, job, row in zip(spacings, jobs, summary(tmp_path), strict=True):
        expected = {
            "beamwidth_deg": 2 * np.degrees(np.arcsin(1 / (4 * spacing))),
            "highest_lobe_db": 20 * np.log10(-np.cos(np.pi * spacing)),
            "eirp_loss_db": 0,
        }
        for name, value in expected.items():
            assert float(row[name]) == job.figures[name] == pytest.approx(value, abs=1e-3)
        assert row["beamwidth_across_deg"] == ""
    assert list(row)[-5:-3] == ["source", "folder"] and (tmp_path / "tradeoff.png").exists()


def test_an_older_job_gains_the_figures_that_its_result_holds(tmp_path):
    project = shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "project")
    job = in_threads(project / "sweep.toml", project / "out")[0]
    width_deg, result = float(summary(project / "out")[0]["beamwidth_deg"]), job.load()
    phases = np.exp(2j * np.pi * result.positions[:, 0] * np.sin(np.radians(width_deg / 2)))
    assert job.resumed and abs(phases @ result.weights / result.weights.sum()) == pytest.approx(0.5**0.5, abs=1e-4)
