import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from conicarray.model.embedded import EmbeddedPatterns
from conicarray.pattern.tabulated import TabulatedPatterns
from conicarray.support.errors import InputError
from tests.pattern.dipole_fields import dipole_field, scattered

THETA, PHI = np.arange(0, 181, 5.0), np.arange(0, 361, 5.0)
ROW = np.array([[0.0, 0, 0], [0.6, 0.1, 0], [1.3, 0, 0.2], [15, -9, 0]])


def tabulate(theta=THETA, phi=PHI, field=dipole_field, phase_reference="element", **options):
    samples = field(np.asarray(theta)[:, None], phi)
    return TabulatedPatterns(theta, phi, samples[..., 0], samples[..., 1], phase_reference=phase_reference, **options)


def error(patterns, field, theta, phi):
    return np.abs(patterns.far_field(theta, phi)[:, 0] - field(theta, phi)).max()


def dipoles_at(positions):
    return lambda theta, phi: np.array([dipole_field(theta, phi, position) for position in positions])


@pytest.mark.parametrize(
    ("theta", "phi"),
    [
        (THETA, PHI),
        (THETA, PHI[:-1] - 180),
        (THETA[::-1], PHI + 2.5),
        (np.arange(-180, 180, 5.0), PHI[:36]),
        (np.arange(0, 361, 5.0), PHI[:37]),
        (THETA[:-1] + 2.5, np.arange(0, 360, 8.0)),
        (np.arange(-180, 181, 5.0), [0, 90]),
        (np.r_[0:30:2, 30:181:5], np.r_[0:40:2, 40:360:5]),
    ],
)
def test_every_angle_convention_gives_the_field(theta, phi):
    assert error(tabulate(theta, phi), dipole_field, *scattered()) < 2e-6


@pytest.mark.parametrize("centre", [(0.3, 0, 0.25), (3.3, -0.7, 0.1), (-9, 12, 5)])
def test_offset_phase_centre_is_found_and_put_back(centre):
    def field(theta, phi):
        return dipole_field(theta, phi, centre)

    patterns = tabulate(field=field)
    assert_allclose(patterns.phase_centres, [centre], atol=0.01)
    assert error(patterns, field, *scattered()) < 1e-5
    assert 0 <= patterns.extent - 2 * np.linalg.norm(centre) < 1.5


@pytest.mark.parametrize("seed", range(5))
def test_extent_holds_random_sources(seed):
    draw = np.random.default_rng(seed)
    points = draw.uniform(-1.5, 1.5, (4, 3)) * [1, 1, 0.2]

    def field(theta, phi):
        return np.tensordot([1, 0.3, 0.2j, -0.1], dipoles_at(points)(theta, phi), 1)

    patterns = tabulate(np.arange(0, 181, 2.0), np.arange(0, 360, 2.0), field)
    diameter = 2 * np.linalg.norm(points, axis=1).max()
    assert diameter <= patterns.extent < 2.5 * diameter + 1
    assert error(patterns, field, *scattered()) < 1e-3


def test_slope_is_continuous_over_the_pole_and_the_seam():
    patterns = tabulate(THETA[::3], PHI[::3], lambda t, p: dipole_field(t, p) + dipole_field(t, p, (0.5, 0.2, 0)))
    step = np.array([-1e-3, 0, 1e-3])
    for theta, phi in ((step, 20), (180 + step, 20), (40, step)):
        assert np.abs(np.diff(patterns.far_field(theta, phi), n=2, axis=0)).max() < 1e-7


def test_scalar_pattern_given_as_one_component():
    def field(theta, phi):
        return np.stack(np.broadcast_arrays(np.cos(np.radians(theta) / 2) + 0 * phi, 0), -1)

    assert error(tabulate(field=field), field, *scattered()) < 1e-4


