"""What the reports of a batch and of a bench hold."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import conicarray as ca
from conicarray.report import batch_page
from conicarray.report.saved_rows import saved_rows
from tests.report.common import data_of, text_of, write_batch, write_bench

pytestmark = pytest.mark.usefixtures("no_library")


@pytest.fixture
def old_batch(tmp_path):
    return shutil.copytree(Path(__file__).parents[1] / "batch" / "format-1", tmp_path / "old")


def column(data, name):
    at = [each["name"] for each in data["columns"]].index(name)
    return [row[at] for row in data["rows"]]


def test_a_batch_of_the_first_release_resumes_after_its_reports(old_batch, monkeypatch):
    monkeypatch.setattr("conicarray.batch.batch_run.write_tradeoff", lambda *_: None)
    data = data_of(path := ca.write_report(old_batch / "out"))
    assert column(data, "mask[0].from_beam") == ["[0.6, inf]", "[0.7, 1]"]
    assert column(data, "peak_sidelobe_db") == [-13.6046, -18.7941]
    ca.write_report(old_batch / "out" / "jobs" / "trio_from_beam=0.7+1")
    assert [job.resumed for job in ca.run_batch(old_batch / "sweep.toml", old_batch / "out", workers=1)] == [True] * 2
    assert path.exists()


def test_a_batch_that_died_before_its_summary(old_batch):
    (old_batch / "out" / "summary.csv").unlink()
    path = ca.write_report(old_batch / "out")
    assert "has no summary.csv yet" in text_of(path) and column(data_of(path), "peak_sidelobe_db")[1] == -18.7941


def test_the_spare_of_an_open_summary_is_read(tmp_path):
    write_batch(tmp_path, "key", [("'=new", "optimal", 1, -20, 9)])
    (tmp_path / "summary.csv").rename(tmp_path / "summary (new).csv")
    os.utime(write_batch(tmp_path, "key", [("old", "pending", 1, None, None)]) / "summary.csv", (0, 0))
    path = ca.write_report(tmp_path)
    assert column(data_of(path), "name") == ["=new"] and "no trade-off to plot" in text_of(path)


def test_a_batch_too_large_for_the_page_keeps_its_whole_front(tmp_path, monkeypatch):
    monkeypatch.setattr(batch_page, "MOST_JOBS", 20)
    random = np.random.default_rng(0)
    spacings = random.uniform(size=300)
    levels, statuses = (
        10 * spacings - random.uniform(20, 25, 300),
        random.choice(["optimal", "infeasible", "error"], 300),
    )
    jobs = [
        (f"job{number}", status, spacing, None if status == "error" else level, None)
        for number, (status, spacing, level) in enumerate(zip(statuses, spacings, levels, strict=True))
    ]
    path = ca.write_report(write_batch(tmp_path, "spacing", jobs))
    data, met = data_of(path), [job for job in jobs if job[1] == "optimal"]
    unbeaten = {job[0] for job in met if not any(other[2] > job[2] and other[3] < job[3] for other in met)}
    front = next(front for front in data["fronts"] if front["pair"] == ["spacing", "peak_sidelobe_db"])
    assert {column(data, "name")[int(row)] for row in front["rows"]} == unbeaten
    assert len(data["rows"]) <= 20 + len(unbeaten) and f"hold {len(data['rows'])} of the 300 jobs" in text_of(path)
    assert f"{len(met)} of 300 jobs met their specs" in text_of(path)


def test_a_bench_that_was_cut_short_compares_only_whole_problems(tmp_path):
    write_bench(tmp_path, [("p", "a", 1), ("p", "b", 3), ("q", "a", None), ("q", "b", 2), ("r", "a", 1)])
    (tmp_path / "summary.md").write_text("| an earlier table |\n\nSolved means residuals within 0.001 in 60 s.")
    path = ca.write_report(tmp_path)
    (profile,) = data_of(path)["profiles"]
    assert [(curve["factors"], curve["shares"]) for curve in profile["curves"]] == [
        ([1, 10], [0.5, 0.5]),
        ([1, 3, 10], [0.5, 1, 1]),
    ]
    assert "The bench is unfinished" in text_of(path) and "geometric mean" not in text_of(path)


def test_a_finished_bench_repeats_its_summary(tmp_path, monkeypatch):
    from conicarray.bench import run_benchmark, running

    answer = {"status": "optimal", "seconds": 0.25, "primal_residual": 0.0, "gap_residual": 0.0}
    monkeypatch.setattr(running, "run_isolated", lambda *_: answer)
    monkeypatch.setattr("conicarray.plot.profile.save_profile", lambda *_: None)
    run_benchmark(tmp_path, folder=Path(__file__).parents[1] / "conic" / "format1", solvers=["dense"], time_limit_s=7)
    text = text_of(ca.write_report(tmp_path))
    assert "dense 2 of 2 0.25 1.0" in text and "in 7 s" in text and "unfinished" not in text


def test_a_summary_that_a_spreadsheet_saved_again_reads_the_same(tmp_path):
    texts, path = ("name", "status"), tmp_path / "summary.csv"
    expected = [{"name": "Müller", "status": "optimal", "peak_sidelobe_db": -20.5, "radius": None}]
    for content in [
        "name,status,peak_sidelobe_db,radius\nMüller,optimal,-20.5,\n".encode(),
        "Name;Status;peak_sidelobe_db;radius\r\nMüller;optimal;-20,5;\r\n;;;\r\n".encode("cp1252"),
        'name,status,peak_sidelobe_db,radius\nMüller,optimal,"-20,5",\n'.encode(),
    ]:
        path.write_bytes(content)
        assert list(saved_rows(path, texts, texts)) == expected
    path.write_text("name,status,radius\na,optimal,2\nSum,,2\n")
    with pytest.raises(ca.InputError, match="line 3: has no status"):
        list(saved_rows(path, texts, texts))
