"""A result as a notebook shows it: the table of the terminal, and the picture of design.png."""

import base64
import io
from html import escape

from conicarray.api.outputs import plot_result
from conicarray.synthesis.result import Result
from conicarray.synthesis.summary_rows import summary_rows

# These classes keep a notebook from reading the dollar signs in a name as mathematics.
_PLAIN_TEXT = "tex2jax_ignore mathjax_ignore"
_LEFT = 'style="text-align: left; vertical-align: top"'


def result_html(result: Result) -> str:
    """It never raises, since an error would take the place of the result. A part that fails says why."""
    parts = [f"<p><b>{_text(result.name or 'design')}: {_text(result.status)}.</b> {_text(result.message)}</p>"]
    for name, part in ("table", _table), ("picture", _picture):
        try:
            parts.append(part(result))
        except Exception as error:
            parts.append(f"<p>The {name} could not be made: {_text(str(error) or type(error).__name__)}</p>")
    return f'<div class="{_PLAIN_TEXT}">{"".join(parts)}</div>'


def _table(result: Result) -> str:
    rows = [*summary_rows(result), *(("note", note) for note in result.notes)]
    cells = (f"<tr><th {_LEFT}>{_text(label)}</th><td {_LEFT}>{_text(text)}</td></tr>" for label, text in rows)
    return f'<table style="margin-left: 0; table-layout: auto">{"".join(cells)}</table>'


def _picture(result: Result) -> str:
    picture = io.BytesIO()
    plot_result(result).savefig(picture, format="png", dpi=80)
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    return f'<img src="{source}" alt="The layout, its pattern and cuts against the mask" style="max-width: 100%">'


def _text(words: object) -> str:
    """A file's name may hold half a character, which a notebook could not send."""
    return escape(str(words).encode(errors="replace").decode())
