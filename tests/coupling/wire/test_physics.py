"""The wire solver against closed forms and conservation laws."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import sici

from conicarray.coupling.phasors import phasors
from conicarray.coupling.wire import WireSolver
from conicarray.model.embedded import CouplingSolver, EmbeddedPatterns
from tests import nec

LAYOUT = np.array([[0, 0, 0], [0.36, 0.1, 0], [0.9, -0.2, 0.15], [-0.2, 0.7, 0.3], [0.1, -0.6, 0.6]])
ANGLES = nec.Grid((0, 15, 7), (0, 40, 9)).angles()
SETTINGS = [WireSolver(0.47, 0.002, axis, 73.0, height) for axis in "xyz" for height in (None, 0.3)]


def impedance_matrix(solver, positions):
    scattering = solver.embedded_patterns(positions).s_matrix
    identity = np.eye(len(positions))
    return solver.port_ohms * np.linalg.solve(identity - scattering, identity + scattering)


def test_phasors_match_numpy():
    turns = np.random.default_rng(0).uniform(-3, 3, (50, 40)).T
    assert np.abs(phasors(turns) - np.exp(2j * np.pi * turns)).max() < 1e-12


def test_protocols():
    assert isinstance(SETTINGS[0], CouplingSolver)
    assert isinstance(SETTINGS[0].embedded_patterns(LAYOUT, 1.0), EmbeddedPatterns)


@pytest.mark.parametrize("spacing", [0.25, 0.5, 0.8, 1.5, 4.0])
def test_thin_half_wave_dipoles_approach_the_induced_emf_impedances(spacing):
    diagonal = np.hypot(spacing, 0.5)
    sine, cosine = sici(2 * np.pi * np.array([spacing, diagonal + 0.5, diagonal - 0.5]))
    mutual = 30 * (cosine - 1j * sine) @ [2, -1, -1]
    impedances = impedance_matrix(WireSolver(0.5, 1e-9), [[0, 0, 0], [spacing, 0, 0]])
    # The current becomes sinusoidal only as 1/log(radius), which leaves a few percent.
    assert impedances[0, 1] == pytest.approx(mutual, rel=0.04)
    assert impedances[0, 0] == pytest.approx(73.1 + 42.5j, rel=0.04)


def test_a_short_dipole_has_the_textbook_resistance():
    resistance = impedance_matrix(WireSolver(0.02, 1e-9), [[0, 0, 0]])[0, 0].real
    port_over_peak_current = 1 - 1 / 42  # A triangle's mean over the middle 21st.
    assert resistance == pytest.approx(20 * (np.pi * 0.02 / port_over_peak_current) ** 2, rel=0.02)


@pytest.mark.parametrize("solver", SETTINGS)
def test_ports_are_reciprocal_and_what_is_not_returned_is_radiated(solver):
    patterns = solver.embedded_patterns(LAYOUT)
    scattering = patterns.s_matrix
    assert np.abs(scattering - scattering.T).max() < 1e-10
    cosines, weights = np.polynomial.legendre.leggauss(24)
    if patterns.half_space:
        cosines, weights = (cosines + 1) / 2, weights / 2
    theta, phi = np.meshgrid(np.degrees(np.arccos(cosines)), np.arange(48) * 7.5)
    phases = np.exp(2j * np.pi * nec.unit_vectors(theta.ravel(), phi.ravel()) @ LAYOUT.T)
    field = patterns.far_field(theta.ravel(), phi.ravel()) * phases[..., None]
    radiated = np.einsum("m,mip,mjp->ij", np.tile(weights, 48) * 2 * np.pi / 48, field.conj(), field) / (2 * 376.7303)
    available = 1 / (8 * solver.port_ohms)
    assert np.abs(radiated / available + scattering.conj().T @ scattering - np.eye(5)).max() < 2e-4


@pytest.mark.parametrize("seed", range(12))
def test_macro_basis_functions_match_the_full_solve(seed):
    rng = np.random.default_rng(seed)
    length = [0.1, 0.47, 1.0, 2.5][seed % 4]
    solver = WireSolver(length, 0.001, "xyz"[seed % 3], ground_height=length if seed % 2 else None)
    positions = rng.uniform(0, 1.5 * length, (8, 3))
    fast, full = (each.embedded_patterns(positions) for each in (solver, replace(solver, macro_basis=False)))
    assert nec.error_db(fast.far_field(*ANGLES), full.far_field(*ANGLES)) < -55
    assert np.abs(fast.s_matrix - full.s_matrix).max() < 1e-3


@pytest.mark.parametrize("offset", [(0.01, 0.15), (0.03, 0.15), (0.1, 0.15), (0, 0.476), (0, 0.48), (0, 0.5)])
def test_close_wires_keep_their_accuracy(offset):
    positions = [[0, 0, 0], [*offset, 0]]
    fast, full = (WireSolver(0.47, 0.002, macro_basis=macro).embedded_patterns(positions) for macro in (True, False))
    assert (
        np.abs(fast.far_field(*ANGLES) - full.far_field(*ANGLES)).max() < 1e-3 * np.abs(full.far_field(*ANGLES)).max()
    )


def test_frequency_ratio_scales_every_length():
    shifted = WireSolver(0.4, 0.002, ground_height=0.25).embedded_patterns(LAYOUT, 1.25)
    scaled = WireSolver(0.5, 0.0025, ground_height=0.3125).embedded_patterns(LAYOUT * 1.25)
    assert np.allclose(shifted.far_field(*ANGLES), scaled.far_field(*ANGLES), atol=1e-9)


def test_directions_give_the_same_field_together_as_alone():
    theta, phi = np.random.default_rng(1).uniform(0, 90, (2, 8000))
    patterns = SETTINGS[3].embedded_patterns(LAYOUT)
    assert np.allclose(patterns.far_field(theta, phi)[::799], patterns.far_field(theta[::799], phi[::799]))
    assert patterns.far_field(theta[:0], phi[:0]).shape == (0, 5, 2)
    assert not patterns.far_field(theta + 90, phi).any()
