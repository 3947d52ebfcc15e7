"""Solve a conic problem from a .cbf, .cbf.gz or .npz file."""

import argparse
import json
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from conicarray.support.atomic import write_text
from conicarray.support.errors import InputError, naming

if TYPE_CHECKING:
    from conicarray.conic import Solution

# The test for convexity is cubic in the number of columns.
_MAX_TESTED_COLUMNS = 3000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the conic problem")
    parser.add_argument(
        "--solver",
        metavar="NAME",
        help="clarabel, dense, osqp, qoco, scip, scs or a registered name (default: clarabel; scip for integers)",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="stop the solver after this long")
    parser.add_argument("--tolerance", type=float, help="instead of the solver's own")
    parser.add_argument("--out", metavar="FILE", help="also write the result, with x and z, to this JSON file")


def run(args: argparse.Namespace) -> int:
    from conicarray.conic import Status, read_problem, solve
    from conicarray.conic.quadratic import square_root

    if args.time_limit is not None and not args.time_limit > 0:
        raise InputError(f"--time-limit must be positive, not {args.time_limit}")
    if args.out is not None and not args.out.lower().endswith(".json"):
        raise InputError(f"{args.out}: --out writes JSON, so the name must end in .json")
    problem = read_problem(args.file)
    solver = args.solver or ("scip" if len(problem.integer) else "clarabel")
    with naming(args.file):
        if problem.P is not None and len(problem.q) <= _MAX_TESTED_COLUMNS:
            square_root(problem.P)  # Raises unless convex. Solvers would call a saddle point optimal.
        solution = solve(problem, solver, time_limit_s=args.time_limit, tolerance=args.tolerance)
    summary = _summary(solution)
    if args.json:
        print(json.dumps(summary))
    else:
        print("\n".join(f"{key}: {value}" for key, value in summary.items() if key != "format" and value is not None))
    if args.out is not None:
        vectors = {"x": solution.x, "z": solution.z}
        listed = {key: None if vector is None else vector.tolist() for key, vector in vectors.items()}
        write_text(args.out, json.dumps(summary | listed) + "\n")
    if solution.status is Status.FAILED:
        print(f"{solver} failed: {solution.message}", file=sys.stderr)
    return 0 if solution.status is Status.OPTIMAL else 1


def _summary(solution: "Solution") -> dict[str, Any]:
    errors = dict.fromkeys(("primal", "dual", "gap")) if solution.residuals is None else asdict(solution.residuals)
    return {
        "format": 1,
        "status": str(solution.status),
        "objective": solution.objective,
        "bound": solution.bound,
        "solver": solution.solver,
        "iterations": int(solution.iterations),
        "seconds": round(solution.seconds, 6),
        **{f"{key}_residual": value for key, value in errors.items()},
        "message": solution.message,
    }
