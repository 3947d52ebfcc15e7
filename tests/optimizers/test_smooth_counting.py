import math

import numpy as np
import pytest

from conicarray.model.spec import Symmetry
from conicarray.optimizers.lbfgs import ENDING, advance, lbfgs_from
from conicarray.optimizers.run import RunContext
from conicarray.optimizers.smooth.stages import Stage
from conicarray.strategies.aperture import aperture_for_masks
from conicarray.strategies.pruning.layout import OrbitLayout
from conicarray.strategies.pruning.relaxing import Relaxer
from conicarray.strategies.pruning.ring_selection import selected_rings
from tests.optimizers.test_smooth import assert_gradient_matches_differences
from tests.strategies.selection.cases import gain, problem_of

HORNS = [{"name": f"horn {radius}", "model": "circular_aperture", "radius": radius} for radius in (0.3, 0.6)]
BEAM, EDGE, VIEW, LEVEL_DB = 0.3, 0.15, 0.6, -18


def aperture_of(weights="nonnegative", layout="free", reference="each_beam", **limits):
    spec = {
        "format": 1,
        "elements": HORNS,
        "limits": {"max_radius": 5} | limits,
        "beams": [{"uv": [0, 0]}, {"uv": [BEAM, 0]}],
        "mask": [{"from_beam": [EDGE, math.inf], "from_broadside": [0, VIEW], "max_db": LEVEL_DB}],
        "synthesis": {"minimize": "elements", "layout": layout, "weights": weights, "reference": reference},
    }
    return aperture_for_masks(problem_of(spec), None)


def scattered(aperture, **shape):
    rng = np.random.default_rng(1)
    points = np.linspace(1, 5.1, 7) * np.exp(2j * np.pi * rng.random(7))
    amplitudes = rng.uniform(0.5, 1, 7) + 0.3j * rng.normal(size=7) * aperture.problem.excitation.unrestricted
    return OrbitLayout(aperture, points, np.arange(7) % 2, amplitudes, np.zeros(7, bool), **shape)


def brute_excess_db(design, reference):
    def field(points, beam):
        phases = np.exp(2j * np.pi * np.outer((points - beam).conj(), design.plane).real)
        return np.abs((phases * np.array([gain(horn, points) for horn in HORNS])[design.kinds].T) @ design.weights)

    axis, circle, levels = np.linspace(-VIEW, VIEW, 201), np.exp(1j * np.linspace(0, math.tau, 900)), []
    for beam in (0.0, BEAM):
        points = np.r_[(axis[:, None] + 1j * axis).ravel(), VIEW * circle, beam + EDGE * circle]
        points = points[(np.abs(points) <= VIEW + 1e-9) & (np.abs(points - beam) >= EDGE - 1e-9)]
        own = beam if reference == "each_beam" else 0.0
        levels.append(field(points, beam).max() / field(np.array([own + 0j]), own)[0])
    return 20 * math.log10(max(levels)) - LEVEL_DB


@pytest.mark.parametrize("reference", ["each_beam", "first_beam"])
@pytest.mark.parametrize(("weights", "order"), [("nonnegative", 5), ("complex", 3), ("complex", 1)])
def test_folded_samples_see_the_worst_lobe_of_any_beam(weights, order, reference):
    aperture = aperture_of(weights, reference=reference)
    layout = scattered(aperture, symmetry=Symmetry(rotation=order))
    relaxed = aperture.smooth.relax(layout.design, layout.parametrization, [Stage(12, 4, 1, 0)], order=order)
    assert relaxed.level_db == pytest.approx(brute_excess_db(layout.design, reference), abs=0.06)


@pytest.mark.parametrize("weights", ["uniform", "nonnegative", "complex"])
@pytest.mark.parametrize("rings", [False, True])
def test_gradient_matches_finite_differences(weights, rings):
    limits = {"max_scan_loss_db": 0.3, "min_spacing": 1.5, "box": [9, 8], "keep_out": [{"radius": 1.3}]}
    aperture = aperture_of(weights, "rings" if rings else "free", **limits)
    layout = scattered(aperture, **({"sizes": np.arange(3, 10)} if rings else {"symmetry": Symmetry(rotation=3)}))
    assert_gradient_matches_differences(aperture.smooth, layout.design, layout.parametrization)


def test_quasi_newton_follows_rosenbrocks_valley():
    def valley(x):
        bend = x[1] - x[0] ** 2
        return (1 - x[0]) ** 2 + 100 * bend**2, np.array([2 * (x[0] - 1) - 400 * x[0] * bend, 200 * bend])

    state = lbfgs_from(np.array([-1.2, 1.0]), 10)
    while not state.numbers[ENDING]:
        advance(state, *valley(state.trial), 200, 1e-12)
    assert state.x == pytest.approx([1, 1], abs=1e-4)


def test_reweighting_lights_a_few_rings_that_meet_the_mask():
    from scipy.special import j0

    mask = [{"from_beam": [0.15, math.inf], "max_db": -20}]
    problem = problem_of({"format": 1, "mask": mask, "synthesis": {"minimize": "elements", "layout": "rings"}})
    radii, _, shares = selected_rings(
        aperture_for_masks(problem, None), Relaxer(RunContext(), np.zeros(1, bool)), 4.5, 2.0
    )
    pattern = j0(math.tau * np.outer(np.linspace(0.15, 1, 500), radii)) @ shares
    assert 2 <= len(radii) <= 6 and np.abs(pattern).max() / shares.sum() < 0.1
