"""What a host program relies on: silence, no global state, threads, and inputs left as they were."""

import os
import pickle
import random
import signal
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_info

from conicarray import Loop, Objective, formulate, solve, synthesize
from conicarray.conic import add_inequalities, available_solvers
from tests.api.embedded_specs import CUT, NOTCH, driven, line, rings


def capped(problem, design):
    design.weights[:], design.positions[:] = 0, 0  # It is the caller's own copy.
    return add_inequalities(problem, "top", {"weight_re": np.eye(len(design))}, 1.2)


def jobs():
    shared, whole = Objective(rings()), formulate(line(count=6))
    moved = [shared.x0 + np.random.default_rng(seed).normal(0, 0.05, 6) for seed in range(3)]
    return [
        lambda: synthesize(rings()).positions,
        lambda: synthesize(line([CUT, NOTCH]), "dense").weights,
        lambda: driven(Loop(line(), constraint=capped)).weights,
        lambda: formulate(line([CUT, NOTCH])).problem.A.data,
        *(lambda x=x: np.append(shared.gradient(x), shared.descend(x, max_steps=5)) for x in moved),
        *(lambda name=name: whole.design(solve(whole.problem, name)).weights for name in available_solvers()),
    ]


def process_state():
    return pickle.dumps(
        (
            np.random.get_state(),
            random.getstate(),
            np.geterr(),
            np.get_printoptions(),
            dict(os.environ),
            os.getcwd(),
            repr(warnings.filters),
            repr(signal.getsignal(signal.SIGINT)),
            sorted((pool["filepath"], pool["num_threads"]) for pool in threadpool_info()),
        )
    )


def test_threads_give_the_serial_results_and_leave_no_trace(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    work = jobs()
    serial = [job() for job in work]
    # Taken after the first round, since importing a dependency may add a warning filter or a BLAS.
    before = process_state()
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(lambda job: job(), work[::-1]))
    assert all(np.array_equal(one, other) for one, other in zip(serial[::-1], threaded, strict=True))
    assert process_state() == before
    assert tuple(capfd.readouterr()) == ("", "") and not list(tmp_path.iterdir())


def test_inputs_are_never_modified_and_outputs_are_the_callers_own():
    given = line([CUT, NOTCH], {"min_spacing": 0.4}, count=8, layout="free", weights="real")
    objective = Objective(given)
    x, start = objective.x0, objective.design(objective.x0)
    before, level = pickle.dumps((given, x, start)), objective(x)
    objective.gradient(x), objective.descend(x, max_steps=3), formulate(given, start=start)
    loop = Loop(given, start=start, constraint=capped)
    for _ in range(3):
        asked = loop.ask()
        solution = solve(asked.problem)
        told = pickle.dumps((asked.problem, solution))
        asked.design(solution).weights[:] = 0
        asked.result(solution), asked.prices(solution), loop.tell(solution)
        assert pickle.dumps((asked.problem, solution)) == told
        loop.design.positions[:] = 0
    assert pickle.dumps((given, x, start)) == before and loop.result().min_spacing >= 0.4 - 1e-9
    objective.design(x).positions[:], objective.x0[:] = 0, 0
    assert abs(objective(x + 1e-12) - level) < 1e-6
