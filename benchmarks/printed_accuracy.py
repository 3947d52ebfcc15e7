"""The printed solver's own errors: the default method against the reference, and the default mesh against a finer one.

Each figure is the worst error in any embedded pattern, against that pattern's peak. It takes about 40 s.
"""

import os
import sys
import tempfile
from pathlib import Path

from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from conicarray.coupling.printed import Layer, Outline, PrintedSolver
from tests.coupling.printed.cases import BOWTIE, LAYERS, OHMS, pattern_error_db

ELEMENTS = {
    "the examples' bowtie": (BOWTIE, LAYERS, OHMS),
    "strip 0.4 × 0.02 on 0.15 of εr 2.2": (Outline.strip(0.4, 0.02), [Layer(0.15, 2.2)], 50),
    "strip 0.25 × 0.1 on 0.02 of εr 4.4": (Outline.strip(0.25, 0.1), [Layer(0.02, 4.4, 0.02)], 50),
    "bowtie 0.2 × 0.2 on 0.1 of εr 10.2": (Outline.bowtie(0.2, 0.2, 0.03), [Layer(0.1, 10.2)], 50),
}
CLEARANCES = (0.15, 0.01)


def clusters(outline: Outline, clearance: float) -> list[list[tuple[float, float]]]:
    """Nine elements packed as tightly as the clearance allows: in line, with rows shifted, and with columns shifted."""
    width, height = outline.footprint
    cells = [(i, j) for i in range(3) for j in range(3)]
    return [
        [(i * (width + clearance) + j * across, j * (height + clearance) + i * up) for i, j in cells]
        for across, up in ((0, 0), (0.4 * width, 0), (0, 0.3 * height))
    ]


def main() -> None:
    print(
        "| element | gap | triangle functions | macro functions | error (dB) | mesh error (dB) |\n" + "|---" * 6 + "|"
    )
    for name, element in ELEMENTS.items():
        fast, reference, finer = (PrintedSolver(*element, *rest) for rest in ((), ("reference",), ("reference", 2)))
        for clearance in CLEARANCES:
            layouts = clusters(fast.outline, clearance)
            pairs = [(fast.embedded_patterns(at), reference.embedded_patterns(at)) for at in layouts]
            macro, triangle = (patterns.currents[0].shape[1] for patterns in pairs[0])
            error = max(pattern_error_db(*pair) for pair in pairs)
            corner = [layouts[1][index] for index in (0, 1, 3)]
            mesh_error = pattern_error_db(reference.embedded_patterns(corner), finer.embedded_patterns(corner))
            print(f"| {name} | {clearance} | {triangle} | {macro} | {error:.1f} | {mesh_error:.1f} |")


if __name__ == "__main__":
    with threadpool_limits(1), tempfile.TemporaryDirectory() as empty:
        os.environ["CONICARRAY_CACHE"] = empty
        main()
