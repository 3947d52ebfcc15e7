"""Pieces of HTML, in which every plain string stays text."""

import html
from collections.abc import Iterable, Sequence


class Markup(str):
    """HTML that is ready for the page."""


def escaped(content: object) -> Markup:
    return content if isinstance(content, Markup) else Markup(html.escape("" if content is None else str(content)))


def joined(parts: Iterable[object]) -> Markup:
    return Markup("".join(map(escaped, parts)))


def tag(name: str, *content: object, kind: str = "") -> Markup:
    """`kind` is the element's class."""
    opening = f'{name} class="{escaped(kind)}"' if kind else name
    return Markup(f"<{opening}>{joined(content)}</{name}>")


def bullets(heading: str, items: Sequence[str]) -> Markup:
    """Empty without items."""
    return joined([tag("h3", heading), tag("ul", *(tag("li", item) for item in items))] if items else [])


def notices(sentences: Iterable[str]) -> Markup:
    """What the reader must know about the report itself, such as what it leaves out."""
    return joined(tag("p", sentence, kind="notice") for sentence in sentences)


def tiles(figures: Iterable[tuple[str, str, str]]) -> Markup:
    """From each figure's name, value and remark."""
    each = (tag("div", tag("dt", name), tag("dd", value, tag("small", remark))) for name, value, remark in figures)
    return tag("dl", *each, kind="tiles")


def table(headings: Sequence[str], rows: Sequence[Sequence[object]], kind: str = "cards") -> Markup:
    """Without the columns that are empty. On a phone, rows may become `cards`, so each cell bears its heading."""
    if not rows:
        return Markup()
    kept = [column for column in range(len(headings)) if any(row[column] for row in rows)]
    head = tag("tr", *(tag("th", headings[column]) for column in kept))
    body = (tag("tr", *(_cell(headings[column], row[column]) for column in kept)) for row in rows)
    return tag("table", tag("thead", head), tag("tbody", *body), kind=kind)


def _cell(heading: str, content: object) -> Markup:
    return Markup(f'<td data-heading="{escaped(heading)}">{escaped(content)}</td>')
