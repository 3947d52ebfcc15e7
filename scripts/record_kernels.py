"""Rewrite conicarray/warmup/kernels.jsonl, the list of what `conicarray warmup` compiles.

Run it after adding a kernel or changing one's arguments. It runs every example briefly, then the tests, and notes the
types with which the package calls each kernel. That takes about ten minutes; with arguments it only adds what those
tests call, and drops the older lines of the same kernels whose number of arguments has changed.
"""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from numba.core.dispatcher import Dispatcher

import conicarray
from conicarray.warmup.catalogue import CATALOGUE, COMMON, DENSE, OTHER, KernelCall, kernel_calls
from conicarray.warmup.signatures import type_data

ROOT, LOG = Path(__file__).parents[1], "CONICARRAY_KERNEL_LOG"


def record_calls(log: str) -> None:
    """Numba calls this method whenever Python calls a kernel with new types."""
    compile_for_args = Dispatcher._compile_for_args

    def recording(dispatcher, *arguments):
        package, _, module = dispatcher.py_func.__module__.partition(".")
        caller = sys._getframe(1).f_code.co_filename
        if package == "conicarray" and caller.startswith(str(Path(conicarray.__file__).parent)):
            kinds = [type_data(dispatcher.typeof_pyval(argument)) for argument in arguments]
            with open(log, "a", encoding="utf-8") as file:
                print(json.dumps([module, dispatcher.__name__, kinds]), file=file)
        return compile_for_args(dispatcher, *arguments)

    Dispatcher._compile_for_args = recording


def pytest_configure() -> None:
    record_calls(os.environ[LOG])


def run_example(name: str, folder: str) -> None:
    spec = conicarray.load_spec(name)
    brief = replace(spec.synthesis, time_limit_s=2.0, search_s=spec.synthesis.search_s and 1.5)
    conicarray.save_result(conicarray.synthesize(replace(spec, synthesis=brief)), folder)


def main(tests: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        log, common = Path(folder, "log"), []
        log.touch()
        if not tests:
            record_calls(str(log))
            conicarray.save_result(conicarray.synthesize("rings-224"), folder)
            common = log.read_text().splitlines()
            for name in conicarray.example_names():
                run_example(name, folder)
        command = [sys.executable, "-m", "pytest", "-q", "-n", "auto", "-p", "scripts.record_kernels", *tests]
        subprocess.run(command, cwd=ROOT, env=os.environ | {LOG: str(log)}, check=False)
        lines = [*common, *sorted(set(log.read_text().splitlines()) - set(common))]
    calls = [
        KernelCall(COMMON if line in common else DENSE if "backends.dense" in line else OTHER, *json.loads(line))
        for line in lines
    ]
    if tests:
        widths = {call[1:3]: len(call.arguments) for call in calls}
        kept = [call for call in kernel_calls() if widths.get(call[1:3], len(call.arguments)) == len(call.arguments)]
        calls = kept + [call for call in calls if call[1:] not in [each[1:] for each in kept]]
    CATALOGUE.write_text("".join(f"{json.dumps(call)}\n" for call in calls), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
