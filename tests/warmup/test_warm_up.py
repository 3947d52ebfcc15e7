import ast
import inspect
import os
import signal
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path

import numba
import numpy as np
import pytest

import conicarray
from conicarray.cli.main import main
from conicarray.support import compiling
from conicarray.support.kernel_folders import has_entry
from conicarray.warmup import processes
from conicarray.warmup.catalogue import COMMON, kernel_calls
from conicarray.warmup.signatures import type_data, type_from

PACKAGE = Path(conicarray.__file__).parent
STALE = "run scripts/record_kernels.py"


def test_types_survive_as_data():
    frozen = np.zeros((2, 3), np.float32)
    frozen.flags.writeable = False
    for value in [1, 2.0, True, None, 1j, frozen, frozen.T, np.zeros(4, bool)[::2], (1, 2), (1.0, np.zeros(1, "u8"))]:
        assert type_from(type_data(numba.typeof(value))) == numba.typeof(value)
    assert all([type_data(type_from(each)) for each in call.arguments] == call.arguments for call in kernel_calls())


def test_the_catalogue_reaches_every_kernel():
    uses = {}
    for path in PACKAGE.rglob("*.py"):
        if "@kernel" in (source := path.read_text(encoding="utf-8")):
            for node in ast.parse(source).body:
                if "kernel" in [getattr(mark, "id", "") for mark in getattr(node, "decorator_list", ())]:
                    names = {getattr(inner, "id", getattr(inner, "attr", "")) for inner in ast.walk(node)}
                    uses.setdefault(node.name, set()).update(names)
    reached = {call.name for call in kernel_calls()}
    while more := set().union(*(uses[name] for name in reached)) & uses.keys() - reached:
        reached |= more
    assert len(uses) > 100 and uses.keys() - reached == set(), STALE
    for call in kernel_calls():
        function = getattr(import_module(f"conicarray.{call.module}"), call.name).py_func
        assert len(inspect.signature(function).parameters) == len(call.arguments), STALE


def test_nothing_is_compiled_after_a_warm_up(capsys):
    """conftest.py has warmed the cache."""
    assert main(["warmup", "--workers", "1"]) == 0
    assert "Every kernel is ready: 0 compiled" in capsys.readouterr().out
    script = """
import logging, conicarray
logging.getLogger("conicarray").setLevel(logging.INFO)
logging.basicConfig()
for name in ["rings-224", "grid-16x16", "thin-25", "shape-circle-16"]:
    conicarray.synthesize(name)
search = {"layout": "free", "weights": "uniform", "search_rounds": 1}
conicarray.synthesize({"array": {"count": 8}, "limits": {"min_spacing": 0.5}, "synthesis": search})
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stderr == ""


@pytest.fixture
def one_kernel(tmp_path, monkeypatch):
    """An empty cache, and a catalogue of which only the first line is asked for."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(processes, "kernel_calls", lambda: kernel_calls()[:1])
    return tmp_path / "cache"


def test_a_warm_up_fills_an_empty_cache(one_kernel):
    seen = []
    assert conicarray.warm_up(1, progress=lambda *counts: seen.append(counts)) == 1 and seen == [(1, 1)]
    assert len(list(one_kernel.rglob(f"*.{kernel_calls()[0].name}-*.nbc"))) == 1


def test_a_cache_that_cannot_be_written_is_an_error(one_kernel, capsys):
    one_kernel.write_text("a file")
    assert main(["warmup", "--workers", "1"]) == 2
    assert "cannot be written: set NUMBA_CACHE_DIR" in capsys.readouterr().err
    assert main(["warmup", "--workers", "0"]) == 2


def test_a_process_that_dies_is_reported(monkeypatch, capsys):
    monkeypatch.setattr(processes, "worker_environment", lambda: os.environ | {"PYTHONHASHSEED": "wrong"})
    assert main(["warmup", "--workers", "1"]) == 1
    assert "PYTHONHASHSEED" in capsys.readouterr().err


def test_helpers_start_only_when_compiling_begins(monkeypatch):
    started = []

    class Compilers:
        under_way = frozenset()

        def __init__(self, tasks, count):
            started.append((tasks, count))

        def close(self):
            started.append("closed")

    monkeypatch.setattr(processes, "_Compilers", Compilers)
    monkeypatch.setattr(compiling, "_announced", False)
    with processes.compiling_ahead(2, dense=False):
        assert not started
        compiling.announce()
    common = [[line] for line, call in enumerate(kernel_calls()) if call.group == COMMON]
    assert started == [(common[::-1], 1), "closed"] and not compiling.first_compilation


def test_a_kernel_that_a_helper_has_begun_is_waited_for(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    last = [call for call in kernel_calls() if call.group == COMMON][-1]
    with processes.compiling_ahead(2, dense=False) as begun:
        time.sleep(0.1)  # For the thread that hands out the first task.
        assert begun and not has_entry(last.source, last.name)
        compiling.before_loading[0](last.name)
        assert has_entry(last.source, last.name)
    assert not compiling.before_loading


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_a_first_run_says_that_it_compiles_and_stops_at_ctrl_c(tmp_path):
    command = [sys.executable, "-m", "conicarray", "run", "rings-224", "--out", str(tmp_path / "out")]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as run:
        assert run.stderr.readline().strip() == compiling.NOTICE
        run.send_signal(signal.SIGINT)
        said = run.stderr.read()
    assert run.returncode == 1 and "interrupted while compiling" in said and "Traceback" not in said
    assert len(list(tmp_path.rglob("*.nbc"))) < 10
