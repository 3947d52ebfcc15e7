"""A caller's own weights, boundaries and sources, and the two built-in parts of those kinds, in every optimiser."""

from math import inf

import numpy as np
import pytest

import conicarray as ca
from conicarray.strategies.aperture import aperture_for_count
from tests.parts.catalogue import L_SHAPE, BoundedAmplitudes, Disc, Sums, in_polygon, problem_with

CUT, AREA = {"from_beam": [0.25, inf], "v": [0, 0]}, {"from_beam": [0.5, inf]}
OPTIMISERS = {
    "descent": {"layout": "free"},
    "search": {"layout": "free", "search_rounds": [4, 0, 1]},
    "selection": {"minimize": "elements", "search_rounds": 3},
    "pruning": {"minimize": "elements", "layout": "free", "search_rounds": 3},
}


def peak_db(plane, weights, offsets):
    return 20 * np.log10(
        np.abs(np.exp(2j * np.pi * np.outer(offsets.conj(), plane).real) @ weights).max() / abs(weights.sum())
    )


def synthesized(optimiser, array, mask, level_db, limits, weights):
    synthesis = OPTIMISERS[optimiser] | {"weights": weights}
    masks = [mask | {"max_db": level_db} if "minimize" in synthesis else mask]
    result = ca.synthesize({"format": 1, "array": array, "mask": masks, "limits": limits, "synthesis": synthesis})
    assert result.status == "converged"
    return result, result.positions[:, 0] + 1j * result.positions[:, 1]


@pytest.mark.parametrize("optimiser", OPTIMISERS)
@pytest.mark.parametrize(("weights", "least"), [("phase_only", 1.0), (BoundedAmplitudes(), 0.5)])
def test_weights_keep_to_their_kind_and_beat_equal_ones(optimiser, weights, least):
    line, u = {"line": {"count": 14, "spacing": 0.5}}, np.linspace(0.17, 1, 600)
    cut = CUT | {"from_beam": [0.17, inf]}
    result, plane = synthesized(optimiser, line, cut, -14, {"min_spacing": 0.5, "box": [6.6, 0]}, weights)
    assert np.abs(result.weights).min() > least - 1e-9
    assert peak_db(plane, result.weights, np.r_[u, -u]) < -13.998 < peak_db(np.arange(14) / 2, np.ones(14), u)


@pytest.mark.parametrize("optimiser", OPTIMISERS)
@pytest.mark.parametrize("shift", [0, 20])
def test_elements_stay_inside_an_outline_that_is_not_convex(optimiser, shift):
    corners = (np.array(L_SHAPE) + shift).tolist()
    array = None if "minimize" in OPTIMISERS[optimiser] else {"count": 14}
    _, plane = synthesized(optimiser, array, AREA, -10, {"min_spacing": 0.6, "outline": corners}, "nonnegative")
    nudged = plane[:, None] + 1e-7 * np.exp(2j * np.pi * np.arange(16) / 16)
    assert in_polygon(corners, nudged.real.ravel(), nudged.imag.ravel()).reshape(nudged.shape).any(axis=1).all()


@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_a_callers_boundary_binds_like_the_built_in_one(optimiser):
    array = {"grid": {"shape": [5, 5], "spacing": 0.4}} if "minimize" in OPTIMISERS[optimiser] else {"count": 8}
    own, plane = synthesized(
        optimiser, array, AREA, -12, {"min_spacing": 0.4, "boundaries": [Disc(0.9)]}, "nonnegative"
    )
    built_in, _ = synthesized(optimiser, array, AREA, -12, {"min_spacing": 0.4, "max_radius": 0.9}, "nonnegative")
    assert 0.75 < np.abs(plane).max() < 0.9 + 1e-8
    assert abs(own.element_count - built_in.element_count) <= 1
    assert own.peak_sidelobe_db == pytest.approx(built_in.peak_sidelobe_db, abs=1.0)


