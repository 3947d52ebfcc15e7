"""Where a report goes, and what is refused."""

import json
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

import conicarray as ca
from conicarray.cli.main import main
from tests.report.common import text_of, write_batch, write_bench

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(ROOT / "tests" / "io" / "format-1", tmp_path / "run")


def refusal(capsys, *words):
    assert main(["report", *map(str, words)]) == 2
    return capsys.readouterr().err


def test_the_command_writes_into_the_folder_or_where_it_is_told(tmp_path, capsys, no_library):
    folder = write_bench(tmp_path / "bench", [("p", "a", 1)])
    assert main(["report", str(folder), "--out", str(out := tmp_path / "new" / "sent.html")]) == 0
    assert str(out) in capsys.readouterr().out and not (folder / "report.html").exists()
    assert main(["report", str(folder)]) == 0
    assert (folder / "report.html").read_bytes() == out.read_bytes() and "1 of 1 run solved" in text_of(out)


def test_a_missing_extra_is_named(run, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    assert "install conicarray with its `report` extra" in refusal(capsys, run)


def test_wrong_places_are_refused(run, tmp_path, capsys, no_library):
    assert "not a folder" in refusal(capsys, tmp_path / "nowhere")
    assert "holds no result.json of a run, batch.json of a batch or results.csv" in refusal(capsys, tmp_path)
    assert "is a folder" in refusal(capsys, run, "--out", tmp_path)
    assert "ends in .html" in refusal(capsys, run, "--out", run / "elements.csv")
    with pytest.raises(ca.InputError, match="a Result has no folder"):
        ca.write_report(ca.load_result(run))
    with pytest.raises(ca.InputError, match="expected a Result or the path of a folder"):
        ca.write_report({"array": {}})


@pytest.mark.parametrize("damage", [{"beams": []}, {"beams": [{}]}, {"spec": 3}, {"radius": "wide"}, {"masks": None}])
def test_a_damaged_result_leaves_the_last_report(run, capsys, no_library, damage):
    (run / "report.html").write_text("earlier")
    (run / "result.json").write_text(json.dumps(json.loads((run / "result.json").read_text()) | damage))
    assert "result.json: is damaged" in refusal(capsys, run)
    assert (run / "report.html").read_text() == "earlier" and not list(run.glob(".*"))


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("batch.json", b'{"format": 2}', "format 2 is unknown"),
        ("summary.csv", b"a,b\n1,2\n", "has no column 'name'"),
        ("summary.csv", b"name,status,message,source,folder\ncut,sh", "line 2: has 2 cells, not 5"),
        ("summary.csv", b"\xff\xfe\x00", "not valid utf-16-le text"),
    ],
)
def test_a_damaged_batch(tmp_path, capsys, no_library, name, content, words):
    (write_batch(tmp_path, "key", [("job", "optimal", 1, -20, 9)]) / name).write_bytes(content)
    assert words in refusal(capsys, tmp_path)


def test_the_wheel_has_every_asset():
    patterns = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-data"]["conicarray"]
    packaged = {path for pattern in patterns for path in (ROOT / "conicarray").glob(pattern)}
    assert set((ROOT / "conicarray" / "report" / "assets").iterdir()) <= packaged
