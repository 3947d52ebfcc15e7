"""Specs to and from plain data, with errors that name the key."""

import math
import os
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import msgspec
from msgspec import inspect

from conicarray.model.spec import MAX_ELEMENTS, SPEC_FORMAT, Spec, Table
from conicarray.model.units import metres_per, wavelength_m
from conicarray.model.validation import validate
from conicarray.support.errors import InputError, suggestion

_INFINITIES = {"inf": math.inf, "+inf": math.inf, "-inf": -math.inf, "infinity": math.inf, "-infinity": -math.inf}
_PLAIN_WORDS = {"`array`": "a list", "`object`": "a table", "`str`": "text", "`int`": "a whole number"}


def spec_from_data(data: Mapping[str, Any] | Spec) -> Spec:
    """A checked spec, from the tables of a file or from Python objects."""
    tidy = _tidy(data, _spec_type(), "")
    if isinstance(tidy, dict) and tidy.get("format", SPEC_FORMAT) != SPEC_FORMAT:
        raise InputError(f"format: {tidy['format']!r} is unknown; this version of conicarray reads {SPEC_FORMAT}")
    try:
        spec = msgspec.convert(tidy, Spec)
    except msgspec.ValidationError as error:
        raise InputError(_reworded(str(error))) from None
    validate(spec)
    return spec


def spec_to_data(value: Any) -> Any:
    """Data that JSON can hold and `spec_from_data` reads back. A Python object is only named."""
    if isinstance(value, Table):
        return {key: spec_to_data(item) for key, item in _given(value).items()}
    if isinstance(value, tuple):
        return [spec_to_data(item) for item in value]
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    if isinstance(value, str | int | float | dict):
        return value
    return f"<Python object {getattr(value, '__qualname__', type(value).__qualname__)}>"


def in_wavelengths(spec: Spec) -> Spec:
    """The same spec with every length in wavelengths at its frequency."""
    if spec.length_unit is None or spec.frequency is None:
        return spec
    data = _tidy(spec, _spec_type(), "", metres_per(spec.length_unit) / wavelength_m(spec.frequency))
    return spec_from_data(data | {"length_unit": None})


@cache
def _spec_type() -> inspect.Type:
    return inspect.type_info(Spec)


def _given(table: Table) -> dict[str, Any]:
    return {key: item for key, item in msgspec.structs.asdict(table).items() if item is not None}


def _tidy(value: Any, kind: inspect.Type, path: str, scale: float = 1.0) -> Any:
    """Plain data for msgspec: letter case folded, NumPy values unwrapped, lengths scaled, keys and NaN checked."""
    if isinstance(kind, inspect.AnyType) or value is None:
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(kind, inspect.Metadata):
        value = _tidy(value, kind.type, path)
        return value * scale if isinstance(value, int | float) and not isinstance(value, bool) else value
    if isinstance(kind, inspect.UnionType):
        return _tidy(value, _likeliest(kind, value), path, scale)
    if isinstance(kind, inspect.StructType) and isinstance(value, Table | Mapping):
        return _tidy_table(_given(value) if isinstance(value, Table) else value, kind, path, scale)
    if isinstance(kind, inspect.VarTupleType | inspect.TupleType) and isinstance(value, list | tuple | range):
        if len(value) > MAX_ELEMENTS:
            raise InputError(f"{path}: {len(value):,} entries; the limit is {MAX_ELEMENTS:,}")
        item_kind = kind.item_type if isinstance(kind, inspect.VarTupleType) else kind.item_types[0]
        return [_tidy(item, item_kind, f"{path}[{index}]", scale) for index, item in enumerate(value)]
    return _tidy_scalar(value, kind, path)


def _likeliest(union: inspect.UnionType, value: Any) -> inspect.Type:
    listed = isinstance(value, list | tuple)
    fitting = (kind for kind in union.types if isinstance(kind, inspect.VarTupleType | inspect.TupleType) == listed)
    return next(fitting, union.types[0])


def _tidy_table(table: Mapping[str, Any], kind: inspect.StructType, path: str, scale: float) -> dict[str, Any]:
    fields = {field.name: field.type for field in kind.fields}
    tidy: dict[str, Any] = {}
    for key, item in table.items():
        name = str(key).strip().lower()
        place = f"{path}.{key}".lstrip(".")
        if name not in fields:
            raise InputError(f"{place}: unknown key; {_key_hint(name, fields)}")
        if name in tidy:
            raise InputError(f"{place}: given twice, in different letter case")
        tidy[name] = _tidy(item, fields[name], place, scale)
    return tidy


def _key_hint(name: str, known: Mapping[str, inspect.Type]) -> str:
    """A key that is spelt right has usually landed under the wrong table heading."""
    top = _spec_type()
    assert isinstance(top, inspect.StructType)
    for table in top.fields:
        if table.name == name:
            return "it belongs at the top of the spec, before any table"
        kind = table.type.types[0] if isinstance(table.type, inspect.UnionType) else table.type
        if isinstance(kind, inspect.StructType) and any(field.name == name for field in kind.fields):
            return f"it belongs in [{table.name}]; here, {suggestion(name, known)}"
    return suggestion(name, known)


def _tidy_scalar(value: Any, kind: inspect.Type, path: str) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float) and math.isnan(value):
        raise InputError(f"{path}: NaN is not a usable number")
    if isinstance(value, float) and isinstance(kind, inspect.IntType) and value.is_integer():
        return int(value)
    if isinstance(value, str) and isinstance(kind, inspect.FloatType):
        return _INFINITIES.get(value.strip().lower(), value)
    if isinstance(value, str) and isinstance(kind, inspect.LiteralType):
        word = value.strip().lower()
        if word not in kind.values:
            raise InputError(f"{path}: unknown value {value!r}; {suggestion(word, map(str, kind.values))}")
        return word
    return value


def _reworded(message: str) -> str:
    cause, _, place = message.partition(" - at `$")
    cause = cause.replace(" | null", "").replace("Object missing required field", "needs the key")
    for term, words in (_PLAIN_WORDS | {"`float`": "a number", "`bool`": "true or false"}).items():
        cause = cause.replace(term, words)
    cause = re.sub(r"^Expected", "expected", cause)
    return f"{place.strip('.`') or 'the spec'}: {cause}"
