"""One bowtie and two coupled pairs: the printed solver against the FDTD program openEMS.

Needs openEMS's Python interface (Debian: openems, python3-openems). The script starts itself again under the
interpreter that has it, $OPENEMS_PYTHON or else /usr/bin/python3. It takes some minutes on one thread.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np

SIDE, NECK, GAP, OHMS = 0.33, 0.06, 0.03, 200.0
LAYERS = [(0.17, 1.07, 0.001), (0.04, 3.4, 0.003)]
LAYOUTS = {"single": [(0, 0)], "E-plane pair": [(0, 0), (0.5, 0)], "H-plane pair": [(0, 0), (0, 0.5)]}
RATIOS = np.linspace(0.5, 1.2, 29)
DESIGN = int(np.argmin(abs(RATIOS - 1)))
THETA_DEG = np.arange(-89.0, 90.0)
CUTS = {"E": 0.0, "H": 90.0}

HERTZ = 1e9
FINE_CELL, COARSE_CELL, MARGIN = 0.005, 0.04, 0.5
BOX_MARGIN = 0.08


def graded_lines(fine: np.ndarray, below: float, above: float) -> np.ndarray:
    """The lines `fine`, continued with growing cells for the given distances."""
    steps = np.cumsum(np.minimum(FINE_CELL * 1.3 ** np.arange(1, 200), COARSE_CELL))
    return np.r_[fine[0] - steps[steps < below][::-1], fine, fine[-1] + steps[steps < above]]


def fdtd_grid(positions: np.ndarray) -> list[np.ndarray]:
    lines = []
    for centres in positions.T:
        fine = np.arange(centres.min() - SIDE / 2 - FINE_CELL, centres.max() + SIDE / 2 + 1.5 * FINE_CELL, FINE_CELL)
        # openEMS's rule of thirds: a metal edge acts as if a third of a cell beyond its last grid line.
        from_centre = fine - centres[abs(fine[:, None] - centres).argmin(axis=1)]
        fine -= FINE_CELL / 3 * np.sign(from_centre) * (abs(from_centre) > (GAP + FINE_CELL) / 2)
        lines.append(graded_lines(fine.round(9), MARGIN + 8 * COARSE_CELL, MARGIN + 8 * COARSE_CELL))
    foam, top = LAYERS[0][0], LAYERS[0][0] + LAYERS[1][0]
    in_foam = foam * np.sin(np.linspace(0, 1.3, 9)[:-1]) / np.sin(1.3)
    in_board = top - LAYERS[1][0] * np.array([1, 0.75, 0.5, 0.28, 0.125, 0])
    return [*lines, graded_lines(np.r_[in_foam, in_board], 0, 0.4 + 8 * COARSE_CELL)]


def run_fdtd(name: str, folder: Path) -> dict[str, np.ndarray]:
    """Drive the first port, and return the S-parameters and the fields in a box around the elements."""
    import h5py
    from CSXCAD import ContinuousStructure
    from openEMS import openEMS
    from openEMS.physical_constants import C0, EPS0

    np.float = float  # openEMS 0.0.35 still uses this alias, which NumPy 1.24 removed.
    positions = np.array(LAYOUTS[name], float)
    fdtd, structure = openEMS(EndCriteria=1e-5, NrTS=20000), ContinuousStructure()
    fdtd.SetCSX(structure)
    fdtd.SetGaussExcite(0.85 * HERTZ, 0.6 * HERTZ)
    fdtd.SetBoundaryCond(["PML_8"] * 4 + ["PEC", "PML_8"])
    structure.GetGrid().SetDeltaUnit(C0 / HERTZ)
    x, y, z = fdtd_grid(positions)
    for axis, lines in zip("xyz", (x, y, z), strict=True):
        structure.GetGrid().SetLines(axis, lines)

    top = 0.0
    for index, (thickness, permittivity, loss) in enumerate(LAYERS):
        conductivity = 2 * np.pi * HERTZ * EPS0 * permittivity * loss
        # The layers run on through the absorber, which makes them infinite.
        material = structure.AddMaterial(f"layer{index}", epsilon=permittivity, kappa=conductivity)
        material.AddBox([x[0], y[0], top], [x[-1], y[-1], top + thickness])
        top += thickness
    metal, ports = structure.AddMetal("bowties"), []
    # A hair larger than drawn, so that rounding cannot drop the grid lines on its border.
    half = np.array([(GAP, NECK), (NECK, NECK), (SIDE, SIDE)]) / 2 + 1e-6 * np.array([(-1, 1), (0, 1), (1, 2)])
    wing = np.vstack([half, half[::-1] * (1, -1)])
    for number, centre in enumerate(positions):
        for side in (1, -1):
            metal.AddPolygon((centre + wing * (side, 1)).T, "z", top, priority=10)
        start, stop = (
            [*(centre + sign * np.array([GAP / 2, NECK / 2 - FINE_CELL / 3])).round(9), top] for sign in (-1, 1)
        )
        ports.append(fdtd.AddLumpedPort(number + 1, OHMS, start, stop, "x", float(number == 0), priority=5))
    for field, kind in (("e", 10), ("h", 11)):
        dump = structure.AddDump(field, dump_type=kind, dump_mode=2, file_type=1, frequency=[HERTZ])
        reach = SIDE / 2 + BOX_MARGIN
        dump.AddBox([*(positions.min(axis=0) - reach), 0], [*(positions.max(axis=0) + reach), top + BOX_MARGIN])

    fdtd.Run(str(folder), numThreads=1)
    for port in ports:
        port.CalcPort(str(folder), RATIOS * HERTZ)
    result = {"s": [port.uf_ref / ports[0].uf_inc for port in ports]}
    # Fields in volts per wavelength, for 1 V behind the port's resistance: twice the incident wave.
    scale = C0 / HERTZ / (2 * ports[0].uf_inc[DESIGN])
    for field in "eh":
        with h5py.File(folder / f"{field}.h5", "r") as file:
            result[field] = scale * (file["FieldData/FD/f0_real"][:] + 1j * file["FieldData/FD/f0_imag"][:]).T
            centres = [file["Mesh"][axis][:] * HERTZ / C0 for axis in "xyz"]
    for axis, lines, at in zip("xyz", (x, y, z), centres, strict=True):
        # The box's walls run through cell centres, except that its sides go down to the ground.
        edges = np.r_[0 if axis == "z" else at[0], lines[(lines > at[0]) & (lines < at[-1])], at[-1]]
        result[axis], result["d" + axis] = at, np.diff(edges)
    return result


def plane_wave(theta: float, phi: float, magnetic: bool, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(E, ηH) at heights z when a unit TE or TM wave falls on the bare stack from that direction."""
    outward, across, up = np.array([(np.cos(phi), np.sin(phi), 0), (-np.sin(phi), np.cos(phi), 0), (0, 0, 1)])
    value, flux = (1, 0) if magnetic else (0, 1)  # The field along `across`, and its slope (over ε, if it is H).
    main, curl = np.zeros((2, len(z), 3), complex)
    bottom = 0.0
    for thickness, permittivity, loss in [*LAYERS, (0, 1, 0)]:
        epsilon = permittivity * (1 - 1j * loss)
        kz, weight = np.sqrt(epsilon - np.sin(theta) ** 2), epsilon if magnetic else 1
        above = z >= bottom
        phase = 2 * np.pi * kz * np.r_[z[above] - bottom, thickness]
        values = value * np.cos(phase) + flux * weight * np.sin(phase) / kz
        fluxes = flux * np.cos(phase) - value * kz * np.sin(phase) / weight
        main[above] = np.outer(values[:-1], across)
        curl[above] = np.outer(1j * np.sin(theta) * values[:-1] / weight, up) - np.outer(fluxes[:-1], outward)
        value, flux, bottom = values[-1], fluxes[-1], bottom + thickness
    incident = (value + flux / (1j * np.cos(theta))) / 2
    return (-1j * curl / incident, main / incident) if magnetic else (main / incident, 1j * curl / incident)


