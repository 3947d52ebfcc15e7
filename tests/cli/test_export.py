import json
import math
import re

import pytest

from conicarray import read_problem, solve
from conicarray.cli.main import main
from tests.api.embedded_specs import chebyshev_db

LINE = "format = 1\n[array.line]\ncount = 12\nspacing = 0.5\n[[mask]]\nfrom_beam = [0.2, inf]\nv = [0, 0]\n"
BEST = chebyshev_db(12, 0.2)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.toml").write_text(LINE)
    return tmp_path


@pytest.mark.parametrize("name", ["a.npz", "a.cbf", "new/a.cbf.gz"])
def test_export_then_solve_gives_the_optimum(name, capsys):
    assert main(["export", "line.toml", "--out", name]) == 0
    printed = capsys.readouterr()
    assert printed.out == "" and "whole problem" in printed.err and "20·log10" in printed.err
    assert main(["solve", name, "--json"]) == 0
    assert 20 * math.log10(json.loads(capsys.readouterr().out)["objective"]) == pytest.approx(BEST, abs=0.002)


@pytest.mark.parametrize("spec", ["asymmetric-21", "flat-top-32", "thin-25"])
def test_steps_with_nearly_dependent_rows_solve_to_optimal(spec):
    assert main(["export", spec, "--out", "a.npz"]) == main(["solve", "a.npz"]) == 0


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("spec", ["line.toml", "rings-142"])
def test_picos_solves_our_export_to_our_optimum(spec):
    picos = pytest.importorskip("picos")
    assert main(["export", spec, "--out", "a.cbf"]) == 0
    theirs = picos.import_cbf("a.cbf")[0]
    theirs.solve(solver="cvxopt", rel_prim_fsb_tol=1e-7, rel_dual_fsb_tol=1e-7, rel_ipm_opt_tol=1e-6)
    assert theirs.value == pytest.approx(solve(read_problem("a.cbf")).objective, rel=1e-5)


def test_mps_is_within_its_stated_error(capsys):
    scip = pytest.importorskip("pyscipopt")
    assert main(["export", "line.toml", "--out", "a.mps", "--sides", "16"]) == 0
    stated = float(re.search(r"at most ([\d.]+) dB", capsys.readouterr().err)[1])
    model = scip.Model()
    model.hideOutput()
    model.readProblem("a.mps")
    model.optimize()
    assert stated == 0.17 and BEST - stated <= 20 * math.log10(model.getObjVal()) <= BEST + 1e-4


@pytest.mark.parametrize("name", ["a.mat", "a.json", "a.mps"])
def test_the_other_formats_are_written(name, folder):
    assert main(["export", "rings-142", "--out", name, "--step", "2", "--grid-step", "0.1"]) == 0
    assert (folder / name).stat().st_size > 1000


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--out", "a.txt"], "must end in"),
        (["--out", "line.toml/a.npz"], "not a folder"),
        (["--out", "a.npz", "--step", "0"], "line.toml: step"),
        (["--out", "a.npz", "--grid-step", "nan"], "grid_step"),
        (["--out", "a.mps", "--sides", "2"], "--sides"),
    ],
)
def test_bad_input_writes_nothing(words, cause, capsys, folder):
    assert main(["export", "line.toml", *words]) == 2
    assert cause in capsys.readouterr().err and [path.name for path in folder.iterdir()] == ["line.toml"]


def test_a_json_spec_is_not_overwritten(folder):
    text = json.dumps({"format": 1, "array": {"line": {"count": 8, "spacing": 0.5}}})
    (folder / "a.json").write_text(text)
    assert main(["export", "a.json", "--out", "./a.json"]) == 2 and (folder / "a.json").read_text() == text


def test_run_records_every_problem(folder):
    words = ["run", "line.toml", "--out", "out", "--record", "steps", "--no-picture", "--quiet"]
    assert main(words) == 0
    calls = json.loads((folder / "out" / "result.json").read_text())["solver_calls"]
    files = sorted((folder / "steps").iterdir())
    assert len(files) == sum(calls.values()) > 1 and solve(read_problem(files[-1])).status == "optimal"
    assert main(words) == 2
