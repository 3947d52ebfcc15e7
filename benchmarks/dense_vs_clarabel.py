"""The dense backend against Clarabel on the same steps of real descents, one thread each. Takes about two minutes."""

import time

import measuring

import conicarray

TOLERANCE = 1e-8


def free_layout(count):
    return {
        "array": {"count": count},
        "limits": {"min_spacing": 0.5},
        "mask": [{"from_beam": [1.8 / count**0.5, 2]}],
        "synthesis": {"layout": "free", "weights": "uniform"},
    }


def steps_of(spec, count):
    """The first `count` problems of a descent."""
    problems = []
    conicarray.synthesize(spec, "dense", on_problem=problems.append, should_stop=lambda: len(problems) >= count)
    return problems[:count]


def timed(problem, solver, repeats):
    def solve():
        return conicarray.solve(problem, solver, tolerance=TOLERANCE)

    if repeats:
        return measuring.median_seconds(solve, repeats)
    started, solution = time.perf_counter(), solve()
    return time.perf_counter() - started, solution


def main():
    rows = []
    # The first steps of a descent have few cones, since the main lobe's skirt stands far above every sidelobe.
    for spec, steps, repeats in (
        ("rings-224", range(9), 9),
        (free_layout(32), range(4, 60, 10), 3),
        (free_layout(128), range(4, 60, 10), 0),
        (free_layout(256), range(4, 60, 10), 0),
        (free_layout(256), range(3, 12, 4), 0),
    ):
        problems = steps_of(spec, steps.stop)[steps.start :: steps.step]
        slow = [timed(problem, "clarabel", repeats) for problem in problems]
        fast = [timed(problem, "dense", repeats) for problem in problems]
        apart = max(abs(a.objective / b.objective - 1) for (_, a), (_, b) in zip(fast, slow, strict=True))
        theirs, ours = (sum(seconds for seconds, _ in runs) / len(problems) for runs in (slow, fast))
        cones = sum(len(problem.second_order) for problem in problems) // len(problems)
        times = [f"{1e3 * seconds:,.1f} ms" for seconds in (theirs, ours)]
        taken = f"{len(problems)} of the first {steps.stop}"
        rows.append([len(problems[0].q) - 1, taken, cones, *times, f"{theirs / ours:.1f}", f"{apart:.0e}"])
    measuring.print_table(
        ["Variables", "Steps", "Cones", "Clarabel", "dense", "Times faster", "Optima differ by"], rows
    )


if __name__ == "__main__":
    main()
