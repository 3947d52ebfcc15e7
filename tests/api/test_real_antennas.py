"""Whole runs on tabulated patterns, against fields summed directly."""

from pathlib import Path

import numpy as np
import pytest

import conicarray
from conicarray import InputError, TabulatedPatterns, synthesize
from tests.nec import unit_vectors
from tests.pattern.dipole_fields import dipole_field

SAMPLES = Path(__file__).parents[3] / "shared" / "samples" / "patterns"
needs_samples = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the sample files of other tools are not here")

SQUARE = np.array([(x, y, 0.0) for x in (-0.6, 0, 0.6) for y in (-0.6, 0, 0.6)])
MOMENTS = np.array([1, 0.6j, 0.1]) + 0.15 * np.random.default_rng(2).normal(size=(9, 3))
WEDGE = {"theta_deg": [30, 60], "phi_deg": [-40, 40]}


def table(moments=MOMENTS[:1], theta=(0, 180), phi=(0, 360), **options):
    axes = [np.arange(low, high + 1, 5.0) for low, high in (theta, phi)]
    fields = np.array([dipole_field(axes[0][:, None], axes[1], moment=moment) for moment in moments])
    return TabulatedPatterns(*axes, fields[..., 0], fields[..., 1], phase_reference="element", **options)


def spec_of(patterns, positions=SQUARE, **tables):
    return {"array": {"positions": positions}, "elements": [{"model": "custom", "pattern": patterns}], **tables}


def grid(theta, phi=(0, 360)):
    return [axis.ravel() for axis in np.meshgrid(np.linspace(*theta, 91), np.linspace(*phi, 241))]


def summed(result, moments, theta, phi):
    """The broadside beam's (E_θ, E_φ)."""
    feeds = result.weights * np.exp(-2j * np.pi * result.positions[:, 2])
    moments = np.broadcast_to(moments, (len(feeds), 3))
    return sum(w * dipole_field(theta, phi, at, m) for w, at, m in zip(feeds, result.positions, moments, strict=True))


def part(field, phi_deg, polarization, name):
    """Projections on the polarisation's unit vectors, written in θ̂ and φ̂."""
    phi = np.radians(phi_deg)
    x, y = np.stack([np.cos(phi), -np.sin(phi)], -1), np.stack([np.sin(phi), np.cos(phi)], -1)
    right, left = (np.exp(-1j * s * phi)[..., None] * np.array([1, -1j * s]) / 2**0.5 for s in (1, -1))
    co, cross = {"x": (x, y), "y": (y, x), "rhcp": (right, left), "lhcp": (left, right)}[polarization]
    if name == "total":
        return np.linalg.norm(field, axis=-1)
    return np.abs((field * (co if name == "co" else cross).conj()).sum(axis=-1))


def level_db(result, moments, angles, polarization="x", name="total", reference="total"):
    beam = part(summed(result, moments, np.zeros(1), np.zeros(1)), np.zeros(1), polarization, reference)[0]
    return 20 * np.log10(part(summed(result, moments, *angles), angles[1], polarization, name).max() / beam)


@pytest.mark.parametrize("polarization", ["x", "y", "rhcp", "lhcp"])
def test_co_cross_and_total_masks(polarization):
    ranges = {"co": (40, 90), "cross": (0, 25), "total": (55, 80)}
    masks = [{"theta_deg": span, "field": name} for name, span in ranges.items()]
    result = synthesize(spec_of(table(MOMENTS), polarization=polarization, mask=masks))
    for (name, span), figures in zip(ranges.items(), result.masks, strict=True):
        direct = level_db(result, MOMENTS, grid(span), polarization, name, "co")
        assert figures["highest_db"] == pytest.approx(direct, abs=0.02)


def test_a_field_that_turns_from_x_to_y_is_right_handed():
    spec = spec_of(table([(1, -1j, 0)]), polarization="rhcp", mask=[{"theta_deg": [0, 1], "field": "cross"}])
    assert conicarray.analyze(SQUARE, spec).peak_sidelobe_db < -70


