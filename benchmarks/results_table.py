"""Regenerate the table of docs/results.md by running every listed example. Takes about an hour on two cores."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

PAGE = Path(__file__).resolve().parents[1] / "docs" / "results.md"
PUBLISHED = {
    "rings-224": "−26.84 dB [1]",
    "rings-224-scan": "−24.10 dB [1]",
    "rings-190": "−31.60 dB [1]",
    "rings-134": "−29.94 dB [1]",
    "rings-148": "−31.22 dB [1]",
    "rings-142": "−28.94 dB [1]",
    "rings-190-search": "−31.60 dB [1]",
    "rings-134-search": "−29.94 dB [1]",
    "rings-148-search": "−31.22 dB [1]",
    "rings-142-search": "−28.94 dB [1]",
    "chebyshev-32": "−36.45 dB, the optimum",
    "flat-top-32": "−36.33 dB, the optimum",
    "asymmetric-21": "−30 dB [2]",
    "dipoles-21": "none",
    "bowties-21": "−30 dB [2]",
    "bowties-41": "−20 dB [2]",
    "planar-41": "−17.3 dB [4]",
    "free-64-scan": "none",
    "free-100": "−28.97 dB [4]",
    "free-200": "−33.21 dB [4]",
    "free-300": "−33.75 dB [4]",
    "free-1000": "−37.03 dB [4]",
    "exact-16": "5, the optimum",
    "exact-21": "6, the optimum",
    "exact-25": "7, the optimum",
    "thin-25": "7, the optimum",
    "asymmetric-fewest": "21 [2]",
    "satcom-rings-small": "over 293 [3]",
    "satcom-rings-medium": "over 293 [3]",
    "satcom-rings-large": "293 [3]",
    "satcom-rings-mixed": "260 [3]",
    "satcom-free-mixed": "260 [3]",
    "satcom-free-strict": "260 [3]",
}


def row(name, runs):
    out = runs / name
    if not (out / "result.json").exists():
        subprocess.run([sys.executable, "-m", "conicarray", "run", name, "--out", out], check=False)
    result = json.loads((out / "result.json").read_text())
    if result["spec"]["synthesis"]["minimize"] == "elements":
        ours = f"{result['element_count']} elements" + ", proven" * (result["status"] == "optimal")
    else:
        ours = f"{result['peak_sidelobe_db']:.2f} dB".replace("-", "−")
    ours += "" if result["status"] in ("optimal", "converged") else f" ({result['status']})"
    seconds = result["timings"]["total_s"]
    return f"| `conicarray run {name} --out out` | {ours} | {PUBLISHED[name]} | {seconds:.{int(seconds < 10)}f} s |\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, help="keep the results in this folder, and reuse those it holds")
    with tempfile.TemporaryDirectory() as scratch:
        runs = parser.parse_args().runs or Path(scratch)
        table = "| Command | Ours | Published | Time |\n|---|---|---|---|\n" + "".join(row(n, runs) for n in PUBLISHED)
    page = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(re.sub(r"\| Command \|.*\n(\|.*\n)*", lambda _: table, page, count=1), encoding="utf-8")


if __name__ == "__main__":
    main()
