"""The whole command, with a warm Numba cache, against importing its libraries. Takes under a minute."""

import subprocess
import sys
import tempfile

import measuring


def seconds(*arguments):
    command = [sys.executable, *arguments]
    return measuring.median_seconds(lambda: subprocess.run(command, check=True, capture_output=True), 7)[0]


def main():
    imports = seconds("-c", "import numpy, scipy.sparse, numba, matplotlib.pyplot")
    with tempfile.TemporaryDirectory() as folder:
        times = {
            "importing numpy, scipy.sparse, numba and matplotlib.pyplot": imports,
            "`conicarray run rings-224`": seconds("-m", "conicarray", "run", "rings-224", "--out", folder),
            "`conicarray --help`": seconds("-m", "conicarray", "--help"),
        }
    rows = [[label, f"{taken:.2f} s", f"{taken / imports:.2f}"] for label, taken in times.items()]
    measuring.print_table(["Process", "Time", "Ratio"], rows)


if __name__ == "__main__":
    main()