@pytest.mark.parametrize(("height", "limits"), [(0.2, {}), (0, {"symmetry": {"rotation": 4}})])
def test_a_pattern_each_with_heights_or_symmetry(height, limits):
    positions = SQUARE + np.outer(np.arange(9) % 3, (0, 0, height))
    result = synthesize(spec_of(table(MOMENTS), positions, mask=[{"theta_deg": [35, 90]}], limits=limits))
    assert result.ok
    assert result.peak_sidelobe_db == pytest.approx(level_db(result, MOMENTS, grid((35, 90))), abs=0.02)
    assert len(set(result.weights.round(9))) == (3 if limits else 9)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"synthesis": {"layout": "free"}}, 'layout = "fixed"'),
        ({"array": {"count": 9}}, "those positions"),
        ({"array": {"positions": SQUARE[::-1]}}, "same order"),
        ({"array": {"positions": SQUARE[:8]}}, "8 elements"),
        ({"elements": [{"model": "custom", "pattern": table(MOMENTS)}, {}]}, "further element types"),
    ],
)
def test_a_pattern_each_is_refused_for_another_array(change, cause):
    with pytest.raises(InputError, match=cause):
        synthesize(spec_of(table(MOMENTS, positions=SQUARE), mask=[WEDGE]) | change)


def test_each_frequency_is_fitted_once(monkeypatch):
    theta, phi, fits = np.arange(0, 181, 10.0), np.arange(0, 360, 10.0), []
    fields = np.array([dipole_field(theta[:, None], phi, moment=moment) for moment in MOMENTS[:2]])
    bands = {"frequencies_hz": [1e9, 1.2e9], "frequency_hz": 1e9, "phase_reference": "element"}
    patterns, fit = TabulatedPatterns(theta, phi, fields[..., 0], fields[..., 1], **bands), TabulatedPatterns._fit
    monkeypatch.setattr(TabulatedPatterns, "_fit", lambda *arguments: fits.append(fit(*arguments)))
    spec = spec_of(patterns, frequency="1 GHz", mask=[WEDGE], synthesis={"layout": "free", "weights": "uniform"})
    result = synthesize(spec | {"frequencies": [1, 1.2], "limits": {"min_spacing": 0.5, "max_radius": 0.9}})
    assert len(result.history) > 2
    assert len(fits) == 1
    with pytest.raises(InputError, match="no pattern at 1100 MHz"):
        synthesize(spec | {"frequencies": [1, 1.1]})


def test_a_mask_may_fill_a_partial_table_to_its_edges(tmp_path):
    result = synthesize(spec_of(table(theta=(0, 60), phi=(-40, 40)), mask=[WEDGE], limits={"max_taper_loss_db": 1}))
    whole = synthesize(spec_of(table(), mask=[WEDGE], limits={"max_taper_loss_db": 1}))
    assert result.peak_sidelobe_db == pytest.approx(whole.peak_sidelobe_db, abs=0.02)
    assert result.peak_sidelobe_db == pytest.approx(level_db(result, MOMENTS[0], grid(*WEDGE.values())), abs=0.02)
    assert (result.directivity_dbi, result.beams[0]["beamwidths_deg"]) == (None, [None, None])
    assert any("Directivity is not known" in note for note in result.notes)
    conicarray.save_result(result, tmp_path)
    assert np.isfinite(conicarray.pattern_db(result, 0.5))
    with pytest.raises(InputError, match="covers only θ 0° to 60°"):
        conicarray.pattern_db(result, -0.5)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"mask": [WEDGE | {"theta_deg": [30, 60.1]}]}, r"mask\[0\]: needs the field at θ = 60"),
        ({"mask": [WEDGE, WEDGE | {"phi_deg": [0, 41]}]}, r"mask\[1\]"),
        ({"mask": []}, "mask: is missing"),
        ({"beams": [{"theta_deg": 10, "phi_deg": 90}]}, r"beams\[0\]"),
        ({"scan": {"theta_max_deg": 5}}, "scan"),
        ({"limits": {"min_directivity_dbi": 5}}, "min_directivity_dbi"),
        ({"synthesis": {"minimize": "inverse_directivity"}}, "synthesis.minimize"),
    ],
)
def test_an_uncovered_direction_is_an_error_before_any_solving(change, cause):
    problems = []
    with pytest.raises(InputError, match=cause + ".*covers only θ 0° to 60°, φ -40° to 40°"):
        synthesize(spec_of(table(theta=(0, 60), phi=(-40, 40)), mask=[WEDGE]) | change, on_problem=problems.append)
    assert not problems


