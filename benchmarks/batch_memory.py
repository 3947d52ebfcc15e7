"""The peak memory and the CPU time of a batch's own process, for 2,000 and for 20,000 small jobs.

About a minute and a half on two idle cores. Linux only.
"""

import argparse
import resource
import subprocess
import sys
import tempfile

SPEC = {
    "array": {"line": {"count": 4, "spacing": 0.5}},
    "mask": [{"from_beam": [0.6, "inf"], "v": [0, 0]}],
    "synthesis": {"weights": "uniform"},
}


def measure(jobs, workers):
    from conicarray import Sweep, run_batch

    sweep = Sweep(SPEC, {"array.line.spacing": {"from": 0.4, "to": 0.6, "count": jobs}})
    with tempfile.TemporaryDirectory() as out:
        for job in run_batch(sweep, out, workers=workers):
            assert job.ok, job.message
            last = resource.getrusage(resource.RUSAGE_SELF)
        end = resource.getrusage(resource.RUSAGE_SELF)
    cpu_ms = 1000 * (last.ru_utime + last.ru_stime) / jobs
    print(f"| {jobs:,} | {last.ru_maxrss / 1024:.1f} | {end.ru_maxrss / 1024:.1f} | {cpu_ms:.2f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, help="measure just this many, in this process")
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    if args.jobs:
        return measure(args.jobs, args.workers)
    print(
        "| jobs | peak MiB up to the last job | peak MiB with the plot | CPU ms a job |\n|---|---|---|---|", flush=True
    )
    for jobs in (2_000, 20_000):
        subprocess.run([sys.executable, __file__, "--jobs", str(jobs), "--workers", str(args.workers)], check=True)


if __name__ == "__main__":
    main()
