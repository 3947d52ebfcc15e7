import math

import numpy as np
import pytest

import conicarray
from conicarray.coupling.wire.solver import WireSolver
from conicarray.support.errors import InputError
from tests import nec
from tests.strategies.selection.cases import cut, excess_db
from tests.truth import db, disagreements

CUT = cut(0.15, -20)
AREA = [{"from_beam": [0.3, math.inf], "max_db": -17}]
RINGS = {"rings": {"counts": [6, 12, 18], "radii": [0.6, 1.2, 1.8]}}
# The outer two interleave, and both would do best on the rim.
CROWDED = {"rings": {"counts": [6, 9, 9, 9], "radii": [0.6, 1.2, 1.65, 1.8], "rotations_deg": [0, 0, 0, 20]}}


def spec(mask, layout="free", weights="nonnegative", rounds=3, limits=(), synthesis=(), **tables):
    settings = {"minimize": "elements", "layout": layout, "weights": weights, **dict(synthesis)}
    settings |= {} if rounds is None else {"search_rounds": rounds}
    return {"format": 1, "mask": mask, "limits": {"min_spacing": 0.5, **dict(limits)}, "synthesis": settings} | tables


def plane(result):
    return result.positions[:, 0] + 1j * result.positions[:, 1]


def distances(result):
    return np.abs(plane(result)[:, None] - plane(result)) + np.diag(np.full(result.element_count, np.inf))


def met(job, **options):
    result = conicarray.synthesize(job, **options)
    assert result.status == "converged" and excess_db(job, result) < 0.002
    assert distances(result).min() >= job["limits"]["min_spacing"] - 1e-8
    return result


def populations(result):
    points = plane(result)[np.abs(plane(result)) > 1e-9]
    points = points[np.argsort(np.abs(points))]
    rings = np.split(points, np.flatnonzero(np.diff(np.abs(points)) > 1e-6) + 1)
    for ring in rings:
        assert np.diff(np.sort(np.angle(ring))) == pytest.approx(math.tau / len(ring))
    assert (np.diff([abs(ring[0]) for ring in rings], prepend=0) >= 0.005).all()
    return [len(ring) for ring in rings]


def chebyshev_count(edge, level_db):
    """The fewest equally spaced elements, at the widest pitch that keeps the grating lobe out."""
    return math.ceil(1 + math.acosh(10 ** (-level_db / 20)) / math.acosh(1 / math.cos(math.pi * edge / (1 + edge))))


@pytest.mark.parametrize(("weights", "level_db"), [("nonnegative", -20), ("real", -30), ("complex", -40)])
def test_a_line_needs_no_more_than_the_best_chebyshev_array(weights, level_db):
    result = met(spec(cut(0.15, level_db), weights=weights, rounds=4))
    assert result.element_count <= chebyshev_count(0.15, level_db) and not result.positions[:, 1].any()
    assert weights == "complex" or not result.weights.imag.any()


def test_the_asymmetric_example_without_a_search():
    result = conicarray.synthesize("asymmetric-fewest")
    masks = [{"u": [-1, -0.115], "max_db": -30}, {"u": [0.115, 1], "max_db": -20}]
    assert result.element_count <= 14 and excess_db({"mask": masks}, result) < 0.002
    assert result.search_rounds is None and np.abs(result.positions).max() <= 5 + 1e-8


def test_a_timed_search_replays_on_any_number_of_threads():
    timed = met(spec(AREA, rounds=None, synthesis={"search_s": 0.4}), workers=3)
    replayed = met(spec(AREA, rounds=timed.search_rounds))
    assert np.array_equal(timed.positions, replayed.positions) and np.array_equal(timed.weights, replayed.weights)


@pytest.mark.parametrize("weights", ["uniform", "nonnegative"])
def test_rings_are_distinct_and_evenly_filled(weights):
    job = spec(AREA, "rings", weights)
    result = met(job)
    assert not disagreements(job, result)
    assert sum(populations(result)) < 28 and result.weights.real.min() >= (1 if weights == "uniform" else 0)


def test_rings_that_are_drawn_together_stay_distinct():
    assert populations(met(spec(AREA, "rings", array=CROWDED, limits={"max_radius": 1.8}))) == [6, 9, 9, 9]


def test_given_rings_keep_their_counts_unless_they_may_vary():
    kept = met(spec(AREA, "rings", array=RINGS))
    assert sorted(populations(kept)) == [6, 12, 18] and any("vary_counts" in note for note in kept.notes)
    assert sum(populations(met(spec(AREA, "rings", array=RINGS, synthesis={"vary_counts": True})))) < 28


def test_pinned_elements_stay():
    result = met(spec(CUT, limits={"pinned": [0, 3]}, array={"line": {"count": 20, "spacing": 0.5}}))
    assert result.element_count < 14 and {-4.75, -3.25} <= set(result.positions[:, 0])


def test_symmetry_and_keep_outs_hold():
    limits = {"symmetry": {"rotation": 3, "mirror": "x"}, "keep_out": [{"radius": 0.6}]}
    points = plane(met(spec(AREA, limits=limits)))
    for image in (points.conj(), points * np.exp(1j * math.tau / 3)):
        assert np.abs(image[:, None] - points).min(axis=1).max() < 1e-8
    assert np.abs(points).min() >= 0.6 - 1e-8


def horns(**large):
    small = {"name": "small", "model": "circular_aperture", "radius": 0.25}
    tables = {"beams": [{"theta_deg": 0}, {"theta_deg": 12}]}
    return tables | {"elements": [small, small | {"name": "large", "radius": 0.6} | large]}


