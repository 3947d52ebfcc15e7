"""Compile every kernel now, so that no later run has to: for clusters and container images."""

import argparse
import sys
import time

_LOG_INTERVAL_S = 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="processes (default: one for each core, up to 8)")
    parser.add_argument("--quiet", action="store_true", help="print nothing")


def run(args: argparse.Namespace) -> int:
    from conicarray.warmup.processes import warm_up

    began = logged = time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal logged
        if time.monotonic() - logged >= _LOG_INTERVAL_S:
            logged = time.monotonic()
            print(f"{logged - began:6.1f} s  {done} of {total} kernels", file=sys.stderr, flush=True)

    if not args.quiet:
        print("Compiling the kernels that are not in the cache, the longest first.", file=sys.stderr, flush=True)
    try:
        compiled = warm_up(args.workers, progress=None if args.quiet else show)
    except ChildProcessError as error:
        print(f"conicarray: {error}", file=sys.stderr)
        return 1
    if not args.quiet:
        print(f"Every kernel is ready: {compiled} compiled in {time.monotonic() - began:.0f} s.")
    return 0
