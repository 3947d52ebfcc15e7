"""A process that compiles the catalogue's lines whose numbers it reads, and answers each with its state in JSON."""

import json
import signal
import sys
from importlib import import_module

from conicarray.support import compiling
from conicarray.warmup.catalogue import KernelCall, kernel_calls
from conicarray.warmup.signatures import type_from


def compile_call(call: KernelCall) -> dict[str, object]:
    """Whether it had to be compiled, and the file that now holds it, if one does."""
    dispatcher = getattr(import_module(f"conicarray.{call.module}"), call.name)
    signature = tuple(type_from(argument) for argument in call.arguments)
    compiled = dispatcher._cache.entry(signature, dispatcher.targetctx) is None
    if compiled:
        dispatcher.compile(signature)
    entry = dispatcher._cache.entry(signature, dispatcher.targetctx)
    return {"compiled": compiled, "file": entry and str(entry[0])}


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    compiling.keeps_garbage = True
    calls = kernel_calls()
    for line in sys.stdin:
        print(json.dumps(compile_call(calls[int(line)])), flush=True)


if __name__ == "__main__":
    main()
