import sys
from dataclasses import dataclass

import numpy as np
import pytest

from conicarray.conic import Answer, ConicProblem, Status, available_solvers, solve
from conicarray.support.errors import InputError, MissingExtraError
from tests.conic.plugins import install_plugins

# Minimise x with x ≥ 1.
PROBLEM = ConicProblem(q=[1], A=[[-1]], b=[-1], nonnegative=1)


@dataclass
class Scripted:
    outcome: object
    accuracy: float = 1e-5
    name = "scripted"

    def solve(self, problem, options):
        if isinstance(self.outcome, BaseException):
            raise self.outcome
        return self.outcome


class Panic(BaseException):
    pass


@pytest.mark.parametrize(
    ("outcome", "status"),
    [
        (Answer("optimal", [1.0], [1.0]), Status.OPTIMAL),
        (Answer(Status.OPTIMAL, [0.999], [1.0]), Status.INACCURATE),
        (Answer(Status.OPTIMAL, [1.001], [1.0]), Status.INACCURATE),
        (Answer(Status.OPTIMAL, [1.0], [-1.0]), Status.INACCURATE),
        (Answer(Status.OPTIMAL, [np.nan]), Status.FAILED),
        (Answer(Status.OPTIMAL, [1.0, 2.0]), Status.FAILED),
        (None, Status.FAILED),
        (RuntimeError("broken"), Status.FAILED),
        (Panic("broken"), Status.FAILED),
    ],
)
def test_claims_are_checked(outcome, status):
    assert solve(PROBLEM, Scripted(outcome)).status is status


def test_a_claim_is_judged_by_the_backends_accuracy():
    assert solve(PROBLEM, Scripted(Answer(Status.OPTIMAL, [0.9995], [1.0]), 1e-3)).status is Status.OPTIMAL
    assert solve(PROBLEM, Scripted(Answer(Status.OPTIMAL, [0.9], [1.0])), tolerance=0.1).status is Status.INACCURATE


def test_ctrl_c_is_not_a_failure():
    with pytest.raises(KeyboardInterrupt):
        solve(PROBLEM, Scripted(KeyboardInterrupt()))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"solver": "clarabell"}, "did you mean 'clarabel'"),
        ({"solver": 3}, "an object with"),
        ({"tolerance": 0}, "tolerance"),
        ({"time_limit_s": np.nan}, "time limit"),
        ({"start": [1, 2]}, "start has shape"),
    ],
)
def test_misuse(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(PROBLEM, **arguments)


@pytest.mark.parametrize(("solver", "package"), [("scip", "pyscipopt"), ("scs", "scs"), ("qoco", "qoco")])
def test_a_missing_extra_says_what_to_install(monkeypatch, solver, package):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, f"conicarray.conic.backends.{solver}", raising=False)
    assert solver not in available_solvers()
    with pytest.raises(MissingExtraError, match=f"pip install {package}"):
        solve(PROBLEM, solver)


def test_entry_points(tmp_path, monkeypatch):
    install_plugins(tmp_path, monkeypatch)
    assert "liar" in available_solvers()
    assert solve(PROBLEM, "liar").solver == "liar"
    with pytest.raises(InputError, match=r"'absent'.*cannot be loaded"):
        solve(PROBLEM, "absent")
