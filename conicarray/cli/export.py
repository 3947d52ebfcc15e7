"""Write the conic problem of a spec to a file."""

import argparse
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from conicarray.support.atomic import check_writable
from conicarray.support.errors import InputError, naming

if TYPE_CHECKING:
    from conicarray.conic import ConicProblem

_MPS_SIDES = 32


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", help="a TOML or JSON file, or the name of a bundled example")
    parser.add_argument("--out", metavar="FILE", required=True, help="a .cbf, .cbf.gz, .npz, .mat, .json or .mps file")
    parser.add_argument(
        "--step", type=int, metavar="K", help="this step (default: the whole problem if it is convex, or else step 1)"
    )
    parser.add_argument("--grid-step", type=float, metavar="UV", help="a uniform grid instead of generated samples")
    parser.add_argument(
        "--sides", type=int, metavar="N", help=f"replace cones by polygons (default: only for .mps, with {_MPS_SIDES})"
    )


def run(args: argparse.Namespace) -> int:
    from conicarray.api.formulate import formulate
    from conicarray.conic import polygonal, write_problem
    from conicarray.conic.formats import WRITABLE, extension
    from conicarray.io.specs import load_spec

    spec, kind = load_spec(args.spec), extension(args.out, WRITABLE, "write")
    check_writable(Path(args.out).parent)
    if Path(args.out).exists() and Path(args.spec).exists() and Path(args.out).samefile(args.spec):
        raise InputError(f"{args.out}: is the spec itself, which would be lost")
    with naming(args.spec):
        posed = formulate(spec, step=args.step, grid_step=args.grid_step)
    problem, lines = posed.problem, [f"It is {posed.description}."]
    sides = _MPS_SIDES if args.sides is None and kind == ".mps" else args.sides
    if sides is not None and len(problem.second_order):
        with naming("--sides"):
            lines.append(_polygon_note(problem, sides))
        problem = polygonal(problem, sides)
    write_problem(problem, args.out)
    size = f"{len(problem.q):,} columns, {len(problem.b):,} rows, {len(problem.second_order):,} cones"
    print(f"Wrote {args.out}: {size}.", *lines, sep="\n", file=sys.stderr)
    return 0


def _polygon_note(problem: "ConicProblem", sides: int) -> str:
    from conicarray.conic import polygonal_error

    worst, disc = 20 * math.log10(1 + polygonal_error(problem, sides)), -20 * math.log10(math.cos(math.pi / sides))
    larger = f", and by {worst:.2g} dB in the largest cone" if worst > 1.5 * disc else ""
    return (
        f"Polygons of {sides} sides stand for the cones, so its optimum is a lower bound: "
        f"a bound is loosened by at most {disc:.2g} dB on one complex value{larger}."
    )