@needs_samples
@pytest.mark.parametrize(
    ("name", "spacing", "mask", "whole"),
    [
        ("cst_farfield.ffs", 0.5, {"from_beam": [0.3, 2], "v": [0, 0]}, True),
        ("oskar_dipole_CST.txt", 0.5, {"from_beam": [0.3, 2], "v": [0, 0]}, True),
        ("feko_bow_tie.ffe", 0.5, {"theta_deg": [25, 45], "phi_deg": [0, 45]}, False),
        ("grasp_spherical_polar_thetaphi_farfield.cut", 6, {"theta_deg": [1.5, 7.157], "v": [0, 0]}, False),
    ],
)
def test_one_sample_pattern_for_all_elements(name, spacing, mask, whole):
    array, element = {"line": {"count": 8, "spacing": spacing}}, {"model": "file", "file": str(SAMPLES / name)}
    result = synthesize({"array": array, "elements": [element], "mask": [mask], "limits": {"max_taper_loss_db": 2}})
    assert result.ok
    assert (result.directivity_dbi is not None) == whole
    thetas = np.linspace(*mask.get("theta_deg", (np.degrees(np.arcsin(0.3)), 90)), 600)
    phis = np.linspace(0, 45, 46) if "phi_deg" in mask else [0, 180]
    theta, phi = (np.append(0, axis) for axis in np.meshgrid(thetas, phis))
    element = np.linalg.norm(conicarray.read_patterns(SAMPLES / name).far_field(theta, phi)[:, 0], axis=1)
    field = element * np.abs(np.exp(2j * np.pi * unit_vectors(theta, phi) @ result.positions.T) @ result.weights)
    assert result.peak_sidelobe_db == pytest.approx(20 * np.log10(field[1:].max() / field[0]), abs=0.02)


@needs_samples
def test_weights_for_the_hfss_patterns_hold_in_the_files():
    index = str(SAMPLES / "hfss-array" / "exportelement.txt")
    mask = {"theta_deg": [20, 90], "phi_deg": [60, 120]}, {"theta_deg": [20, 90], "phi_deg": [240, 300]}
    spec = {"frequency": "3.5 GHz", "array": {"file": index}, "elements": [{"model": "file", "file": index}]}
    result = synthesize(spec | {"mask": mask})

    theta, phi = (axis.ravel() for axis in np.meshgrid(np.arange(0, 181, 2), np.arange(0, 361, 2), indexing="ij"))
    positions = np.loadtxt(index, skiprows=1, usecols=(2, 3, 4)) * 3.5e9 / 299_792_458
    files = [np.loadtxt(index.replace(".txt", f"_{n}.ffd"), skiprows=4).view(complex) for n in range(1, 9)]
    phases = np.exp(2j * np.pi * unit_vectors(theta, phi) @ positions.T)
    field = np.linalg.norm(np.einsum("nmc,mn,n->mc", files, phases, result.weights), axis=1)
    inside = (theta >= 20) & (theta <= 90) & (abs(phi % 180 - 90) <= 30)
    direct_db = 20 * np.log10(field[inside].max() / field[0])
    assert result.peak_sidelobe_db - 0.05 < direct_db < result.peak_sidelobe_db + 1e-3
    assert direct_db < -20
    mean_power = np.average(field[phi < 360] ** 2, weights=np.sin(np.radians(theta[phi < 360])))
    assert result.directivity_dbi == pytest.approx(10 * np.log10(field[0] ** 2 / mean_power), abs=0.02)
