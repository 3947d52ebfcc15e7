"""Specs to and from plain data, with errors that name the key.

The walk is our own because it also folds letter case, suggests keys, unwraps NumPy values and scales lengths.
"""

import dataclasses
import math
import os
from collections.abc import Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from conicarray.model.spec import MAX_ELEMENTS, SPEC_FORMAT, Range, Spec
from conicarray.model.units import metres_per, wavelength_m
from conicarray.model.validation import validate
from conicarray.support.errors import InputError, suggestion

INFINITIES = {"inf": math.inf, "+inf": math.inf, "-inf": -math.inf, "infinity": math.inf, "-infinity": -math.inf}
_WITH_UNITS = {"frequency": 'text with a unit, such as "28 GHz"', "wave_speed": 'text with a unit, such as "343 m/s"'}
_WORDS = {float: "a number", int: "a whole number", str: "text", bool: "true or false"}


def spec_from_data(data: Mapping[str, Any] | Spec) -> Spec:
    """A checked spec, from the tables of a file or from Python objects."""
    # First, since a later format's keys would otherwise be reported as misspelt.
    for key, number in _given(data).items() if isinstance(data, Mapping | Spec) else ():
        if str(key).lower() == "format" and number != SPEC_FORMAT:
            if isinstance(number, str):
                raise InputError(f"format: {number!r} is text; write the number, as in format = {SPEC_FORMAT}")
            raise InputError(f"format: {number!r} is unknown; this version of conicarray reads format {SPEC_FORMAT}")
    spec: Spec = _convert(data, Spec, "", 1.0)
    validate(spec)
    return spec


def spec_to_data(value: Any) -> Any:
    """Data that JSON can hold and `spec_from_data` reads back. A Python object is only named."""
    if type(value).__module__ == Spec.__module__:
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
    scaled = _convert(spec, Spec, "", metres_per(spec.length_unit) / wavelength_m(spec.frequency, spec.wave_speed))
    return dataclasses.replace(scaled, length_unit=None)


def has_lengths(spec: Spec) -> bool:
    """Whether a `length_unit` would change anything that the spec itself states."""
    return spec_to_data(_convert(spec, Spec, "", 2.0)) != spec_to_data(spec)


def _given(table: Any) -> dict[str, Any]:
    items = table if isinstance(table, Mapping) else vars(table)
    return {key: item for key, item in items.items() if item is not None}


@cache
def _keys(table: type) -> dict[str, Any]:
    return get_type_hints(table, include_extras=True)


def _expected(path: str, wanted: str, value: Any) -> InputError:
    return InputError(f"{path or 'the spec'}: expected {wanted}, not {value!r:.60}")


def _convert(value: Any, kind: Any, path: str, scale: float) -> Any:
    if kind is Any:
        return value.strip().lower() if isinstance(value, str) else value
    if hasattr(value, "tolist"):
        value = value.tolist()
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _within(_scalar(value, parts[0], path), parts[1], path, scale)
    if origin in (Union, UnionType):
        return _convert(value, _likeliest(parts, value), path, scale)
    if origin is tuple:
        return _sequence(value, parts, path, scale)
    if origin is Literal:
        if (word := str(value).strip().lower()) not in parts:
            raise InputError(f"{path}: unknown value {value!r:.60}; {suggestion(word, parts)}")
        return word
    if origin is dict:
        if not isinstance(value, Mapping):
            raise _expected(path, "a table", value)
        return {str(key): str(item) for key, item in value.items()}
    return _scalar(value, kind, path) if kind in _WORDS else _table(value, kind, path, scale)


def _likeliest(options: tuple[Any, ...], value: Any) -> Any:
    listed = isinstance(value, list | tuple)
    fitting = [kind for kind in options if kind is not NoneType and (get_origin(kind) is tuple) == listed]
    if not fitting:
        return options[0]
    return fitting[0] if isinstance(value, str) else fitting[-1]


def _sequence(value: Any, parts: tuple[Any, ...], path: str, scale: float) -> tuple[Any, ...]:
    any_length = parts[-1] is Ellipsis
    if any_length and dataclasses.is_dataclass(parts[0]) and not isinstance(value, list | tuple):
        value = [value]  # [mask] for [[mask]]
    if not isinstance(value, list | tuple | range) or not (any_length or len(value) == len(parts)):
        raise _expected(path, "a list" if any_length else f"a list of {len(parts)}", value)
    if len(value) > MAX_ELEMENTS:
        raise InputError(f"{path}: {len(value):,} entries; the limit is {MAX_ELEMENTS:,}")
    kinds = parts[:1] * len(value) if any_length else parts
    return tuple(_convert(item, kinds[index], f"{path}[{index}]", scale) for index, item in enumerate(value))


def _table(value: Any, kind: Any, path: str, scale: float) -> Any:
    if not isinstance(value, Mapping | kind):
        raise _expected(path, "a table", value)
    known, values = _keys(kind), {}
    for key, item in _given(value).items():
        name, place = str(key).strip().lower(), f"{path}.{key}".lstrip(".")
        if name not in known:
            raise InputError(f"{place}: unknown key; {_key_hint(name, known)}")
        if name in values:
            raise InputError(f"{place}: given twice, in different letter case")
        values[name] = _convert(item, known[name], place, scale)
    for field in dataclasses.fields(kind):
        if field.name not in values and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"{path}.{field.name}: is missing")
    return kind(**values)


def _key_hint(name: str, known: Mapping[str, Any]) -> str:
    """A key that is spelt right has usually landed under the wrong table heading."""
    for heading, kind in _keys(Spec).items():
        table = (*get_args(kind), kind)[0]
        if heading == name:
            return "it belongs at the top of the spec, before any table"
        if isinstance(table, type) and dataclasses.is_dataclass(table) and name in _keys(table):
            return f"it belongs in [{heading}]; here, {suggestion(name, known)}"
    return suggestion(name, known)


def _scalar(value: Any, kind: type, path: str) -> Any:
    if isinstance(value, float) and math.isnan(value):
        raise InputError(f"{path}: NaN is not a usable number")
    if kind is str and isinstance(value, os.PathLike):
        return os.fspath(value)
    if kind is float and isinstance(value, str):
        value = INFINITIES.get(value.strip().lower(), value)  # JSON has no infinity.
    if kind is float and type(value) is int and abs(value) < 1e300:
        return float(value)
    if kind is int and isinstance(value, float) and value.is_integer():
        return int(value)
    if type(value) is not kind:
        raise _expected(path, _WITH_UNITS.get(path) or _WORDS[kind], value)
    return value


def _within(number: float, allowed: Range, path: str, scale: float) -> float:
    if number < allowed.low or (number == allowed.low and not allowed.low_allowed):
        raise InputError(f"{path}: must be {'at least' if allowed.low_allowed else 'above'} {allowed.low:g}: {number}")
    if number > allowed.high:
        raise InputError(f"{path}: {number} is beyond the limit of {allowed.high:g}")
    return number * scale if allowed.length else number
