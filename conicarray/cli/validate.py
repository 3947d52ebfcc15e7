"""Compare the fewest elements found by reweighting with the proven minimum."""

import argparse
import json
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from conicarray.cli.display import interruption, progress_display
from conicarray.support.errors import naming

if TYPE_CHECKING:
    from conicarray.api.validation import Validation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", help="a TOML or JSON file, or the name of a bundled example")
    parser.add_argument("--json", action="store_true", help="print the comparison as JSON")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="instead of the spec's time_limit_s")
    parser.add_argument("--quiet", action="store_true", help="print no progress")


def run(args: argparse.Namespace) -> int:
    from conicarray.io.specs import load_spec

    spec = load_spec(args.spec)
    if args.time_limit is not None:
        spec = replace(spec, synthesis=replace(spec.synthesis, time_limit_s=args.time_limit))
    with interruption() as interrupted:
        from conicarray.api.validation import validate

        with progress_display(args.quiet) as display, naming(args.spec):
            validation = validate(spec, callback=display, should_stop=interrupted)
    print(json.dumps(validation.to_dict()) if args.json else "\n".join(_lines(validation)))
    if not validation.proven:
        print(f"conicarray: {args.spec}: {validation.exact.status}: {validation.exact.message}", file=sys.stderr)
    return 0 if validation.proven else 1


def _lines(validation: "Validation") -> Iterator[str]:
    exact, missed = validation.exact, "misses the spec"
    unit = "elements" if all(r.cost == r.element_count for r in (validation.refined, exact)) else "in cost"
    yield f"{exact.name or 'design'}: the minimum is {'proven' if validation.proven else 'not proven'}."
    yield f"  {'reweighting':<15}" + (missed if validation.plain_cost is None else f"{validation.plain_cost:g} {unit}")
    for label, result in (("refined", validation.refined), ("exact", exact)):
        cost = missed if result.violations else f"{result.cost:g} {unit}"
        yield f"  {label:<15}{cost}, after {result.timings['total_s']:.2f} s"
    if exact.lower_bound is not None:
        yield f"  {'lower bound':<15}{exact.lower_bound:g}"
    if validation.gap is not None:
        yield f"  {'gap':<15}{'' if validation.proven else 'at most '}{validation.gap:g}"
    yield from (f"Note: {note}" for note in exact.notes)
