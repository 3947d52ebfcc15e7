"""List the bundled examples by kind of job, or write one out to edit."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from conicarray.cli.example_kinds import KINDS
from conicarray.support.atomic import write_text
from conicarray.support.errors import InputError

_FOOTER = """\
# A time is how long that example searches; --time-limit cuts it short. The others end by themselves, most in seconds.
# Run one with `conicarray run NAME --out DIR`, or copy it to edit with `conicarray examples NAME --out FILE`."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="the example to print")
    parser.add_argument("--out", metavar="FILE", help="write it to this new file, or into this folder")


def run(args: argparse.Namespace) -> int:
    from conicarray.io.specs import example_path

    if args.name is None:
        if args.out is not None:
            raise InputError("--out needs the name of an example")
        print("\n".join(_listing()))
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


def _listing() -> Iterator[str]:
    """Every line but an example's is blank or starts with #, so that a script can pick out the names."""
    from conicarray.io.specs import example_names, example_path, read_data

    width = max(map(len, example_names()))
    for kind, names in KINDS.items():
        yield f"# {kind}"
        for name in names.split():
            path = example_path(name)
            title = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
            search_s = read_data(path).get("synthesis", {}).get("search_s")
            yield f"{name:<{width}} {_duration(search_s):>6}  {title}"
        yield ""
    yield _FOOTER


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f"{seconds:g} s" if seconds < 60 else f"{seconds / 60:.3g} min"
