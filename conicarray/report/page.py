"""The one file: a report's text and data, with the style, the scripts and the plotting library inside it."""

import base64
import hashlib
import json
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from conicarray.report.markup import Markup, escaped
from conicarray.support.errors import file_errors, missing_extra
from conicarray.support.version import VERSION

_SHARED_SCRIPTS = ("text", "packing", "controls", "plots", "table")
# Nothing may be fetched, and only the scripts with these hashes may run. Plotly draws maps as images that it makes.
_POLICY = (
    "default-src 'none'; script-src {}; style-src 'unsafe-inline'; img-src data: blob:; "
    "base-uri 'none'; form-action 'none'"
)


class Page(NamedTuple):
    """`scripts` name files among the assets, and read `data`."""

    title: str
    body: Markup
    data: dict[str, Any]
    scripts: tuple[str, ...]


def plotting_library() -> str:
    """The plotly.js that comes with plotly, of which nothing else is needed."""
    found = find_spec("plotly")
    if found is None or found.origin is None:
        raise missing_extra("a report", "plotly", "report")
    path = Path(found.origin).with_name("package_data") / "plotly.min.js"
    with file_errors(path, "read"):
        return path.read_text(encoding="utf-8")


def filled(template: str, **parts: object) -> Markup:
    """One of the HTML assets, with each `$name` in it replaced."""
    return Markup(Template(_asset(f"{template}.html")).substitute({key: escaped(part) for key, part in parts.items()}))


def document(page: Page, library: str) -> str:
    script = "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in (*_SHARED_SCRIPTS, *page.scripts))])
    # Without a "<", no name can end the element that holds the data.
    data = json.dumps(page.data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return filled(
        "page",
        title=page.title,
        policy=_POLICY.format(" ".join(map(_hash, (library, script)))),
        style=Markup(_asset("report.css")),
        body=page.body,
        version=VERSION,
        data=Markup(data),
        library=Markup(library),
        script=Markup(script),
    )


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets").joinpath(name).read_text(encoding="utf-8")


def _hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
