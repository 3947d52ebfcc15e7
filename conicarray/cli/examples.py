"""List the bundled examples, or write one out to edit."""

import argparse
from pathlib import Path

from conicarray.support.atomic import write_text
from conicarray.support.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="the example to print")
    parser.add_argument("--out", metavar="FILE", help="write it to this new file, or into this folder")


def run(args: argparse.Namespace) -> int:
    from conicarray.io.specs import example_names, example_path

    if args.name is None:
        if args.out is not None:
            raise InputError("--out needs the name of an example")
        for name in example_names():
            title = example_path(name).read_text(encoding="utf-8").partition("\n")[0]
            print(f"{name:<22}{title.removeprefix('# ')}")
        return 0
    text = example_path(args.name).read_text(encoding="utf-8")
    if args.out is None:
        print(text, end="")
        return 0
    target = Path(args.out, f"{args.name}.toml") if Path(args.out).is_dir() else Path(args.out)
    if target.exists():
        raise InputError(f"{target}: exists already, and may hold your edits; choose another name")
    write_text(target, text)
    print(f"Written to {target}")
    return 0