def far_field(box: dict[str, np.ndarray], theta: float, phi: float) -> float:
    """r·|E| by reciprocity over the box. openEMS's own transform assumes free space, which the layers are not."""
    phase = np.exp(2j * np.pi * np.sin(theta) * np.add.outer(box["x"] * np.cos(phi), box["y"] * np.sin(phi)))
    parts = []
    for magnetic in (False, True):
        e, h = (np.broadcast_to(f, box["e"].shape) for f in plane_wave(theta, phi, magnetic, box["z"]))
        total = 0
        for axis, end in ((0, 0), (0, -1), (1, 0), (1, -1), (2, -1)):
            wall = (slice(None),) * axis + (end,)
            flow = (np.cross(box["e"][wall], h[wall]) - 376.73 * np.cross(e[wall], box["h"][wall]))[..., axis]
            flow *= np.broadcast_to(phase[..., None], e.shape[:3])[wall]
            first, second = (box["d" + name] for name in "xyz" if name != "xyz"[axis])
            total += (1 if end else -1) * first @ flow @ second
        parts.append(total)
    return np.linalg.norm(parts) / 2


def with_cuts(box: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    cuts = [[far_field(box, *np.radians([theta, phi])) for theta in THETA_DEG] for phi in CUTS.values()]
    return {"s": box["s"], "cuts": np.array(cuts)}


def openems_result(name: str, kept: Path) -> dict[str, np.ndarray]:
    path = kept / f"{name}.npz"
    if not path.exists():
        interpreter = os.environ.get("OPENEMS_PYTHON", "/usr/bin/python3")
        command = [interpreter, str(Path(__file__).resolve()), "--fdtd", name, "--keep", str(kept)]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"openEMS did not run:\n{done.stderr[-2000:]}")
    return with_cuts(dict(np.load(path)))