def test_types_follow_their_costs():
    """The two types differ in nothing else."""
    assert met(spec(CUT, rounds=6, **horns(radius=0.25, cost=3))).counts["large"] == 0
    assert met(spec(CUT, rounds=6, **horns(radius=0.25, cost=0.3))).counts["small"] == 0


def test_types_keep_to_their_regions_and_to_the_scan_loss():
    job = spec(CUT, rounds=8, limits={"max_scan_loss_db": 0.3}, **horns(cost=0.05, regions=[{"radius": [1.5, 9]}]))
    result = met(job)
    large = np.array(result.element_names) == "large"
    radii = np.where(large, 0.6, 0.25)
    assert large.any() and np.abs(plane(result)[large]).min() >= 1.5 - 1e-8 and result.scan_loss_db <= 0.302
    assert (distances(result) >= radii[:, None] + radii - 1e-8).all()


def test_a_scan_sector_holds_between_its_beams():
    elements = [{"name": "patch", "model": "cosine", "exponent": 1}]
    job = spec(CUT, rounds=2, elements=elements, scan={"theta_max_deg": 25})
    assert excess_db(job | {"beams": [{"theta_deg": theta} for theta in (-25, -11, 18, 25)]}, met(job)) < 0.005


def test_limits_that_only_conic_steps_know():
    result = met(spec(CUT, rounds=2, limits={"max_taper_loss_db": 0.1}))
    weights = np.abs(result.weights)
    assert 10 * math.log10(len(weights) * (weights**2).sum() / weights.sum() ** 2) <= 0.102


def test_a_shaped_beam():
    mask = [{"u": [-0.25, 0.25], "v": [0, 0], "min_db": -1.5}, *cut(0.45, -20)]
    result = conicarray.synthesize(spec(mask, weights="complex", rounds=2))
    u = np.linspace(-1, 1, 2001)
    field = np.abs(np.exp(2j * np.pi * np.outer(u, result.positions[:, 0])) @ result.weights)
    levels = 20 * np.log10(field / field[np.abs(u) <= 0.25].max())
    assert levels[np.abs(u) <= 0.25].min() > -1.505 and levels[np.abs(u) >= 0.45].max() < -19.995
    assert result.element_count < 11


@pytest.fixture(scope="module")
def dipole_designs():
    """Made with coupling, and without."""
    dipole = {"model": "dipole", "length": 0.47, "wire_radius": 0.002, "axis": "y"}
    job = spec(cut(0.3, -21), weights="complex", rounds=2, elements=[dipole])
    return conicarray.synthesize(job | {"coupling": {"solver": "wire"}}), conicarray.synthesize(job)


def summed_pattern(solver, positions, weights, grid):
    phases = np.exp(2j * np.pi * nec.unit_vectors(*grid.angles()) @ positions.T)
    return np.einsum("mnp,mn->mp", solver.embedded_patterns(positions, 1.0).far_field(*grid.angles()), phases * weights)


@pytest.mark.parametrize(
    ("pattern", "tolerance_db"),
    [
        pytest.param(summed_pattern, 0.01, id="summed"),
        pytest.param(nec.array_pattern, 0.1, id="nec", marks=nec.needs_nec),
    ],
)
def test_coupled_dipoles_are_judged_by_their_embedded_patterns(dipole_designs, pattern, tolerance_db):
    def sidelobe_db(result):
        edge_deg = math.degrees(math.asin(0.3))
        sidelobes = nec.Grid((edge_deg, (90 - edge_deg) / 300, 301), (0, 180, 2))
        fields = (
            pattern(WireSolver(0.47, 0.002), result.positions, result.weights, grid)
            for grid in (sidelobes, nec.Grid((0, 0, 1)))
        )
        highest, beam = (np.linalg.norm(field, axis=1).max() for field in fields)
        return db(highest / beam)

    coupled, ignoring = dipole_designs
    assert coupled.status == "converged" and coupled.s_matrices.shape[1] == coupled.element_count < 7
    level_db = sidelobe_db(coupled)
    assert level_db < -21 + tolerance_db and level_db == pytest.approx(-21 - coupled.mask_margin_db, abs=tolerance_db)
    # Coupling matters here: a design made without it misses the mask.
    assert ignoring.status == "converged" and sidelobe_db(ignoring) > -20.5


def test_an_impossible_mask_gives_the_closest_buildable_design():
    job = spec(CUT, limits={"box": [3, 0]})
    result = conicarray.synthesize(job)
    assert result.status == "infeasible" and list(result.violations) == ["mask[0] max_db"]
    assert result.violations["mask[0] max_db"] == pytest.approx(excess_db(job, result), abs=0.01)


@pytest.mark.parametrize("status", ["stopped", "interrupted"])
def test_an_early_end_returns_a_valid_design(status):
    def at_first_design(progress):
        if status == "interrupted" and not seen:
            seen.append(progress)
            raise KeyboardInterrupt
        return True

    job, seen = spec(CUT, rounds=10**6), []
    result = conicarray.synthesize(job, callback=at_first_design)
    assert result.status == status and excess_db(job, result) < 0.002


def test_a_time_limit_too_short_for_anything():
    assert conicarray.synthesize(spec(AREA, "rings", synthesis={"time_limit_s": 1e-6})).status == "time_limit"


def test_a_beam_that_the_elements_do_not_radiate_is_refused():
    with pytest.raises(InputError, match="radiate no"):
        conicarray.synthesize(spec(CUT, elements=[{"model": "dipole", "length": 0.5, "axis": "z"}]))
