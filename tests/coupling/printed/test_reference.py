"""The method of moments against closed forms and conservation laws."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import sici

from conicarray.coupling.printed import Layer, Outline, PrintedSolver
from conicarray.model.units import FREE_SPACE_OHMS
from tests import nec
from tests.coupling.printed.cases import BOWTIE, HOOK, LAYERS, OHMS, pattern_error_db

TRIO = np.array([(0, 0), (0.36, 0.1), (-0.2, 0.7)])
AZIMUTHS = np.arange(64) * 2 * np.pi / 64


def gauss(edges, order=12):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (np.asarray(edges)[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def radiated(patterns):
    """Watts into the air from 1 V at port 0."""
    theta, weights = gauss([0, 45, 75, 87, 90])
    fields = patterns.far_field(theta[:, None], np.degrees(AZIMUTHS))[:, 0]
    density = (abs(fields) ** 2).sum(axis=1).reshape(len(theta), -1).mean(axis=1) / (2 * FREE_SPACE_OHMS)
    return 2 * np.pi * density @ (np.sin(np.radians(theta)) * np.radians(weights))


def ring_power(patterns, beta):
    """Power per unit β and unit (TE, TM) resistance, from the whole array's current spectrum."""
    u, v = beta * np.cos(AZIMUTHS), beta * np.sin(AZIMUTHS)
    _, sources, centres = patterns.radiation[0].args
    amplitudes = np.exp(2j * np.pi * np.column_stack([u, v]) @ centres.T) @ patterns.currents[0][:, :, 0]
    x, y = np.einsum("mcb,mb->cm", sources.current_spectra(u, v), amplitudes)
    parts = np.array([u * y - v * x, u * x + v * y]) / beta
    return FREE_SPACE_OHMS * beta / (4 * np.pi) * (abs(parts) ** 2).mean(axis=1)


def accepted(patterns, ohms):
    """Watts that the source makes available, less those reflected and those in the other ports' loads."""
    return (1 - (abs(patterns.s_matrix[:, 0]) ** 2).sum()) / (8 * ohms)


@pytest.mark.parametrize(
    ("outline", "layers", "least_guided"),
    [
        (BOWTIE, [Layer(0.25, 1.0)], 0),
        (BOWTIE, [Layer(0.17, 1.07), Layer(0.04, 3.4)], 0.01),
        (HOOK, [Layer(0.1, 2.2), Layer(0.1, 6.0)], 0.3),
    ],
)
def test_power_is_radiated_guided_or_absorbed_by_loads(outline, layers, least_guided):
    solver = PrintedSolver(outline, layers, 100, "reference", 0.5)
    patterns = solver.embedded_patterns(TRIO)
    guided = 0
    for polarisation, poles in enumerate(solver.stack.surface_waves()):
        for pole in poles:
            residue = 1e-8 * solver.stack.impedances(-1j * np.sqrt(np.array((pole + 1e-8) ** 2 - 1)))[polarisation]
            guided += np.pi * abs(residue) * ring_power(patterns, pole)[polarisation]
    assert guided >= least_guided * accepted(patterns, 100)
    assert radiated(patterns) + guided == pytest.approx(accepted(patterns, 100), rel=1e-3)


def test_the_rest_of_the_power_heats_a_lossy_stack():
    layers = [Layer(0.1, 3.0, 0.2), Layer(0.03, 1.0)]
    solver = PrintedSolver(BOWTIE, layers, 100, "reference", 0.5)
    patterns = solver.embedded_patterns(TRIO[:2])
    # On the real axis, with kz as the variable to smooth the branch point. Loss takes the poles off that axis.
    up, up_weights = gauss([0, 0.1, 1])
    decay, decay_weights = gauss([0, 0.2, 0.4, 0.6, 0.9, 1.5, 3, 6, 12, 20], order=8)
    kz, weights = np.r_[up, -1j * decay], np.r_[up * up_weights, decay * decay_weights]
    beta, impedances = np.sqrt(1 - kz**2).real, np.array(solver.stack.impedances(kz))
    into_stack = (1 / impedances - [kz, 1 / kz]).real * abs(impedances) ** 2
    heat = sum(w / b * ring_power(patterns, b) @ r for w, b, r in zip(weights, beta, into_stack.T, strict=True))
    assert heat > 0.1 * accepted(patterns, 100)
    assert radiated(patterns) + heat == pytest.approx(accepted(patterns, 100), rel=3e-3)


def test_the_s_matrix_is_reciprocal():
    solver, layout = PrintedSolver(HOOK, LAYERS, 50, "reference", 0.7), np.array([(0, 0), (0.15, 0.04), (-0.1, 0.3)])
    s_matrix = solver.embedded_patterns(layout).s_matrix
    np.testing.assert_allclose(s_matrix, s_matrix.T, atol=1e-10)
    # One direction's reactions serve for both. Numbering the elements backwards integrates the other direction.
    backwards = solver.embedded_patterns(layout[::-1]).s_matrix[::-1, ::-1]
    np.testing.assert_allclose(backwards.T, s_matrix, atol=1e-3)


