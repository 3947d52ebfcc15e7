"""The fewest elements for the bundled examples whose layouts may move.

python benchmarks/fewest_moving.py           the line and the four ring cases; about a minute and a half
python benchmarks/fewest_moving.py --free    the two free satellite cases; ten minutes, or twice --seconds
"""

import argparse
from dataclasses import replace

import conicarray

COUNTED = ("asymmetric-fewest", *(f"satcom-rings-{horns}" for horns in ("small", "medium", "large", "mixed")))
SEARCHED = ("satcom-free-mixed", "satcom-free-strict")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--free", action="store_true")
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    print("| example | elements | by type | rings | scan loss, dB | worst own-peak sidelobe, dB | seconds |")
    print("|---|---|---|---|---|---|---|")
    for name in SEARCHED if args.free else COUNTED:
        spec = conicarray.load_spec(name)
        if args.free:
            spec = replace(spec, synthesis=replace(spec.synthesis, search_s=args.seconds))
        result = conicarray.synthesize(spec, workers=args.workers)
        count = f"{result.element_count}" + f" ({result.status})" * (result.status != "converged")
        types = ", ".join(f"{number} {kind}" for kind, number in result.counts.items() if number)
        rings = len(result.rings["counts"]) if result.rings else ""
        sidelobe = max(beam["own_peak_sidelobe_db"] for beam in result.beams)
        cells = f"`{name}`", count, types, rings, f"{result.scan_loss_db:.2f}", f"{sidelobe:.2f}"
        print("|", " | ".join(map(str, cells)), f"| {result.timings['total_s']:.0f} |", flush=True)


if __name__ == "__main__":
    main()
