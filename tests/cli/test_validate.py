import json

import pytest

from conicarray.cli.main import main
from tests.strategies.selection.cases import cut, line

pytest.importorskip("pyscipopt")


def validate(spec, tmp_path, capsys, *words):
    (tmp_path / "spec.json").write_text(json.dumps(spec))
    return main(["validate", str(tmp_path / "spec.json"), "--quiet", *words]), capsys.readouterr()


def test_the_report_of_an_example(capsys):
    assert main(["validate", "exact-16", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["proven"], report["gap"], report["lower_bound"]) == (True, 0, 5)
    assert (report["refined"]["status"], report["exact"]["status"]) == ("converged", "optimal")
    assert report["plain_cost"] >= report["refined"]["element_count"] == report["exact"]["element_count"] == 5


def test_a_gap_is_reported(tmp_path, capsys):
    code, output = validate(line(25, 0.25, cut(0.2, -18), synthesis={"search_rounds": 0}), tmp_path, capsys)
    rows = {row[:17].strip(): row[17:].split()[0] for row in output.out.splitlines()[1:]}
    assert code == 0 and rows["exact"] == rows["lower bound"] == "7"
    assert int(rows["gap"]) == int(rows["refined"]) - 7 > 0


def test_an_impossible_mask_exits_with_one(tmp_path, capsys):
    code, output = validate(line(8, 0.25, cut(0.1, -30)), tmp_path, capsys, "--json")
    assert code == 1 and json.loads(output.out)["gap"] is None and "infeasible" in output.err


@pytest.mark.parametrize("words", [["chebyshev-32"], ["asymmetric-fewest"], ["exact-16", "--time-limit", "-1"]])
def test_bad_input_exits_with_two(words, capsys):
    assert main(["validate", *words]) == 2
    assert "synthesis" in capsys.readouterr().err
