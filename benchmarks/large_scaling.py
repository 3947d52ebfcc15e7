"""Growth from 1,000 to 10,000 free elements in a filled disc, against a direct sum, on one thread. Takes a minute."""

import math
import time

import measuring
import numpy as np

from conicarray.api.job import as_spec, prepared
from conicarray.optimizers.smooth.fused import SLOT
from conicarray.optimizers.smooth.stages import Stage
from conicarray.strategies.multistart.moves import Moves
from conicarray.strategies.starts.first_design import first_design

COUNTS = (1000, 2000, 5000, 10_000)
STAGE = Stage(6, 5, 2e3, 40, stall=0.0)


def disc(count):
    """The shape of large-10000, at any size."""
    radius = 0.4 * math.sqrt(count)
    return {
        "array": {"count": count},
        "limits": {"min_spacing": 0.5, "max_radius": radius},
        "mask": [{"from_beam": [0.81 / radius, math.inf]}],
        "synthesis": {"layout": "free", "weights": "uniform", "search_s": 1},
    }


def step_seconds(model, design, parametrization, response, steps):
    """Of one value and gradient in a descent, the penalties and the update included."""
    descent, began = model.descent(design, parametrization), time.perf_counter()
    weighting = model.weighting(STAGE, STAGE, len(design), len(descent.x))._replace(steps=steps)
    descent.run(response, weighting, np.zeros(1, bool))
    return (time.perf_counter() - began) / descent.report[SLOT.EVALUATIONS]


def seconds_for(count):
    problem = prepared(as_spec(disc(count))).problem
    moves, halt = Moves(problem, first_design(problem)), np.zeros(1, bool)
    design, model = moves.fresh(np.random.default_rng(0)), moves.aperture.smooth
    parts = model, design, moves.parametrization(design)
    responses = (model.masks.views(2, STAGE.density, halt), 1), (model.response(1, STAGE.density), STAGE.steps)
    steps = [min(step_seconds(*parts, *each) for _ in range(2)) for each in responses]
    finding, _ = measuring.median_seconds(lambda: problem.evaluate(design), 3)
    verifying, _ = measuring.median_seconds(lambda: problem.verify(problem.evaluate(design)), 3)
    return [*steps, finding, verifying - finding]


def main():
    runs = [measuring.in_own_process(seconds_for, count) for count in COUNTS]
    rows = [
        [f"{count:,}", *(f"{1e3 * part:,.0f} ms" for part in parts), f"{parts[0] / parts[1]:.0f}", f"{memory:,.0f} MB"]
        for count, (parts, memory) in zip(COUNTS, runs, strict=True)
    ]
    exponents = np.polyfit(np.log(COUNTS), np.log([parts for parts, _ in runs]), 1)[0]
    rows.append(["growth exponent", *(f"{each:.2f}" for each in exponents), "", ""])
    header = [
        "Elements",
        "Step by direct sum",
        "Step",
        "Peak finding",
        "Verification",
        "Step, times faster",
        "Peak memory",
    ]
    measuring.print_table(header, rows)


if __name__ == "__main__":
    main()
