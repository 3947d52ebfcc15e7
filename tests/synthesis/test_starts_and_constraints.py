"""`start=` and `constraint=` reach the search and both kinds of thinning."""

from dataclasses import replace
from functools import cache, partial
from math import inf

import numpy as np
import pytest

from conicarray import Design, InputError, synthesize
from conicarray.conic import add_inequalities
from tests.truth import TOLERANCE_DB, Judge

SIDES = {"v": [0, 0], "from_beam": [0.25, inf]}
THINNING = {"minimize": "elements", "weights": "nonnegative", "search_rounds": 1}
SPECS = {
    "search": {
        "array": {"line": {"count": 8, "spacing": 0.55}},
        "limits": {"min_spacing": 0.4},
        "mask": [SIDES],
        "synthesis": {"layout": "free", "weights": "nonnegative", "search_rounds": 2},
    },
    "fixed thinning": {
        "array": {"line": {"count": 20, "spacing": 0.25}},
        "mask": [SIDES | {"max_db": -20}],
        "synthesis": THINNING,
    },
    "moving thinning": {
        "limits": {"min_spacing": 0.4},
        "mask": [SIDES | {"max_db": -20}],
        "synthesis": THINNING | {"layout": "free"},
    },
}
every_optimiser = pytest.mark.parametrize("name", SPECS)


@cache
def plain(name):
    return synthesize(SPECS[name])


def line(x, weights):
    return Design(np.outer(x, [1.0, 0, 0]), np.array(weights, complex), np.zeros(len(x), int))


def merit(spec, design):
    """The count and the highest sidelobe of a design, which must meet the spec."""
    judge = Judge(spec, design)
    assert not judge.broken_lengths() and judge.missed_db(judge.figures()) <= TOLERANCE_DB
    return len(design.weights), judge.level_db(spec["mask"][0])


@every_optimiser
def test_a_run_stopped_at_once_returns_its_start(name):
    # A cosine on a pedestal meets the mask, and no optimiser would begin with it.
    x = (np.arange(8) - 3.5) * 0.7 + 0.1 if name == "search" else (np.arange(10) - 4.5) * 0.5 + 0.125
    start = line(x, 0.4 + 0.6 * np.cos(np.pi * (x - x.mean()) / np.ptp(x)))
    result = synthesize(SPECS[name], start=start, should_stop=lambda: True)
    assert result.positions == pytest.approx(start.positions, abs=1e-9)
    assert result.weights == pytest.approx(start.weights / start.weights.max(), abs=1e-9)


@every_optimiser
def test_a_good_start_is_not_made_worse(name):
    """The start comes from a longer search, and is better than what the short one finds unaided."""
    spec = SPECS[name]
    if name == "search":
        # More elements and a narrower beam give it many local optima.
        longer = {"line": {"count": 16, "spacing": 0.55}}
        spec = spec | {"array": longer, "mask": [SIDES | {"from_beam": [0.035, inf]}]}
    start = synthesize(spec | {"synthesis": spec["synthesis"] | {"search_rounds": 12}})
    (count, level), unaided = merit(spec, start), merit(spec, synthesize(spec))
    assert (count, level + 0.05) < unaided
    result = synthesize(spec, start=start)
    assert result.ok and merit(spec, result) <= (count, level + 0.002)


@every_optimiser
@pytest.mark.parametrize("part", ["positions", "weights", "kinds"])
def test_a_start_of_the_wrong_shape_is_refused(name, part):
    start = line(plain(name).positions[:, 0], plain(name).weights)
    wrong = start.positions[:, :2] if part == "positions" else getattr(start, part)[1:]
    with pytest.raises(InputError, match=r"start: .*shaped"):
        synthesize(SPECS[name], start=replace(start, **{part: wrong}))


def amplifier_limit(problem, design, most=1.3):
    return add_inequalities(problem, "amplifier", {"weight_re": np.eye(len(design))}, most)


def right_wall(problem, design, most=1.7):
    return add_inequalities(problem, "wall", {"x": np.eye(len(design))}, most)


def drive(result):
    return (result.weights / result.weights.mean()).real.max()


def right_end(result):
    return result.positions[:, 0].max()


@pytest.mark.parametrize(
    ("name", "constraint", "figure", "most"),
    [
        *((name, amplifier_limit, drive, 1.3) for name in SPECS),
        ("moving thinning", right_wall, right_end, 1.7),
        ("fixed thinning", right_wall, right_end, 1.7),
    ],
)
def test_a_constraint_that_binds_holds_in_the_result(name, constraint, figure, most):
    # Which of several equal designs comes back depends on the processor, and the limit must cut it off.
    most = min(most, figure(plain(name)) - 0.02)
    result = synthesize(SPECS[name], constraint=partial(constraint, most=most))
    assert result.ok and figure(result) < most + 1e-5
    merit(SPECS[name], result)
