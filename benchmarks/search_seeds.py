"""The spread of a global search over three seeds: `python benchmarks/search_seeds.py free-100 30`.

Takes three times the seconds given, after compiling.
"""

import argparse
import os
from dataclasses import replace

import conicarray

SEEDS = (0, 1, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", help="a spec file, or the name of an example")
    parser.add_argument("seconds", type=float, help="search_s for each seed")
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1)
    args = parser.parse_args()
    spec = conicarray.load_spec(args.case)

    def searched(**keys: object) -> conicarray.Result:
        return conicarray.synthesize(replace(spec, synthesis=replace(spec.synthesis, **keys)), workers=args.workers)

    searched(search_rounds=(3, 0, 0, 2))  # Compiles the kernels.
    print("| seed | peak sidelobe (dB) | seconds | search_rounds | status |\n|---|---|---|---|---|")
    levels = []
    for seed in SEEDS:
        result = searched(seed=seed, search_s=args.seconds, search_rounds=None)
        if result.peak_sidelobe_db is None:
            parser.error("the case has no minimised region")
        levels.append(result.peak_sidelobe_db)
        seconds = result.timings["total_s"]
        print(f"| {seed} | {levels[-1]:.2f} | {seconds:.1f} | {result.search_rounds} | {result.status} |", flush=True)
    print(f"\n{args.case}, {args.seconds:g} s, workers = {args.workers}: spread {max(levels) - min(levels):.2f} dB.")


if __name__ == "__main__":
    main()