def side_by_side_ohms(distance):
    """Carter's mutual impedance of two half-wave dipoles with sinusoidal currents."""
    sine, cosine = sici(2 * np.pi * (np.hypot(distance, [0, 0.5, 0.5]) + np.array([0, 0.5, -0.5])))
    return 30 * (cosine - 1j * sine) @ [2, -1, -1]


def test_thin_strips_over_a_ground_act_as_dipoles_and_their_images():
    solver = PrintedSolver(Outline.strip(0.475, 0.002, "y"), [Layer(0.25, 1.0)], 50, "reference")
    patterns = solver.embedded_patterns([(0, 0), (0.6, 0)])
    ohms = 50 * (np.eye(2) + patterns.s_matrix) @ np.linalg.inv(np.eye(2) - patterns.s_matrix)
    assert ohms[0, 0].real == pytest.approx(73.1 - side_by_side_ohms(0.5).real, rel=0.04)
    # In size only: the true current lags the sinusoid by some degrees. NEC checks the phase.
    assert abs(ohms[0, 1]) == pytest.approx(
        abs(side_by_side_ohms(0.6) - side_by_side_ohms(np.hypot(0.6, 0.5))), rel=0.04
    )

    # In sign and in volts: at broadside the image doubles the field −j60·I of a half-wave dipole a quarter wave up.
    alone = solver.embedded_patterns([(3, 1)])
    current = (1 - alone.s_matrix[0, 0]) / 100
    theta = np.array([0.0, 30, 60, 85])
    expected = -60j * current * (1 - np.exp(-1j * np.pi * np.cos(np.radians(theta))))
    ratio = alone.far_field(theta, 0 * theta)[:, 0, 1] / expected
    np.testing.assert_allclose(abs(ratio), 1, atol=0.02)
    assert abs(np.angle(ratio, deg=True)).max() < 5


@nec.needs_nec
def test_thin_strips_match_necs_wires_of_a_quarter_their_width():
    wires = SimpleNamespace(length=0.47, wire_radius=0.0005, axis="y", ground_height=0.25, port_ohms=50.0)
    grid = nec.Grid(theta=(0, 15, 6), phi=(0, 45, 8))
    expected = nec.embedded_patterns(wires, np.c_[TRIO, np.zeros(3)], grid, segments=41)
    patterns = PrintedSolver(Outline.strip(0.47, 0.002, "y"), [Layer(0.25, 1.0)], 50, "reference").embedded_patterns(
        TRIO
    )
    assert nec.error_db(patterns.far_field(*grid.angles()), expected) < -27


def test_phases_refer_to_each_elements_own_position():
    solver = PrintedSolver(BOWTIE, LAYERS, OHMS, "reference", 0.5)
    theta, phi = np.array([20.0, 50.0]), np.array([10.0, 200.0])
    alone = solver.embedded_patterns([(0, 0)]).far_field(theta, phi)
    apart = solver.embedded_patterns([(-7.3, 2, 1), (9.1, -4, 1)]).far_field(theta, phi)
    assert abs(apart - alone).max() < 0.01 * abs(alone).max()


def test_the_default_mesh_has_converged():
    coarse, fine = (PrintedSolver(BOWTIE, LAYERS, OHMS, "reference", d).embedded_patterns(TRIO[:2]) for d in (1, 2))
    assert abs(coarse.s_matrix - fine.s_matrix).max() < 0.03
    assert pattern_error_db(coarse, fine) < -28


def test_frequency_scales_every_length():
    shifted = PrintedSolver(BOWTIE, LAYERS, OHMS, "reference").embedded_patterns(TRIO, 0.8)
    layers = [Layer(0.8 * layer.thickness, layer.permittivity, layer.loss_tangent) for layer in LAYERS]
    smaller = PrintedSolver(Outline.polygon(0.8 * BOWTIE.vertices), layers, OHMS, "reference")
    assert pattern_error_db(shifted, smaller.embedded_patterns(0.8 * TRIO)) < -30  # Only the port's gap differs.


@pytest.mark.parametrize("layers", [LAYERS, [Layer(0.25, 1.0)]])
def test_the_horizon_is_finite_and_the_ground_is_dark(layers):
    patterns = PrintedSolver(BOWTIE, layers, OHMS, "reference", 0.25).embedded_patterns([(0, 0)])
    fields = patterns.far_field(np.array([0, 90, 120.0]), np.full(3, 30.0))
    assert abs(fields[1:]).max() < 1e-6 * abs(fields[0]).max()
    assert patterns.far_field(np.empty(0), np.empty(0)).shape == (0, 1, 2)
