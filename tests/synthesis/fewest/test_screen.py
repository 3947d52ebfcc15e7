import numpy as np
import pytest

from conicarray.optimizers.run import RunContext
from conicarray.strategies.selection.candidates import spec_candidates
from conicarray.strategies.selection.feasibility import FeasibilityCheck
from conicarray.strategies.selection.model import LinearModel
from tests.synthesis.fewest.cases import bounds, least_excess, line, sites, task, types

MASKS = [{"u": [-1, -0.25], "v": [0, 0], "max_db": -20}, {"u": [0.3, 1], "v": [0, 0], "max_db": -12}]


@pytest.fixture(params=["nonnegative", "real", "complex"])
def spec(request):
    return line(14, 0.33, MASKS, request.param)


def screen_of(spec):
    posed = task(spec)
    model = LinearModel(posed, spec_candidates(posed))
    model.cover(per_lobe=60, most=1)
    return FeasibilityCheck(model, RunContext())


def test_both_solvers_agree_with_an_independent_model(spec):
    screen, rng = screen_of(spec), np.random.default_rng(0)
    independent = list(bounds(spec, sites(spec), types(spec) * 14, 400))
    for _ in range(4):
        chosen = rng.permutation(14) < rng.integers(2, 11)
        quick, solved = screen.trial(chosen, fine=True), screen.solved(chosen)
        assert quick.slack == pytest.approx(solved.slack, abs=2e-5)
        assert quick.slack == pytest.approx(least_excess(spec, independent, np.flatnonzero(chosen)), abs=5e-3)
    assert screen.run.solver_calls.total() == 4


def test_a_certificate_is_tight_for_its_choice_and_holds_for_every_other(spec):
    screen, rng = screen_of(spec), np.random.default_rng(1)
    trials = [screen.trial(rng.permutation(14) < rng.integers(1, 12), fine=True) for _ in range(25)]
    for trial in [*trials, screen.solved(trials[0].chosen)]:
        bound, promises = screen.promises(trial)
        assert bound - promises @ trial.chosen == pytest.approx(trial.slack, abs=1e-4)
        assert all(bound - promises @ other.chosen <= other.needed + 1e-9 for other in trials)
