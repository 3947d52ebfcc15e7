"""nec2c as an independent reference for arrays of dipoles."""

import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

needs_nec = pytest.mark.skipif(shutil.which("nec2c") is None, reason="nec2c is not installed")

ONE_METRE_MHZ = 299.8  # NEC's speed of light, so that metres are wavelengths.


@dataclass(frozen=True)
class Grid:
    """Directions as (start, step, count) in degrees. The default is the xz cut, from u = −1 to 1."""

    theta: tuple = (-90.0, 0.25, 721)
    phi: tuple = (0.0, 0.0, 1)

    def angles(self):
        """θ and φ of every direction, in NEC's order."""
        axes = (start + step * np.arange(count) for start, step, count in (self.theta, self.phi))
        return tuple(angle.ravel() for angle in np.meshgrid(*axes))


def deck(dipoles, positions, voltages, grid, segments=21, frequency_ratio=1.0):
    """Cards with a source and a series load on each centre segment, and a pattern for each row of `voltages`.

    `dipoles` has the attributes of a WireSolver, with one type or a type for each element. NEC factorises once for
    all the rows.
    """
    wires = np.broadcast(dipoles.length, dipoles.wire_radius, dipoles.axis, np.empty(len(positions)))
    centres = np.add(positions, (0, 0, dipoles.ground_height or 0))
    grounded = dipoles.ground_height is not None
    feed = segments // 2 + 1
    cards = ["CE dipoles"]
    for tag, (centre, (length, radius, axis, _)) in enumerate(zip(centres, wires, strict=True), 1):
        half = length / 2 * np.eye(3)["xyz".index(axis)]
        ends = " ".join(f"{value:.6f}" for value in (*(centre - half), *(centre + half)))
        cards.append(f"GW {tag} {segments} {ends} {radius:g}")
    cards += ["GE 1", "GN 1"] if grounded else ["GE 0"]
    cards += [f"LD 4 {tag} {feed} {feed} {dipoles.port_ohms:g} 0" for tag in range(1, len(positions) + 1)]
    # PT silences the table of currents, which only costs time.
    cards += [f"FR 0 1 0 0 {ONE_METRE_MHZ * frequency_ratio:.6f} 0", "PT -1 0 0 0"]
    (theta, theta_step, thetas), (phi, phi_step, phis) = grid.theta, grid.phi
    for row in np.atleast_2d(voltages):
        # NEC reads a source of 0 V as 1 V, so idle ports get no card.
        cards += [f"EX 0 {n + 1} {feed} 0 {row[n].real:.8e} {row[n].imag:.8e}" for n in np.flatnonzero(row)]
        cards.append(f"RP 0 {thetas} {phis} 1000 {theta} {phi} {theta_step} {phi_step}")
    return "\n".join([*cards, "EN", ""])


def run(cards):
    """The text that nec2c prints for a deck."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.nec").write_text(cards)
        subprocess.run(["nec2c", "-i", "in.nec", "-o", "out.txt"], cwd=folder, check=True, capture_output=True)
        return Path(folder, "out.txt").read_text()


def _tables(output, title):
    """The rows of numbers under each heading `title`, split into words."""
    for section in output.split(title)[1:]:
        table = re.search(r"(?:^ +-?\d.*\n)+", section, re.MULTILINE).group()
        yield [line.split() for line in table.splitlines()]


def parse_fields(output):
    """r·(E_θ, E_φ) in volts, shaped (M, excitations, 2), with the phase referred to NEC's origin."""
    polar = np.array([[row[-4:] for row in table] for table in _tables(output, "RADIATION PATTERNS")], float)
    return (polar[..., ::2] * np.exp(1j * np.radians(polar[..., 1::2]))).transpose(1, 0, 2)


def parse_source_currents(output):
    """For each excitation, the current in amperes through each of its sources."""
    tables = _tables(output, "ANTENNA INPUT PARAMETERS")
    return [np.array([complex(float(row[4]), float(row[5])) for row in table]) for table in tables]


def unit_vectors(theta_deg, phi_deg):
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    return np.column_stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


def refer_to_elements(fields, dipoles, positions, grid, frequency_ratio=1.0):
    """Move the phase reference of each embedded pattern from NEC's origin to its element."""
    centres = np.add(positions, (0, 0, dipoles.ground_height or 0)) * frequency_ratio
    return fields * np.exp(-2j * np.pi * unit_vectors(*grid.angles()) @ centres.T)[..., None]


def embedded_patterns(dipoles, positions, grid, segments=21, frequency_ratio=1.0):
    """What `far_field(*grid.angles())` should give."""
    output = run(deck(dipoles, positions, np.eye(len(positions)), grid, segments, frequency_ratio))
    return refer_to_elements(parse_fields(output), dipoles, positions, grid, frequency_ratio)


def array_pattern(dipoles, positions, voltages, grid, segments=21):
    """The (M, 2) field with all the sources on together."""
    return parse_fields(run(deck(dipoles, positions, voltages, grid, segments)))[:, 0]


def s_matrix(dipoles, positions, segments=21):
    """From the port currents for independent excitations that leave no port idle, since NEC lists only sources."""
    voltages = np.eye(len(positions)) + 0.1
    currents = parse_source_currents(run(deck(dipoles, positions, voltages, Grid((0, 0, 1)), segments)))
    return np.eye(len(positions)) - 2 * dipoles.port_ohms * np.linalg.solve(voltages, currents).T


def error_db(field, reference):
    """The worst vector difference in any embedded pattern, against that pattern's peak."""
    worst = np.linalg.norm(field - reference, axis=2).max(axis=0)
    return 20 * np.log10((worst / np.linalg.norm(reference, axis=2).max(axis=0)).max())