def our_results() -> dict[str, dict[str, np.ndarray]]:
    from conicarray.coupling.printed import Layer, Outline, PrintedSolver

    solver = PrintedSolver(Outline.bowtie(SIDE, SIDE, NECK), [Layer(*layer) for layer in LAYERS], OHMS, "reference")
    sweep = [{name: solver.embedded_patterns(at, ratio) for name, at in LAYOUTS.items()} for ratio in RATIOS]
    return {
        name: {
            "s": np.array([step[name].s_matrix[:, 0] for step in sweep]).T,
            "cuts": np.linalg.norm(
                [sweep[DESIGN][name].far_field(THETA_DEG, phi)[:, 0] for phi in CUTS.values()], axis=2
            ),
        }
        for name in LAYOUTS
    }


def resonances(s11: np.ndarray) -> np.ndarray:
    """The frequency ratios at which the reactance is zero."""
    reactance = ((1 + s11) / (1 - s11)).imag
    at = np.flatnonzero(reactance[:-1] * reactance[1:] < 0)
    return RATIOS[at] - reactance[at] * np.diff(RATIOS)[at] / np.diff(reactance)[at]


def compare(
    name: str, ours: dict[str, np.ndarray], theirs: dict[str, np.ndarray]
) -> list[tuple[str, str, str, float, float, str]]:
    """Rows of (quantity, ours, theirs, difference, limit, unit)."""
    rows = []
    if name == "single":
        found = zip(("series", "parallel"), resonances(ours["s"][0]), resonances(theirs["s"][0]), strict=True)
        for kind, a, b in found:
            rows.append((f"{kind} resonance, f/f₀", f"{a:.3f}", f"{b:.3f}", 100 * abs(a / b - 1), 3, "%"))
    else:
        a, b = (20 * np.log10(abs(result["s"][1])) for result in (ours, theirs))
        rows.append((f"{name}: S21 at f₀, dB", f"{a[DESIGN]:.2f}", f"{b[DESIGN]:.2f}", abs(a - b)[DESIGN], 1.5, "dB"))
        rows.append((f"{name}: S21, worst from 0.8 to 1.2 f₀", "", "", abs(a - b)[RATIOS > 0.79].max(), 1.5, "dB"))
    a, b = (20 * np.log10(result["cuts"].max()) for result in (ours, theirs))
    rows.append((f"{name}: peak field for 1 V, dBV", f"{a:.2f}", f"{b:.2f}", abs(a - b), 1, "dB"))
    levels = (20 * np.log10(result["cuts"] / result["cuts"].max()) for result in (ours, theirs))
    for plane, a, b in zip(CUTS, *levels, strict=True):
        rows.append(
            (f"{name}: {plane}-plane cut above −15 dB", "", "", abs(a - b)[np.maximum(a, b) > -15].max(), 1, "dB")
        )
    return rows


def report(kept: Path) -> int:
    theirs, ours = {name: openems_result(name, kept) for name in LAYOUTS}, our_results()
    rows = [row for name in LAYOUTS for row in compare(name, ours[name], theirs[name])]
    print("| quantity | conicarray | openEMS | difference | limit | met |\n|---|---|---|---|---|---|")
    for quantity, a, b, difference, limit, unit in rows:
        verdict = "yes" if difference <= limit else "NO"
        print(f"| {quantity} | {a} | {b} | {difference:.2f} {unit} | {limit} {unit} | {verdict} |")
    return int(any(row[3] > row[4] for row in rows))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder for openEMS's results; those already in it are reused")
    parser.add_argument("--fdtd", choices=LAYOUTS, help=argparse.SUPPRESS)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        kept = (args.keep or Path(scratch)).resolve()
        kept.mkdir(parents=True, exist_ok=True)
        if args.fdtd is None:
            return report(kept)
        np.savez(kept / f"{args.fdtd}.npz", **run_fdtd(args.fdtd, Path(scratch) / "run"))
    return 0


if __name__ == "__main__":
    sys.exit(main())
