"""Synthesise the array that a spec asks for."""

import argparse
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from conicarray.cli.display import interruption, progress_display
from conicarray.cli.folders import refuse_overwriting, save_or_spare
from conicarray.cli.summary import summary
from conicarray.support.atomic import check_writable
from conicarray.support.cores import usable_cores
from conicarray.support.errors import InputError, naming

if TYPE_CHECKING:
    from conicarray.optimizers.run import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", help="a TOML or JSON file, a bundled example's name, or a result.json")
    parser.add_argument("--out", metavar="DIR", required=True, help="for elements.csv, result.json and design.png")
    starts = parser.add_mutually_exclusive_group()
    starts.add_argument(
        "--continue",
        dest="continuing",
        action="store_true",
        help="go on from the design of an earlier run; SPEC is its result.json or its folder",
    )
    starts.add_argument("--start", metavar="PATH", help="begin from a run's folder, its result.json, or a layout file")
    parser.add_argument(
        "--solver", metavar="NAME", help="instead of the spec's: clarabel, dense, osqp, qoco, scip or scs"
    )
    parser.add_argument("--seed", type=int, help="instead of the spec's; going on from a run takes a new one")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="instead of the spec's time_limit_s")
    parser.add_argument("--workers", type=int, metavar="N", help="threads for a search (default: one for each core)")
    parser.add_argument("--record", metavar="DIR", help="also write every conic problem that is solved, as .npz")
    parser.add_argument("--no-picture", action="store_true", help="skip design.png")
    parser.add_argument("--quiet", action="store_true", help="print neither progress nor the summary")


def run(args: argparse.Namespace) -> int:
    from conicarray.io.specs import load_spec
    from conicarray.warmup.processes import compiling_ahead

    source = _saved_run(args.spec) if args.continuing else args.spec
    spec, start_path = load_spec(source), source if args.continuing else args.start
    check_writable(args.out)
    refuse_overwriting(spec.array.file if spec.array else None, args.out)
    workers, stages = usable_cores() if args.workers is None else args.workers, set[str]()
    ahead = compiling_ahead(min(workers, usable_cores()), dense=bool(spec.synthesis.search_s))
    with interruption(nothing_to_keep=lambda: not stages) as interrupted, ahead as helped:
        from conicarray.api.outputs import save_result
        from conicarray.api.recording import Recorder
        from conicarray.api.saved_start import read_start, unused_seed
        from conicarray.api.synthesize import synthesize

        if helped and not args.no_picture:
            import_module("conicarray.plot.design")  # Later, the other cores would be idle during this import.
        start, notes = (None, ()) if start_path is None else read_start(start_path, spec)
        seed = unused_seed(spec, start) if args.seed is None else args.seed
        overrides = {"solver": args.solver, "seed": seed, "time_limit_s": args.time_limit}
        synthesis = replace(spec.synthesis, **{key: value for key, value in overrides.items() if value is not None})
        recorder = None if args.record is None else Recorder(args.record)
        with progress_display(args.quiet) as display, naming(args.spec):

            def note(progress: "Progress") -> None:
                stages.add(progress.stage)
                if display is not None:
                    display(progress)

            result = synthesize(
                replace(spec, synthesis=synthesis),
                start=start,
                workers=workers,
                callback=note,
                on_problem=recorder,
                should_stop=interrupted,
            )
        result.notes.extend(notes)
        if args.continuing and args.time_limit is None and result.status == "time_limit":
            result.notes.append(
                f"The saved run's time limit of {synthesis.time_limit_s:g} s applied again; see --time-limit."
            )
        save_or_spare(args.out, lambda folder: save_result(result, folder, picture=not args.no_picture))
    if not args.quiet:
        print(f"{summary(result)}\nWritten to {args.out}")
    if not result.ok:
        print(f"conicarray: {args.spec}: {result.status}: {result.message}", file=sys.stderr)
    return 0 if result.ok else 1


def _saved_run(path: str) -> str:
    """Its result.json."""
    from conicarray.io.specs import read_data, spec_path

    file = Path(path, "result.json") if Path(path).is_dir() else spec_path(path)
    if "status" not in read_data(file):
        raise InputError(f"--continue: {path} is a spec, not a result; --start PATH begins a spec from a saved design")
    return str(file)
