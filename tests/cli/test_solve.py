import argparse
import json
from dataclasses import replace

import numpy as np
import pytest

from conicarray.cli import solve as command
from conicarray.conic import add_inequalities, write_problem
from conicarray.support.errors import InputError
from tests.conic.problems import minimax, nearest_lattice_point, planted


@pytest.fixture
def run(tmp_path, capsys):
    def solve_file(problem, *words):
        write_problem(problem, tmp_path / "problem.npz")
        parser = argparse.ArgumentParser()
        command.add_arguments(parser)
        code = command.run(parser.parse_args([str(tmp_path / "problem.npz"), *words]))
        return code, capsys.readouterr().out

    return solve_file


def test_json_and_the_answer_file(run, tmp_path):
    problem, optimum = planted(0, quadratic=True)
    code, output = run(problem, "--json", "--solver", "osqp", "--out", str(tmp_path / "answer.json"))
    result = json.loads(output)
    assert (code, result["status"], result["solver"]) == (0, "optimal", "osqp")
    assert result["objective"] == pytest.approx(optimum, rel=1e-3)
    assert problem.objective(np.array(json.loads((tmp_path / "answer.json").read_text())["x"])) == result["objective"]


def test_infeasible_exits_with_1(run):
    code, output = run(add_inequalities(minimax(), "impossible", {"level": 1}, -1))
    assert code == 1 and output.startswith("status: infeasible\nsolver: clarabel\n")


def test_integers_go_to_scip(run):
    pytest.importorskip("pyscipopt")
    assert json.loads(run(nearest_lattice_point(3)[0], "--json")[1])["solver"] == "scip"


def test_bad_input(run):
    with pytest.raises(InputError, match=r"problem\.npz: .*use the scip solver"):
        run(nearest_lattice_point(3)[0], "--solver", "clarabel")
    with pytest.raises(InputError, match="not convex"):
        run(replace(minimax(), P=-np.eye(9)))
    with pytest.raises(InputError, match="--time-limit"):
        run(minimax(), "--time-limit", "0")
