"""All embedded patterns of 41 irregularly placed dipoles: the wire solver against nec2c, in CPU time on one thread.

nec2c gets one deck, so it fills and factorises once, and prints no currents. Both give the same directions.
"""

import resource
import shutil
import statistics
import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from conicarray.coupling.wire import WireSolver
from tests import nec

COUNT = 41
CUT = nec.Grid(theta=(-90, 1, 181))
HEMISPHERE = nec.Grid(theta=(0, 5, 18), phi=(0, 10, 36))


def time_wire(solver: WireSolver, positions: np.ndarray, grid: nec.Grid) -> tuple[float, np.ndarray]:
    """The median of several analyses, as in a synthesis: the kernel is compiled and the dipole tabulated."""
    angles, seconds = grid.angles(), []
    for _ in range(9):
        start = time.process_time()
        field = solver.embedded_patterns(positions).far_field(*angles)
        seconds.append(time.process_time() - start)
    return statistics.median(seconds), field


def time_nec(solver: WireSolver, positions: np.ndarray, grid: nec.Grid, segments: int) -> tuple[float, np.ndarray]:
    cards = nec.deck(solver, positions, np.eye(COUNT), grid, segments)
    start = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    output = nec.run(cards)
    seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - start
    return seconds, nec.refer_to_elements(nec.parse_fields(output), solver, positions, grid)


def main() -> None:
    if shutil.which("nec2c") is None:
        sys.exit("nec2c is not installed")
    rng = np.random.default_rng(0)
    line = np.outer(np.cumsum(rng.uniform(0.35, 0.7, COUNT)), [1, 0, 0])
    plane = np.array([(n % 7 * 0.55, n // 7 * 0.75, 0) for n in range(COUNT)])
    plane[:, :2] += rng.uniform(-0.1, 0.1, (COUNT, 2))
    cases = [("line, free space", line, None, CUT), ("plane, over ground", plane, 0.25, HEMISPHERE)]
    print("| layout | directions | nec2c segments | nec2c (s) | wire (ms) | times faster | worst difference (dB) |")
    print("|---|---|---|---|---|---|---|")
    for name, positions, height, grid in cases:
        solver = WireSolver(0.47, 0.002, ground_height=height)
        ours, field = time_wire(solver, positions, grid)
        for segments in (11, 21):
            theirs, reference = time_nec(solver, positions, grid, segments)
            print(
                f"| {name} | {len(field)} | {segments} | {theirs:.2f} | {ours * 1e3:.1f} | {theirs / ours:.0f} "
                f"| {nec.error_db(field, reference):.1f} |"
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
