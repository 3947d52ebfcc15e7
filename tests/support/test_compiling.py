"""Compilation is kept off the clock, can be ended, and leaves the process as it found it."""

import gc
import logging
import sys
import threading
import time

import numba
import numpy as np
import pytest
from numba.core import event
from numba.core.registry import cpu_target

import conicarray
from conicarray.conic import Answer, Status
from conicarray.strategies.driver import Driver
from conicarray.support import compiling
from conicarray.support.jit import kernel


@pytest.fixture
def total(tmp_path, monkeypatch):
    """A kernel that no cache holds."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    @kernel
    def summed(count):
        value = 0.0
        for k in range(count):
            value += k
        return value

    return summed


class AtEachPass(event.Listener):
    def __init__(self, action):
        self.action = action

    def on_start(self, _):
        self.action()

    def on_end(self, _):
        pass


def at_each_pass(action):
    return event.install_listener("numba:run_pass", AtEachPass(action))


@pytest.mark.parametrize("limit", ["time_limit_s", "search_s"])
@pytest.mark.parametrize("in_compiler", [True, False])
def test_an_hour_of_compiling_costs_a_run_no_time(total, monkeypatch, limit, in_compiler):
    real, skipped = time.perf_counter, [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: real() + skipped[0])
    monkeypatch.setattr(compiling, "_pauses", compiling._pauses)

    def an_hour_passes(_=None):
        skipped[0] = 3600.0

    def compile_once(_):
        with at_each_pass(an_hour_passes):
            total(3)

    synthesis = {"layout": "free", "weights": "uniform", limit: 600 if limit == "time_limit_s" else 0.5}
    spec = {"array": {"count": 6}, "limits": {"min_spacing": 0.5}, "mask": [{"from_beam": [0.6, 1]}]}
    result = conicarray.synthesize(
        spec | {"synthesis": synthesis}, callback=compile_once if in_compiler else an_hour_passes
    )
    assert (result.timings["compile_s"] > 3600, result.timings["total_s"] < 3600) == (in_compiler, in_compiler)
    assert (result.status == "time_limit") == (limit == "time_limit_s" and not in_compiler)


@pytest.mark.parametrize("passes", [0, 3, 14])
def test_an_abandoned_kernel_compiles_later(total, passes):
    seen = []
    with (
        at_each_pass(lambda: seen.append(1)),
        compiling.refused(lambda: len(seen) >= passes),
        pytest.raises(compiling.CompilationAbandoned),
    ):
        total(4)
    assert len(seen) == passes and not total.signatures
    assert gc.isenabled() and "resolve_function_type" not in vars(cpu_target.typing_context)
    before = compiling.working_time()
    assert total(4) == 6 and compiling.working_time() > before


def test_a_driver_does_not_wait_for_its_threads_to_compile(total):
    begun = threading.Event()
    with at_each_pass(lambda: (begun.set(), driver._leaving.wait(60))), Driver(1) as driver:
        future = driver.pool.submit(total, 4)
        assert begun.wait(60)
    assert isinstance(future.exception(), compiling.CompilationAbandoned)
    assert total(4) == 6


def test_a_solver_that_is_compiling_can_be_stopped(total):
    class Compiling:
        name = "compiling"

        def solve(self, problem, options):
            return Answer(Status.FAILED, message=str(total(4)))

    problem = conicarray.formulate("chebyshev-32").problem
    assert conicarray.solve(problem, Compiling(), should_stop=lambda: True).status is Status.INTERRUPTED
    assert conicarray.solve(problem, Compiling(), should_stop=lambda: False).message == "6.0"


@pytest.mark.parametrize(("notebook", "level"), [(True, logging.WARNING), (False, logging.INFO)])
def test_compiling_is_announced_once(total, monkeypatch, caplog, notebook, level):
    monkeypatch.setattr(compiling, "_announced", False)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: False)
    if notebook:
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    with caplog.at_level(logging.INFO, "conicarray"):
        assert total(3) == total(np.int32(3)) == 3
    assert [(record.levelno, record.message) for record in caplog.records] == [(level, compiling.NOTICE)]
