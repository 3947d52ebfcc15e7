"""What compiling adds to the README's command, beside an earlier commit. Run it in a clone; it takes four minutes.

The compile time is the command's time with an empty cache, less its time straight afterwards.
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import measuring

ROOT = Path(__file__).parents[1]


def seconds(tree, folder, flags):
    command = [sys.executable, "-m", "conicarray", "run", "rings-224", "--out", os.path.join(folder, "out"), *flags]
    environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": str(tree)}
    began = time.perf_counter()
    subprocess.run(command, cwd=tree, env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def first_and_second(tree, flags):
    with tempfile.TemporaryDirectory() as folder:
        return seconds(tree, folder, flags), seconds(tree, folder, flags)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="cdecbc0")
    parser.add_argument("--repeats", type=int, default=7)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.run(["git", "archive", args.commit], cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(earlier, filter="data")
        cases = {
            f"commit {args.commit}": (earlier, []),
            "now": (ROOT, []),
            "now, `--workers 1`": (ROOT, ["--workers=1"]),
        }
        # The cases take turns, so that a change in the machine's speed reaches them alike.
        turns = [[first_and_second(*case) for case in cases.values()] for _ in range(args.repeats)]
    rows = []
    for number, label in enumerate(cases):
        first, second = (statistics.median(turn[number][run] for turn in turns) for run in (0, 1))
        compiling = [[cold - warm for cold, warm in turn] for turn in turns]
        added = statistics.median(turn[number] for turn in compiling)
        ratio = statistics.median(turn[number] / turn[0] for turn in compiling)
        rows.append([label, f"{first:.1f} s", f"{second:.1f} s", f"{added:.1f} s", f"{ratio:.2f}"])
    measuring.print_table(["Version", "First run", "Second run", "Compiling", "Ratio"], rows)


if __name__ == "__main__":
    main()
