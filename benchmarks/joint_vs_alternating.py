"""Positions and weights in one step, against the bowtie paper's two. Means of three seeds; takes about two minutes."""

import measuring
import numpy as np

import conicarray

EXAMPLES = ("asymmetric-21", "dipoles-21", "wideband", "ring-taper", "planar-41")


def mean_run(name, step):
    specs = [measuring.with_synthesis(conicarray.load_spec(name), step=step, seed=s, search_s=None) for s in range(3)]
    results = [conicarray.synthesize(spec, "dense") for spec in specs]
    level, solves = np.mean([[r.peak_sidelobe_db, sum(r.solver_calls.values())] for r in results], axis=0)
    missed = sum(not result.ok for result in results)
    return f"{level:.2f}" + f" ({missed} miss a limit)" * bool(missed), f"{solves:.0f}"


def main():
    rows = [[name, *mean_run(name, "joint"), *mean_run(name, "alternating")] for name in EXAMPLES]
    measuring.print_table(["Example", "Joint (dB)", "Solves", "Alternating (dB)", "Solves"], rows)


if __name__ == "__main__":
    main()
