"""The `conicarray` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import atexit
import errno
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from conicarray.cli.display import notices
from conicarray.support import compiling
from conicarray.support.errors import InputError
from conicarray.support.version import VERSION

_COMMANDS = (
    "run",
    "examples",
    "schema",
    "analyze",
    "codebook",
    "report",
    "validate",
    "export",
    "solve",
    "bench",
    "batch",
    "warmup",
)
_EPILOG = "Exit codes: 0 the design meets the spec; 1 it does not, or the run stopped early; 2 bad input."


def main(arguments: Sequence[str] | None = None) -> int:
    # Our matrices are mostly too small for threads to help, and searches and batches bring their own.
    if "numpy" not in sys.modules and "OMP_NUM_THREADS" not in os.environ:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    compiling.keeps_garbage = arguments is None
    atexit.register(gc.freeze)  # Python's last collections, among Numba's many objects, take half a second.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    args = _parser().parse_args(arguments)
    try:
        with notices(getattr(args, "quiet", False)):
            code: int = args.handler(args)
        sys.stdout.flush()
    except InputError as error:
        print(f"conicarray: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("conicarray: out of memory: use fewer elements, a symmetry or a narrower mask", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("conicarray: interrupted", file=sys.stderr)
        return 1
    except compiling.CompilationAbandoned:
        print("conicarray: interrupted while compiling; the next run carries on from there", file=sys.stderr)
        return 1
    except OSError as error:
        if not _is_broken_pipe(error):
            raise
        # Otherwise Python complains again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return code


def _is_broken_pipe(error: OSError) -> bool:
    """Windows calls a write to a closed pipe an invalid argument."""
    if sys.platform == "win32" and error.errno == errno.EINVAL:
        return error.filename is None and not sys.stdout.isatty()
    return isinstance(error, BrokenPipeError)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="conicarray", description="Antenna-array synthesis by conic optimisation.", epilog=_EPILOG
    )
    parser.add_argument("--version", action="version", version=f"conicarray {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        module = import_module(f"conicarray.cli.{name}")
        # Abbreviated flags would break as soon as a later release added a similar one.
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(handler=module.run)
    return parser
