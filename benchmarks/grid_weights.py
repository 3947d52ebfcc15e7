"""Weights for the 16 × 16 grid example, against cvxpy with Clarabel on a uniform grid. Takes about two minutes.

The baseline knows what we know: the mask is symmetric, so real weights and half of the uv plane suffice.
"""

import argparse
import time

import cvxpy as cp
import measuring
import numpy as np

import conicarray

SPEC = conicarray.load_spec("grid-16x16")


def mask_samples(step):
    """Grid points and points along each edge, with the field ratio by which each lies below the common level."""
    inner, band = SPEC.mask
    axis = np.arange(-round(1 / step), round(1 / step) + 1) * step
    circles = [r * np.exp(1j * np.arange(0, np.pi, step / r)) for r in (inner.from_beam[0], band.from_beam[0], 1.0)]
    points = np.concatenate([(axis[:, None] + 1j * axis[axis >= 0]).ravel(), axis + 1j * band.v[1], *circles])
    points = points[(np.abs(points) >= inner.from_beam[0] - 1e-9) & (np.abs(points) <= 1 + 1e-9)]
    quiet = (np.abs(points) >= band.from_beam[0] - 1e-9) & (points.imag <= band.v[1] + 1e-9)
    return points, np.where(quiet, 10 ** (band.offset_db / 20), 1.0)


def baseline(positions, step):
    points, levels = mask_samples(step)
    phases = np.exp(2j * np.pi * np.c_[points.real, points.imag] @ positions[:, :2].T) / levels[:, None]
    weights, level = cp.Variable(len(positions)), cp.Variable()
    cones = cp.SOC(level * np.ones(len(points)), cp.vstack([phases.real @ weights, phases.imag @ weights]), axis=0)
    problem = cp.Problem(cp.Minimize(level), [cones, cp.sum(weights) == len(positions)])
    # With its default regularisation Clarabel ends in a numerical error. A tolerance of 1e-4 is ample for 0.1 dB.
    accuracy = dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), 1e-4)
    problem.solve(solver=cp.CLARABEL, max_threads=1, static_regularization_constant=1e-6, **accuracy)
    return weights.value, 20 * np.log10(level.value / len(positions)), len(points)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--step", type=float, default=0.009, help="of the baseline's grid")
    step = parser.parse_args().step
    seconds, automatic = measuring.median_seconds(lambda: conicarray.synthesize(SPEC), 3)
    started = time.perf_counter()
    named = conicarray.synthesize(SPEC, "clarabel")
    named_seconds, started = time.perf_counter() - started, time.perf_counter()
    weights, claimed, cones = baseline(automatic.positions, step)
    their_seconds = time.perf_counter() - started
    true = conicarray.analyze(automatic.positions, SPEC, weights=weights).peak_sidelobe_db
    rows = [
        [f"cvxpy, {cones:,} cones (step {step})", f"{true:.2f} (claims {claimed:.2f})", f"{their_seconds:.0f} s", 1]
    ]
    for label, result, taken in (
        ("`clarabel`", named, named_seconds),
        (f"default (`{automatic.solver}`)", automatic, seconds),
    ):
        rows.append([label, f"{result.peak_sidelobe_db:.2f}", f"{taken:.2f} s", f"{their_seconds / taken:.0f}"])
    measuring.print_table(["grid-16x16", "True level (dB)", "Time", "Times faster"], rows)


if __name__ == "__main__":
    main()
