"""Numba's types as plain data: "int64", an array such as "float64 2 C", a tuple's list, or a named tuple's table."""

from importlib import import_module
from typing import Any, cast

from numba import types


def type_data(kind: Any) -> Any:
    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim} {kind.layout}" + " readonly" * (not kind.mutable)
    if not isinstance(kind, types.BaseTuple):
        return str(kind)
    members, named = [type_data(member) for member in cast(Any, kind)], getattr(kind, "instance_class", None)
    return members if named is None else {f"{named.__module__}:{named.__qualname__}": members}


def type_from(data: Any) -> Any:
    if isinstance(data, list):
        return types.BaseTuple.from_types([type_from(member) for member in data])
    if isinstance(data, dict):
        ((place, members),) = data.items()
        module, name = place.split(":")
        named = getattr(import_module(module), name)
        return types.BaseTuple.from_types([type_from(member) for member in members], named)
    name, *array = data.split()
    scalar = types.boolean if name == "bool" else getattr(types, name)
    return types.Array(scalar, int(array[0]), array[1], readonly="readonly" in array) if array else scalar
