import numpy as np
import pytest

from conicarray.model.design import ring_design
from conicarray.strategies.aperture import aperture_for_count
from conicarray.strategies.multistart.moves import Moves
from conicarray.strategies.multistart.ring_annealing import ring_annealer
from conicarray.strategies.multistart.ring_kernels import anneal
from tests.strategies.multistart.specs import RINGS, brute_peak_db, problem_and_start, spec

VARYING = spec(RINGS, limits={"max_radius": 2.2}, synthesis={"layout": "rings", "vary_counts": True})


def annealer_and_start():
    problem, start = problem_and_start(VARYING)
    aperture = aperture_for_count(problem, start)
    return ring_annealer(aperture.smooth.masks, aperture), start


@pytest.mark.parametrize(
    ("counts", "radii", "slack_db"),
    [([20], [1.2], 0.1), ([8], [1.5], 0.1), ([6, 11, 15], [0.6, 1.2, 1.9], 2.0), ([5, 7], [0.9, 2.0], 2.0)],
)
def test_the_radial_model_bounds_the_true_pattern(counts, radii, slack_db):
    rings = np.array([[1, 0, 1, 0], *([n, r, n, r] for n, r in zip(counts, radii, strict=True))], float)
    energy = anneal(rings, annealer_and_start()[0].tables, 1.0, 0.0, np.zeros((0, 3), np.int64), np.zeros((0, 2)))
    design = ring_design(counts, radii, np.arange(len(counts)), True)
    assert -0.3 < 10 * energy / np.log(10) - brute_peak_db(design.plane, design.weights, 0.35) < slack_db


def test_annealing_mends_bad_counts():
    annealer = annealer_and_start()[0]
    bad = ring_design([12, 5, 15], [1.0, 1.6, 2.2], [0, 0, 0], True)
    tries = [annealer.annealed(bad, np.random.default_rng(seed), np.zeros(1, bool)) for seed in range(6)]
    assert {len(design) for design in tries} == {len(bad)}
    assert min(brute_peak_db(d.plane, d.weights, 0.35) for d in tries) < brute_peak_db(bad.plane, bad.weights, 0.35) - 5


def test_moves_add_and_drop_rings_but_keep_the_total_and_the_even_filling():
    moves, rng, seen = Moves(*problem_and_start(VARYING)), np.random.default_rng(0), set()
    for _ in range(40):
        design = moves.perturbed(moves.fresh(rng), rng)
        assert len(design) == 33
        seen.add(design.as_rings().counts)
        for ring in np.unique(design.rings):
            points = design.plane[design.rings == ring]
            assert np.allclose(points, points[0] * np.exp(2j * np.pi * np.arange(len(points)) / len(points)))
    assert {2, 3, 4} <= set(map(len, seen)) and len(seen) > 20


def test_rings_of_one_radius_are_not_admitted():
    moves = Moves(*problem_and_start(VARYING))
    apart, merged = (ring_design([8, 12, 12], [1.0, radius, 2.2], [0, 0, np.pi / 12], True) for radius in (2.1, 2.2))
    assert moves.admitted(apart) is not None
    assert moves.admitted(merged) is None
