"""The values that each key of a sweep takes."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple, cast

from conicarray.batch.keys import Key, parse_key
from conicarray.support.errors import InputError, naming, suggestion

MAX_JOBS = 1_000_000
_RANGE_KEYS = ("from", "to", "step", "count")


class Axis(NamedTuple):
    """Values are made when they are asked for, so a long range takes no memory."""

    key: Key
    length: int
    value: Callable[[int], Any]


def axes_of(values: Mapping[str, Any]) -> list[Axis]:
    axes: list[Axis] = []
    for text, given in _flattened(values, ""):
        key = parse_key(text)
        if any(axis.key.steps == key.steps for axis in axes):
            raise InputError(f"{key.text}: is swept twice")
        with naming(key.text):
            axes.append(_range(key, given) if isinstance(given, Mapping) else _list(key, given))
    return axes


def too_many() -> InputError:
    return InputError(f"more than the limit of {MAX_JOBS:,} jobs in one batch")


def _flattened(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted `limits.min_spacing` as a table inside a table."""
    for name, value in table.items():
        if isinstance(value, Mapping) and value and not {"from", "to"} & {str(key).lower() for key in value}:
            if {"start", "stop", "min", "max"} & value.keys():
                raise InputError(f"{prefix}{name}: write a range as {{from = 1, to = 9, step = 2}}")
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _list(key: Key, given: Any) -> Axis:
    given = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(given, set | frozenset):
        given = sorted(given, key=repr)
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    values = given if isinstance(given, range) else list(islice(given, MAX_JOBS + 1))
    if not values:
        raise InputError("the list of values is empty")
    if values[MAX_JOBS:]:
        raise too_many()
    return Axis(key, len(values), values.__getitem__)


def _range(key: Key, given: Mapping[str, Any]) -> Axis:
    """In decimal arithmetic, so that three steps of 0.1 reach 0.3."""
    numbers = {}
    for name, value in given.items():
        if (word := str(name).lower()) not in _RANGE_KEYS:
            raise InputError(f"{name}: unknown key in a range; {suggestion(word, _RANGE_KEYS)}")
        if isinstance(value, bool) or not isinstance(value, Real) or not -1e18 < cast(float, value) < 1e18:
            raise InputError(f"{name}: expected a finite number, not {value!r:.60}")
        numbers[word] = Decimal(str(value))
    if not {"from", "to"} <= numbers.keys() or {"step", "count"} <= numbers.keys():
        raise InputError("a range has `from`, `to`, and either `step` or `count`")
    first, span = numbers["from"], numbers["to"] - numbers["from"]
    if "count" in numbers:
        if (count := int(numbers["count"])) != numbers["count"] or count < 2:
            raise InputError("count: must be a whole number, at least 2")
        step = span / (count - 1)
    else:
        if "step" not in numbers and (first % 1 or span % 1):
            raise InputError("a range that is not of whole numbers needs a `step` or a `count`")
        step = numbers.get("step", Decimal(1))
        if not step or span / step < 0:
            raise InputError(f"steps of {step} never lead from {first} to {numbers['to']}")
        count = math.floor(span / step) + 1
    if count > MAX_JOBS:
        raise too_many()
    kind = int if int in key.kinds and not (first % 1 or step % 1) else float
    return Axis(key, count, lambda index: kind(first + index * step))
