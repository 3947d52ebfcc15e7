"""Print the spec's JSON Schema, with which an editor completes and checks a spec."""

import argparse
import json

from conicarray.support.atomic import write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="FILE", help="write it to this file, such as conicarray.schema.json")


def run(args: argparse.Namespace) -> int:
    from conicarray.model.json_schema import spec_schema

    text = json.dumps(spec_schema(), indent=2, allow_nan=False) + "\n"
    if args.out is None:
        print(text, end="")
    else:
        write_text(args.out, text)
        print(f"Written to {args.out}")
    return 0
