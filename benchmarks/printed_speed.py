"""The printed solver on 41 bowties: each method against the reference, and the synthesis against the paper's times.

CPU time on one thread, with an empty table cache and compiled kernels. It takes about 90 s, and the reference 1.4 GB.
"""

import os
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import conicarray
from conicarray.coupling.patterns import ArrayPatterns
from conicarray.coupling.printed import PrintedSolver
from conicarray.coupling.printed.spec import from_spec

HEMISPHERE = [grid.ravel() for grid in np.meshgrid(np.arange(0, 90, 5.0), np.arange(0, 360, 10.0))]
# Two elements that need the same tables as the array.
PAIR = [(0, 0), (7, 0)]
PAPER_S = {"prepare": 372, "layout": 5, "optimise": 240}
REPEATS = {"polar": 9, "contour_fft": 9, "macro": 3, "reference": 1}


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.process_time()
    value = work(*arguments)
    return time.process_time() - start, value


def solver_for(method: str) -> PrintedSolver:
    spec = conicarray.load_spec("bowties-41")
    return from_spec(spec.elements, replace(spec.coupling, method=method))


def analyse(solver: PrintedSolver, positions: np.ndarray) -> tuple[ArrayPatterns, np.ndarray]:
    patterns = solver.embedded_patterns(positions)
    return patterns, patterns.far_field(*HEMISPHERE)


def error_db(fields: np.ndarray, truth: np.ndarray) -> float:
    """The worst error in any embedded pattern, against that pattern's peak."""
    errors, peaks = (np.linalg.norm(part, axis=2).max(axis=0) for part in (fields - truth, truth))
    return 20 * np.log10((errors / peaks).max())


def sidelobe_db(patterns: ArrayPatterns, weights: np.ndarray) -> float:
    """By brute force on a polar grid, from the mask's edge to the horizon."""
    theta, phi = np.meshgrid(np.linspace(np.degrees(np.arcsin(0.2)), 90, 160), np.arange(0, 360, 0.75))
    levels = np.linalg.norm(patterns.array_field(weights, np.r_[0, theta.ravel()], np.r_[0, phi.ravel()]), axis=1)
    return 20 * np.log10(levels[1:].max() / levels[0])


def line_example() -> list[str]:
    """Rows for bowties-21, whose levels are found again by the reference method."""
    seconds, result = timed(conicarray.synthesize, conicarray.load_spec("bowties-21"))
    patterns = solver_for("reference").embedded_patterns(result.positions)
    theta = np.r_[0, np.linspace(np.degrees(np.arcsin(0.115)), 90, 4000)]
    cuts = [np.linalg.norm(patterns.array_field(result.weights, theta, phi), axis=1) for phi in (180, 0)]
    left, right = (20 * np.log10(cut[1:].max() / cut[0]) for cut in cuts)
    return [
        f"| prepare and optimise (s) | {seconds:.3g} | |",
        f"| sidelobes on the low side (dB) | {result.peak_sidelobe_db:.2f} | -30 |",
        f"| the same design in `reference`, both sides (dB) | {left:.2f}, {right:.2f} | -30, -20 |",
    ]


def peak_memory_gb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def compile_kernels() -> None:
    analyse(solver_for("reference"), np.array(PAIR))
    spec = conicarray.load_spec("planar-41")
    conicarray.synthesize(replace(spec, synthesis=replace(spec.synthesis, search_s=None, search_rounds=(1, 2, 0, 3))))


def main() -> None:
    compile_kernels()
    solvers = {method: solver_for(method) for method in REPEATS}
    prepare_s = {"polar": timed(solvers["polar"].embedded_patterns, PAIR)[0]}
    optimise_s, result = timed(conicarray.synthesize, conicarray.load_spec("bowties-41"))
    memory_gb = peak_memory_gb()
    layout_s, patterns, fields = {}, {}, {}
    for method, solver in solvers.items():
        prepare_s.setdefault(method, timed(solver.embedded_patterns, PAIR)[0])
        runs = [timed(analyse, solver, result.positions) for _ in range(REPEATS[method])]
        layout_s[method] = statistics.median(seconds for seconds, _ in runs)
        patterns[method], fields[method] = runs[0][1]

    print("| 41 bowties | conicarray | paper | times faster |\n|---|---|---|---|")
    for step, seconds in zip(PAPER_S, (prepare_s["polar"], layout_s["polar"], optimise_s), strict=True):
        print(f"| {step} (s) | {seconds:.3g} | {PAPER_S[step]} | {PAPER_S[step] / seconds:.0f} |")
    print(f"| peak memory (GB) | {memory_gb:.2f} | | |")
    print(f"| sidelobes (dB) | {result.peak_sidelobe_db:.2f} | below -20 | |")
    print(f"| the same design in `reference` (dB) | {sidelobe_db(patterns['reference'], result.weights):.2f} | | |\n")
    print(
        "| method | unknowns per element | prepare (s) | layout (s) | times faster than `reference` "
        "| error against `reference` (dB) | against `macro` (dB) |\n|---|---|---|---|---|---|---|"
    )
    for method in solvers:
        errors = [
            "" if method in (truth, "reference") else f"{error_db(fields[method], fields[truth]):.1f}"
            for truth in ("reference", "macro")
        ]
        print(
            f"| `{method}` | {patterns[method].currents[0].shape[1]} | {prepare_s[method]:.1f} "
            f"| {layout_s[method]:.3g} | {layout_s['reference'] / layout_s[method]:.0f} | {' | '.join(errors)} |"
        )
    print("\n| 21 bowties | conicarray | paper |\n|---|---|---|", *line_example(), sep="\n")


if __name__ == "__main__":
    with threadpool_limits(1), tempfile.TemporaryDirectory() as empty:
        os.environ["CONICARRAY_CACHE"] = empty
        main()