@pytest.mark.parametrize("optimiser", ["descent", "search"])
@pytest.mark.parametrize("weights", ["uniform", "nonnegative"])
def test_masks_hold_the_sources_and_limits_the_elements(optimiser, weights, tmp_path):
    array, u = {"count": 7, "sources": Sums()}, np.linspace(0.25, 1, 2000)
    result, plane = synthesized(optimiser, array, CUT, None, {"min_spacing": 0.5}, weights)
    virtual, feeds = (
        np.add.outer(plane[:3], plane[3:]).ravel(),
        np.outer(result.weights[:3], result.weights[3:]).ravel(),
    )
    assert result.peak_sidelobe_db == pytest.approx(peak_db(virtual, feeds, u), abs=0.005)
    assert ca.pattern_db(result, u).max() == pytest.approx(result.peak_sidelobe_db, abs=0.005)
    assert len(plane) == 7 and np.diff(np.sort(plane.real)).min() > 0.5 - 1e-8
    ca.save_result(result, tmp_path, picture=False)
    with pytest.raises(ca.InputError, match=r"array\.sources"):
        ca.pattern_db(ca.load_result(tmp_path), u)


def test_a_saved_result_with_own_weights_and_boundaries_has_its_pattern(tmp_path):
    result, _ = synthesized("descent", {"count": 4}, CUT, None, {"boundaries": [Disc(1)]}, BoundedAmplitudes())
    ca.save_result(result, tmp_path, picture=False)
    assert ca.pattern_db(ca.load_result(tmp_path), 0.4) == pytest.approx(ca.pattern_db(result, 0.4))


class Scalar(ca.Boundary):
    def clearance(self, x, y):
        return 1.0


class Narrow(ca.SourceMap):
    def matrix(self, count):
        return np.ones((2, count - 1))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"limits": {"outline": [[0, 0], [1, 1], [1, 0], [0, 1]]}}, "outline: crosses itself"),
        ({"limits": {"outline": [[0, 0], [1, 1], [0, 0]]}}, "outline: has 2 different corners"),
        ({"limits": {"outline": [[0, 0], [1, 1], [2, 2]]}}, "outline: encloses no area"),
        ({"limits": {"boundaries": [Disc]}}, "boundaries: expected an object"),
        ({"limits": {"boundaries": [Scalar()]}}, "one finite real number for each point"),
        ({"synthesis": {"weights": 3}}, "weights: expected a word, or an object"),
        ({"array": {"count": 4, "sources": Narrow()}}, r"shaped \(sources, 4\)"),
        ({"array": {"count": 4, "sources": Sums()}, "tolerances": {"phase_deg": 1}}, "not independent"),
    ],
)
def test_a_part_that_cannot_work_is_refused(changes, cause):
    with pytest.raises(ca.InputError, match=cause):
        ca.synthesize({"format": 1, "array": {"count": 4}, "mask": [CUT]} | changes)


@pytest.mark.parametrize(("radius", "shaded"), [(0.65, True), (50, False)])
def test_the_picture_shades_what_a_callers_boundary_forbids(radius, shaded):
    from matplotlib.contour import ContourSet

    array, limits = {"grid": {"shape": [2, 2], "spacing": 0.9}}, {"boundaries": [Disc(radius)]}
    figure = ca.plot_result(ca.synthesize({"format": 1, "array": array, "mask": [AREA], "limits": limits}))
    (area,) = figure.axes[0].findobj(ContourSet)[0].get_paths()
    assert bool(len(area.vertices)) == shaded and (np.hypot(*area.vertices.T) > radius - 1e-3).all()


def test_first_phases_for_a_sector_with_a_fixed_region_need_few_edge_samples():
    """Each of the sector's hundreds of beams sees the region's rim somewhere else."""
    masks = [AREA | {"max_db": -8}, {"u": [-0.8, -0.7], "v": [-0.1, 0.15]}]
    problem = problem_with({"scan": {"theta_max_deg": 25}, "mask": masks}, "phase_only")
    folded = aperture_for_count(problem, problem.given).smooth.masks
    edges = folded.edges(1, 0.025, np.zeros(1, bool))
    assert len(edges) < 4 * (folded.reach / 0.025) ** 2 and np.isclose(np.abs(edges), 0.5).sum() > 20


def test_free_phases_are_no_worse_than_equal_ones_on_a_layout_that_moves():
    mask, limits = CUT | {"from_beam": [0.11, inf]}, {"min_spacing": 0.5, "box": [12, 0]}
    equal, free = (synthesized("descent", {"count": 20}, mask, None, limits, w)[0] for w in ("uniform", "phase_only"))
    assert free.peak_sidelobe_db < equal.peak_sidelobe_db + 0.01