def test_origin_reference_is_removed_for_each_element():
    positions = np.random.default_rng(0).uniform(-20, 20, (20, 3))
    patterns = tabulate(field=dipoles_at(positions), phase_reference="origin", positions=positions)
    theta, phi = scattered()
    assert isinstance(patterns, EmbeddedPatterns)
    assert patterns.far_field(theta, phi).shape == (len(theta), 20, 2)
    copy = pickle.loads(pickle.dumps(patterns))
    assert np.abs(copy.far_field(theta, phi) - dipole_field(theta, phi)[:, None]).max() < 1e-5


@pytest.mark.parametrize("positions", [ROW[:2], ROW])
def test_wrong_phase_reference_is_caught(positions):
    with pytest.raises(InputError, match='"element" contradicts'):
        tabulate(field=dipoles_at(positions), positions=positions)
    with pytest.raises(InputError, match='"origin" contradicts'):
        tabulate(field=dipoles_at(0 * positions + 2), phase_reference="origin", positions=positions)


@pytest.mark.parametrize("theta", [THETA[:19], THETA])
def test_half_space(theta):
    patterns = tabulate(theta, field=lambda t, p: dipole_field(t, p) * (t <= 90)[..., None])
    assert patterns.half_space and not tabulate().half_space
    assert error(patterns, dipole_field, *scattered((0, 90))) < 1e-5
    if theta[-1] > 90:
        assert not patterns.far_field(120, 0).any()


def test_sector_answers_inside_and_refuses_outside():
    patterns = tabulate(THETA[:13], np.arange(-30, 31, 5.0), source="horn.ffe")
    assert error(patterns, dipole_field, *scattered((0, 60), (330, 390))) < 1e-5
    assert error(patterns, dipole_field, np.zeros(1), np.array([140.0])) < 1e-9
    for theta, phi in ((61, 0), (10, 31), (np.nan, 0)):
        with pytest.raises(InputError, match=r"horn\.ffe: no data.*θ 0° to 60°, φ -30° to 30°"):
            patterns.far_field(theta, phi)


@pytest.mark.parametrize(("cuts", "inside"), [([0], (0, 0)), ([0, 45, 90], (0, 90))])
def test_polar_cuts(cuts, inside):
    patterns = tabulate(np.arange(-90, 91, 5.0), cuts)
    assert error(patterns, dipole_field, *scattered((-90, 90), inside)) < 1e-4
    with pytest.raises(InputError, match="no data"):
        patterns.far_field(30, 135)


def test_frequencies():
    def field(theta, phi):
        return np.array([dipoles_at(ROW)(theta, phi), 3 * dipoles_at(2 * ROW)(theta, phi)])

    options = {"field": field, "phase_reference": "origin", "positions": ROW, "frequencies_hz": [1e9, 2e9]}
    patterns = tabulate(frequency_hz=1e9, **options)
    assert error(patterns.at_frequency(2e9), lambda t, p: 3 * dipole_field(t, p), *scattered()) < 1e-5
    with pytest.raises(InputError, match="no pattern at 1500 MHz, only at 1000, 2000 MHz"):
        patterns.at_frequency(1.5e9)
    with pytest.raises(InputError, match="give the frequency"):
        tabulate(**options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"phase_reference": "orign"}, "did you mean 'origin'"),
        ({"phase_reference": "origin"}, "needs the position"),
        ({"phase_reference": "origin", "positions": ROW}, "all elements share"),
        ({"field": dipoles_at(ROW), "positions": ROW[:3]}, "4 patterns for 3 elements"),
        ({"field": lambda t, p: dipole_field(t, p).swapaxes(0, 1)}, r"shaped \(73, 37\)"),
        ({"field": lambda t, p: dipole_field(t, p) * np.nan}, "not finite"),
        ({"field": lambda t, p: dipole_field(t, p) * 0}, "zero in every direction"),
        ({"field": lambda t, p: dipole_field(t, p / 2)}, "two different fields"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(InputError, match=cause):
        tabulate(**options)
