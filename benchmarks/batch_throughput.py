"""Ring jobs in a bare loop, and through `conicarray batch` with one worker and with two.

Each is a fresh process, timed from its start to its exit, so the batch pays for its workers' start-up, every saved
file, the summary and the plot. About four minutes on two idle cores.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EDGES = [0.40, 0.42, 0.44, 0.46, 0.48, 0.50, 0.52, 0.54, 0.56, 0.58]


def ring_spec(edge=0.5, seed=0):
    return {
        "array": {"rings": {"counts": [6, 12], "radii": [0.55, 1.1]}},
        "limits": {"min_spacing": 0.5, "max_radius": 1.1},
        "mask": [{"from_beam": [edge, "inf"]}],
        "synthesis": {"layout": "rings", "weights": "uniform", "seed": seed},
    }


def bare_loop(seeds):
    from conicarray import synthesize

    print(json.dumps([synthesize(ring_spec(edge, seed)).peak_sidelobe_db for edge in EDGES for seed in range(seeds)]))


def timed(*arguments):
    started = time.perf_counter()
    output = subprocess.run([sys.executable, *map(str, arguments)], check=True, stdout=subprocess.PIPE).stdout
    return time.perf_counter() - started, output


def batch(folder, seeds, workers):
    """The seconds taken, and each job's level."""
    folder.mkdir(exist_ok=True)
    sweep, out = folder / "rings.json", folder / f"{seeds}-{workers}"
    values = {"mask[0].from_beam[0]": EDGES, "synthesis.seed": {"from": 0, "to": seeds - 1}}
    sweep.write_text(json.dumps(ring_spec() | {"sweep": values}))
    seconds, _ = timed("-m", "conicarray", "batch", sweep, "--out", out, "--workers", workers, "--quiet")
    with open(out / "summary.csv", newline="") as file:
        return seconds, [float(row["peak_sidelobe_db"]) for row in csv.DictReader(file)]


def baseline_seconds():
    """For the design in the middle of the sweep."""
    import paper_baseline

    from conicarray.model.schema import spec_from_data

    # On these rings the procedure ends by swinging 0.002 dB to and fro, and those steps should not count against it.
    paper_baseline.TOLERANCE_DB = 0.01
    return paper_baseline.paper_procedure(spec_from_data(ring_spec())).seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2000, help="a multiple of 10")
    parser.add_argument("--baseline-s", type=float, help="cvxpy's seconds for one of these designs (default: measure)")
    parser.add_argument("--bare-loop", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.bare_loop:
        return bare_loop(args.bare_loop)
    seeds = max(args.jobs // len(EDGES), 1)
    jobs, baseline = seeds * len(EDGES), args.baseline_s or baseline_seconds()
    with tempfile.TemporaryDirectory() as name:
        batch(Path(name, "warm-up"), 1, 1)  # Fills the kernel cache.
        bare, output = timed(__file__, "--bare-loop", seeds)
        (one, levels_one), (two, levels_two) = (batch(Path(name), seeds, workers) for workers in (1, 2))
    print(f"| {jobs:,} ring jobs of 19 elements | seconds | designs per hour | against cvxpy |\n|---|---|---|---|")
    print(f"| the paper's procedure in cvxpy, one core | {baseline:.2f} a design | {3600 / baseline:,.0f} | 1 |")
    for label, seconds in (
        ("bare loop over `synthesize`", bare),
        ("batch, one worker", one),
        ("batch, two workers", two),
    ):
        print(f"| {label} | {seconds:.1f} | {3600 * jobs / seconds:,.0f} | {baseline * jobs / seconds:,.0f} |")
    same = json.loads(output) == levels_one == levels_two
    print(f"\nOne worker takes {one / bare - 1:+.1%} on the bare loop, and two give {one / two:.2f} times one.")
    print(f"The three runs' sidelobe levels are {'identical' if same else 'NOT identical'}.")


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # The bare loop gets the workers' setting.
    main()
