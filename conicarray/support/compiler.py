"""Numba's compiler, made quicker for our kernels, kept off the clock, and able to stop between its passes.

Each shortcut only saves time, and lasts only while one of our kernels is compiled.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import compiler, event

from conicarray.support import compiling

# For closures, `with`, `literally` and array expressions, which kernels do without.
_UNUSED_PASSES = {
    "with_lifting",
    "inline_closure_likes",
    "make_function_op_code_to_jit_function",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
    "nopython_rewrites",
}


class KernelCompiler(compiler.Compiler):
    _busy = False

    def define_pipelines(self) -> list[Any]:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [entry for entry in pipeline.passes if entry[0].name() not in _UNUSED_PASSES]
            pipeline.finalize()
        return pipelines

    def compile_extra(self, func: Any) -> Any:
        if KernelCompiler._busy:  # A kernel that another calls.
            return super().compile_extra(func)
        compiling.check_not_refused()
        with (
            compiling.clock_paused(),
            _without_garbage_collection(),
            _remembering_calls(self.state.typingctx),
            event.install_listener("numba:run_pass", _Checkpoint()),
        ):
            compiling.announce()
            try:
                KernelCompiler._busy = True
                return super().compile_extra(func)
            finally:
                KernelCompiler._busy = False


class _Checkpoint(event.Listener):
    def on_start(self, event: Any) -> None:
        compiling.check_not_refused()

    def on_end(self, event: Any) -> None:
        pass


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and collections among them take a sixth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if compiling.keeps_garbage:
            gc.freeze()
        if was_enabled:
            gc.enable()


@contextmanager
def _remembering_calls(typing_context: Any) -> Iterator[None]:
    """Numba tries dozens of templates for every operator and index, though the same few types keep recurring."""
    resolve, known = typing_context.resolve_function_type, {}

    def remembering(function: Any, args: Any, kws: Any) -> Any:
        if kws or isinstance(function, str):  # These have constants among their arguments.
            return resolve(function, args, kws)
        if (key := (function, *args)) not in known:
            known[key] = resolve(function, args, kws)
        return known[key]

    typing_context.resolve_function_type = remembering
    try:
        yield
    finally:
        del typing_context.resolve_function_type
