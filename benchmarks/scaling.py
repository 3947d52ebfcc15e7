"""Time and memory of one step for free layouts of 100 to 1,000 elements, on one thread. Takes about two minutes."""

import measuring
import numpy as np
from dense_vs_clarabel import free_layout

import conicarray

COUNTS = (100, 200, 400, 700, 1000)
STEPS = 6
PARTS = ("patterns_s", "assembly_s", "solve_s")


def per_step(count):
    conicarray.synthesize(free_layout(12), "dense")  # Loads the kernels.
    cones = []
    result = conicarray.synthesize(
        free_layout(count),
        "dense",
        on_problem=lambda problem: cones.append(len(problem.second_order)),
        callback=lambda _: len(cones) >= STEPS,
    )
    return np.mean(cones), [result.timings[part] / len(cones) for part in PARTS]


def exponent(values):
    return f"{np.polyfit(np.log(COUNTS), np.log(values), 1)[0]:.1f}"


def main():
    _, idle = measuring.in_own_process(per_step, 12)
    runs = [measuring.in_own_process(per_step, count) for count in COUNTS]
    cones = [cones for (cones, _), _ in runs]
    seconds = np.array([[*parts, sum(parts)] for (_, parts), _ in runs])
    memory = np.array([megabytes for _, megabytes in runs])
    rows = [
        [f"{count:,}", f"{cones[k]:,.0f}", *(f"{1e3 * part:,.0f} ms" for part in seconds[k]), f"{memory[k]:,.0f} MB"]
        for k, count in enumerate(COUNTS)
    ]
    growth = f"{exponent(np.maximum(memory - idle, 1))}, above {idle:.0f} MB"
    rows.append(["growth exponent", exponent(cones), *map(exponent, seconds.T), growth])
    measuring.print_table(["Elements", "Cones", "Peak finding", "Assembly", "Solve", "Step", "Peak memory"], rows)


if __name__ == "__main__":
    main()
