"""Promises that join two features, checked through the public API against enumeration or the judge."""

from itertools import product
from math import inf

import numpy as np
import pytest

from conicarray import synthesize
from tests.truth import TOLERANCE_DB, Judge, db
from tests.truth.geometry import broken_structure

CUT = {"v": [0, 0]}
HORNS = [
    {"name": "small", "model": "circular_aperture", "radius": 0.2},
    {"name": "large", "model": "circular_aperture", "radius": 0.3, "cost": 1.2},
]
THINNING = {"minimize": "elements", "weights": "nonnegative", "search_rounds": 1}
MIXED = {
    "fixed": {
        "array": {"line": {"count": 12, "spacing": 0.35}},
        "mask": [CUT | {"from_beam": [0.35, inf], "max_db": -18}],
        "synthesis": THINNING,
    },
    "free": {"mask": [CUT | {"from_beam": [0.3, inf], "max_db": -18}], "synthesis": THINNING | {"layout": "free"}},
    "rings": {"mask": [{"from_beam": [0.5, inf], "max_db": -13}], "synthesis": THINNING | {"layout": "rings"}},
}


def valid(spec, result):
    judge = Judge(spec, result)
    assert result.ok and not judge.broken_lengths() and judge.missed_db(judge.figures()) <= TOLERANCE_DB
    assert not list(broken_structure(spec, result.positions, result.weights, result.element_names))
    return judge


def cost(spec, result):
    judge = valid(spec, result)
    return sum(judge.types[name].get("cost", 1) for name in result.element_names)


def levels_db(choices, x, span):
    """The highest level of each equally fed choice, for |u| in the span."""
    fields = np.abs(choices @ np.exp(2j * np.pi * np.outer(x, np.linspace(*span, 600))))
    return db(fields.max(axis=1) / choices.sum(axis=1))


@pytest.mark.parametrize("span", [[0.25, 0.4], [0.5, 0.7], [0.8, 1.0]])
def test_a_minimised_region_breaks_the_tie_as_enumeration_does(span):
    x = (np.arange(11) - 5) * 0.4
    choices = np.array(list(product((0, 1), repeat=len(x)))[1:])
    choices = choices[levels_db(choices, x, [0.2, 1]) <= -6]
    fewest = choices.sum(axis=1).min()
    tied = levels_db(choices[choices.sum(axis=1) == fewest], x, span)
    assert np.median(tied) > tied.min() + 0.3
    spec = {
        "array": {"line": {"count": len(x), "spacing": 0.4}},
        "mask": [CUT | {"from_beam": [0.2, inf], "max_db": -6}, CUT | {"from_beam": span}],
        "synthesis": {"minimize": "elements", "weights": "uniform"},
    }
    result = synthesize(spec)
    assert cost(spec, result) == fewest
    assert levels_db(np.ones((1, fewest)), result.positions[:, 0], span)[0] == pytest.approx(tied.min(), abs=0.01)


@pytest.mark.parametrize("layout", MIXED)
def test_mixed_types_cost_no_more_than_either_alone(layout):
    specs = [MIXED[layout] | {"elements": types} for types in (HORNS, HORNS[:1], HORNS[1:])]
    mixed, *singles = (cost(spec, synthesize(spec)) for spec in specs)
    assert singles[0] != singles[1] and mixed <= min(singles) + 1e-9


@pytest.mark.parametrize("layout", ["fixed", "free"])
def test_mixed_types_reach_the_level_of_either_alone(layout):
    line = {
        "array": {"line": {"count": 8, "spacing": 0.8}},
        "mask": [CUT | {"from_beam": [0.2, inf]}],
        "beams": [{"uv": [0.2, 0]}],
        "synthesis": {"layout": layout, "weights": "nonnegative"},
    }
    specs = [line | {"elements": types} for types in (HORNS, HORNS[:1], HORNS[1:])]
    mixed, *singles = (valid(spec, synthesize(spec)).peak_sidelobe().level for spec in specs)
    assert abs(singles[0] - singles[1]) > 0.1 and mixed <= min(singles) + 0.002


@pytest.mark.parametrize("layout", MIXED)
def test_a_timed_thinning_of_mixed_types_replays_from_its_rounds(layout):
    """How many rounds fit in the time differs from run to run; any record of them must replay."""
    spec = MIXED[layout] | {"elements": HORNS}
    timed = {key: value for key, value in spec["synthesis"].items() if key != "search_rounds"} | {"search_s": 0.3}
    first = synthesize(spec | {"synthesis": timed})
    again = synthesize(spec | {"synthesis": timed | {"search_rounds": first.search_rounds}})
    assert first.ok and len(first.search_rounds) == 1 + len(HORNS)
    assert again.element_names == first.element_names and again.search_rounds == first.search_rounds
    assert np.array_equal(again.positions, first.positions) and np.array_equal(again.weights, first.weights)


@pytest.mark.parametrize("minimize", ["peak_sidelobe", "elements"])
def test_counts_change_around_a_pinned_ring(minimize):
    counting = minimize == "elements"
    spec = {
        "array": {"rings": {"counts": [5, 14, 4], "radii": [0.55, 1.2, 1.7], "rotations_deg": [10, 0, 0]}},
        "limits": {"min_spacing": 0.5, "max_radius": 2, "pinned": [2]},
        "mask": [{"from_beam": [0.45, inf]} | ({"max_db": -12} if counting else {})],
        "synthesis": {"layout": "rings", "weights": "uniform", "minimize": minimize},
    }
    spec["synthesis"] |= {"vary_counts": True, "search_rounds": 2 if counting else 4}
    result = synthesize(spec)
    valid(spec, result)
    plane = result.positions[:, :2] @ [1, 1j]
    held = np.isclose(np.abs(plane), 0.55, atol=1e-9)
    assert np.sort(np.angle(plane[held], deg=True) % 360) == pytest.approx(10 + 72 * np.arange(5))
    others = np.unique(np.abs(plane[~held & (plane != 0)]).round(6), return_counts=True)[1]
    assert sorted(others) != [4, 14]
    assert len(plane) < 24 if counting else len(plane) == 24
