"""Keys such as `mask[0].from_beam[0]`, which name one place in a spec."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

from conicarray.model.spec import Spec
from conicarray.support.errors import InputError, suggestion

Steps = tuple[str | int, ...]


class Key(NamedTuple):
    """`kinds` are the types that the spec allows there."""

    text: str
    steps: Steps
    kinds: tuple[Any, ...]

    @property
    def takes_only_text(self) -> bool:
        return all(kind is str or get_origin(kind) is Literal for kind in self.kinds)


def parse_key(text: str) -> Key:
    """`mask.0.u` is read as `mask[0].u`, and letter case is ignored as in a spec."""
    steps: list[str | int] = []
    kinds: tuple[Any, ...] = (Spec,)
    for word in re.findall(r"[^.\[\]]+", str(text).strip()) or [""]:
        lists = [get_args(kind) for kind in kinds if get_origin(kind) is tuple]
        fields = {name: hint for kind in kinds for name, hint in _hints(kind).items()}
        name = word.strip().lower().replace(" ", "_")
        if lists and re.fullmatch("[0-9]{1,6}", name):
            steps.append(int(name))
            kinds = _options(lists[0][0])
        elif name in fields:
            steps.append(name)
            kinds = _options(fields[name])
        elif any(get_origin(kind) is dict for kind in kinds):
            steps.append(word)
            kinds = (str,)
        elif lists:
            raise InputError(f"{text}: {_spelt(steps)} is a list, so say which entry, as in {_spelt(steps)}[0]")
        else:
            raise InputError(f"{text!s:.80}: unknown key; {_hint(steps, name, fields)}")
    return Key(_spelt(steps), tuple(steps), kinds)


def with_value(node: Any, steps: Steps, value: Any, done: Steps = ()) -> Any:
    """A copy of a spec, or of its data, with one place set. The index just past a list's end adds an entry."""
    if not steps:
        return value
    step, here = steps[0], (*done, steps[0])
    is_table = isinstance(node, Mapping) or dataclasses.is_dataclass(node)
    node = node.tolist() if hasattr(node, "tolist") else node
    if isinstance(step, int):
        entries = list(node) if isinstance(node, list | tuple | range) else [] if node is None else [node]
        if step > len(entries):
            raise InputError(f"{_spelt(here)}: the base spec has no such entry, nor the one before it")
        entries[step : step + 1] = [with_value(entries[step] if step < len(entries) else None, steps[1:], value, here)]
        return entries
    if node is not None and not is_table:
        raise InputError(f"{_spelt(done)}: expected a table, not {node!r:.60}")
    table = dict(node or {}) if node is None or isinstance(node, Mapping) else dict(vars(node))
    name = next((key for key in table if str(key).strip().lower() == step), step)
    return table | {name: with_value(table.get(name), steps[1:], value, here)}


def _spelt(steps: Steps | list[str | int]) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")


@cache
def _hints(kind: Any) -> dict[str, Any]:
    return get_type_hints(kind) if dataclasses.is_dataclass(kind) else {}


def _options(hint: Any) -> tuple[Any, ...]:
    return tuple(k for k in get_args(hint) if k is not NoneType) if get_origin(hint) in (Union, UnionType) else (hint,)


def _hint(steps: list[str | int], name: str, fields: Mapping[str, Any]) -> str:
    if homes := [repr(_spelt(place)) for place in _places(Spec, ()) if place[-1] == name]:
        return f"did you mean {' or '.join(homes[:3])}?"
    return suggestion(name, fields) if fields else f"{_spelt(steps)} has no parts"


def _places(kind: Any, steps: Steps) -> Iterator[Steps]:
    if get_origin(kind) is tuple:
        yield from _places(get_args(kind)[0], (*steps, 0))
    else:
        for name, hint in _hints(kind).items():
            yield (*steps, name)
            yield from _places(_options(hint)[0], (*steps, name))
