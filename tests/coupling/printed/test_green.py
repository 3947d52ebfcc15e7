import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import hankel2

from conicarray.coupling.printed.green import layered_table, sommerfeld
from conicarray.coupling.printed.sources import Sources
from conicarray.coupling.printed.stack import Layer, Stack


@pytest.mark.parametrize("thicknesses", [[0.25], [0.01], [0.1, 0.03, 0.2]])
def test_air_gives_image_theory(thicknesses):
    distances = np.geomspace(0.002, 300, 40)
    image = np.hypot(distances, 4 * np.pi * sum(thicknesses))
    expected = (np.exp(-1j * distances) / distances - np.exp(-1j * image) / image) / (4 * np.pi)
    values = sommerfeld(Stack(tuple(Layer(t, 1.0) for t in thicknesses)), distances)
    np.testing.assert_allclose(values, np.column_stack([expected, expected]), rtol=1e-5)


def slab_poles(thickness, permittivity):
    """The textbook dispersion relations of a grounded slab, for its TE1 and TM0 waves."""
    d, most = 2 * np.pi * thickness, np.sqrt(permittivity - 1)
    te = brentq(lambda k: k / np.tan(k * d) + np.sqrt(most**2 - k**2), np.pi / 2 / d, most)
    tm = brentq(lambda k: k * np.tan(k * d) - permittivity * np.sqrt(most**2 - k**2), 0, np.pi / 2 / d - 1e-9)
    return np.sqrt(permittivity - te**2), np.sqrt(permittivity - tm**2)


@pytest.mark.parametrize(("thickness", "permittivity"), [(0.2, 4.0), (0.11, 10.2)])
def test_poles_match_the_dispersion_relation(thickness, permittivity):
    stack = Stack((Layer(0.3 * thickness, permittivity), Layer(0.7 * thickness, permittivity)))
    te, tm = slab_poles(thickness, permittivity)
    np.testing.assert_allclose(np.concatenate(stack.surface_waves()), [te, tm], rtol=1e-9)

    # Far away, the integrals are those two cylindrical waves and next to nothing else.
    distances = np.linspace(280, 320, 30)
    waves = hankel2(0, np.outer(distances, [te, tm]))
    values = sommerfeld(stack, distances)
    amplitudes = np.linalg.lstsq(waves, values)[0]
    assert abs(waves @ amplitudes - values).max() < 5e-3 * abs(values).max()
    assert abs(amplitudes[1, 0]) < 1e-3 * abs(amplitudes[0, 0])  # The vector potential has no TM pole.


def test_poles_of_two_unlike_layers_match_their_transverse_resonance():
    stack = Stack((Layer(0.12, 2.2), Layer(0.1, 6.0)))
    for polarisation, poles in enumerate(stack.surface_waves()):
        assert len(poles) == 1
        permittivities = np.array([2.2, 6.0, 1.0])
        kz = -1j * np.sqrt(poles[0] ** 2 - permittivities + 0j)
        lower, upper, air = kz / permittivities if polarisation else 1 / kz
        tangents = np.tan(2 * np.pi * kz[:2] * (0.12, 0.1))
        shorted = 1j * lower * tangents[0]
        seen = upper * (shorted + 1j * upper * tangents[1]) / (upper + 1j * shorted * tangents[1])
        assert seen == pytest.approx(-air, rel=1e-8)


def test_a_thin_slab_guides_one_wave_and_air_none():
    assert [len(poles) for poles in Stack((Layer(0.02, 2.2),)).surface_waves()] == [0, 1]
    assert Stack((Layer(0.2, 1.0),)).slowest_wave == 1


@pytest.mark.parametrize(
    ("layers", "reach"),
    [([(0.17, 1.07), (0.04, 3.4, 0.02)], 320), ([(0.005, 4.4, 0.02)], 320), ([(0.2, 12.9)], 80), ([(0.7, 1.1)], 320)],
)
def test_the_table_follows_the_integrals(layers, reach):
    stack = Stack(tuple(Layer(*layer) for layer in layers))
    distances = np.geomspace(0.013, 0.97 * reach, 23)
    table, point = layered_table(stack, reach), Sources(np.zeros((1, 2)), None)
    values = np.array([point.potentials(point, table, (distance, 0))[:, 0, 0] for distance in distances])
    expected = sommerfeld(stack, distances)
    assert (abs(values - expected).max(axis=1) < 2e-3 * abs(expected).max(axis=1)).all()
