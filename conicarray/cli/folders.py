"""Keep a command from writing over its own input."""

from pathlib import Path

from conicarray.support.errors import InputError


def refuse_overwriting(layout: str | None, out: str) -> None:
    if layout and Path(layout).resolve() in (Path(out, name).resolve() for name in ("elements.csv", "feeds.csv")):
        raise InputError(f"--out {out}: would overwrite {layout}; choose another folder")
