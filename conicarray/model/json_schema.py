"""The spec as a JSON Schema, derived from its classes. It judges each key alone, and leaves the rest to the reader.

An editor can only report that none of an `anyOf` fitted. So alternatives of different JSON types share one schema,
where each keyword applies to its own type, and a slip is marked where it is and by what it is.
"""

import dataclasses
import math
import re
from collections.abc import Iterable
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from conicarray.model.key_meanings import MEANINGS
from conicarray.model.schema import INFINITIES, spec_to_data
from conicarray.model.spec import MAX_ELEMENTS, SPEC_FORMAT, Array, Coupling, Range, Spec, Synthesis
from conicarray.model.units import HERTZ, METRES, NUMBER, SECONDS

JsonSchema = dict[str, Any]

_JSON_TYPES = {int: "integer", float: "number", str: "string", bool: "boolean"}
# How a result's spec names what was given from Python.
_PYTHON_OBJECT = "^<Python object .*>$"


def spec_schema() -> dict[str, Any]:
    """A JSON Schema (draft-07) of the spec, with which an editor completes, explains and checks its keys."""
    schema = _table(Spec, "#")
    schema["properties"]["$schema"] = {"description": "Where an editor finds this schema.", "type": "string"}
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "conicarray spec", **schema}


def _table(table: type, pointer: str) -> JsonSchema:
    """`pointer` is where the schema will stand in the whole."""
    kinds, properties, respelt, required = get_type_hints(table, include_extras=True), {}, {}, []
    for field in dataclasses.fields(table):
        name, place = field.name, f"{pointer}/properties/{field.name}"
        schema = _refined(table, name, _value(kinds[name], place))
        if field.default is field.default_factory is dataclasses.MISSING:
            required.append(name)
        else:
            schema = _either(schema, {"type": "null"})  # The reader takes null for a key that is left out.
        properties[name] = _described(_default(field) | schema, MEANINGS[table][name])
        respelt[rf"^(?!{name}$)\s*{_any_case([name])}\s*$"] = {"$ref": place}
    schema = {"type": "object", "properties": properties, "patternProperties": respelt, "additionalProperties": False}
    if required:
        # `required` knows one spelling, so it is asked only of a table that is written in lower case.
        schema |= {"if": {"propertyNames": {"pattern": r"^[^A-Z\s]*$"}}, "then": {"required": required}}
    return schema


def _described(schema: JsonSchema, meaning: str) -> JsonSchema:
    """Taplo's hover text for a list is that of an entry."""
    if isinstance(items := schema.get("items"), list):
        schema = schema | {"items": [_described(item, meaning) for item in items]}
    elif items is not None:
        schema = schema | {"items": _described(items, meaning)}
    return {"description": meaning, **schema}


def _default(field: dataclasses.Field[Any]) -> JsonSchema:
    """A default that is a table is left to the defaults of its keys."""
    first = field.default[0] if isinstance(field.default, tuple) and field.default else field.default
    return {"default": spec_to_data(field.default)} if type(first) in _JSON_TYPES else {}


def _value(kind: Any, pointer: str) -> JsonSchema:
    origin, parts = get_origin(kind), get_args(kind)
    if kind is Any:
        return {"type": "string", "pattern": _PYTHON_OBJECT}
    if origin is Annotated:
        return _number(*parts)
    if origin in (Union, UnionType):
        if Any in parts:
            return _words(get_args(parts[0]), or_object=True)
        return _either(*(_value(part, pointer) for part in parts if part is not NoneType))
    if origin is tuple:
        return _list(parts, pointer)
    if origin is Literal:
        return _words(parts)
    if origin is dict:
        return {"type": "object"}
    if kind is float:
        return _number(float, Range(-math.inf, math.inf))
    return {"type": _JSON_TYPES[kind]} if kind in _JSON_TYPES else _table(kind, pointer)


def _number(kind: type, allowed: Range) -> JsonSchema:
    bounds = {"minimum" if allowed.low_allowed else "exclusiveMinimum": allowed.low, "maximum": allowed.high}
    schema = {"type": _JSON_TYPES[kind]} | {key: bound for key, bound in bounds.items() if math.isfinite(bound)}
    infinities = [word for word, number in INFINITIES.items() if allowed.low <= number <= allowed.high]
    if kind is int or not infinities:
        return schema
    # JSON has no infinity: a JSON spec spells it out, and Taplo turns TOML's inf into null before it checks it.
    return _either(schema, _text(_any_case(infinities)), {"type": "null"})


def _list(parts: tuple[Any, ...], pointer: str) -> JsonSchema:
    if parts[-1] is not Ellipsis:
        items = [_value(part, f"{pointer}/items/{index}") for index, part in enumerate(parts)]
        alike = len(set(parts)) == 1
        return {"type": "array", "items": items[0] if alike else items, "minItems": len(parts), "maxItems": len(parts)}
    schema: JsonSchema = {"type": "array", "items": _value(parts[0], f"{pointer}/items"), "maxItems": MAX_ELEMENTS}
    if dataclasses.is_dataclass(parts[0]):
        # A table has no `items`, so this refuses nothing. Taplo's hover looks there for the keys under [[mask]].
        schema["items"] = {**schema["items"], "items": {"$ref": f"{pointer}/items"}}
        # The reader takes [mask] for [[mask]]. Taplo offers the second only where it sees the one type "array".
        return _either(schema, _value(parts[0], pointer)) | _hint({"type": "array"})
    return schema


def _refined(table: type, name: str, schema: JsonSchema) -> JsonSchema:
    """Adds what the reader knows of a key beyond its type."""
    number = NUMBER.replace("e", "[eE]")
    frequency = _text(rf"{number}\s*{_any_case(HERTZ)}")
    if (table, name) == (Spec, "format"):
        return _number(int, Range(SPEC_FORMAT, SPEC_FORMAT))
    if (table, name) == (Spec, "frequency"):
        return frequency
    if (table, name) == (Spec, "frequencies"):
        return schema | {"items": _either(schema["items"], frequency)}
    if (table, name) == (Spec, "wave_speed"):
        speed = rf"{number}\s*{_any_case(METRES)}\s*/\s*{_any_case(SECONDS)}"
        return _text(speed.replace("[uU]", "[uU\u00b5\u03bc]"))  # The micro sign, and the Greek letter.
    if (table, name) == (Spec, "length_unit"):
        return _words(METRES)
    if (table, name) == (Array, "positions"):
        return schema | {"items": schema["items"] | {"minItems": 2, "maxItems": 3}}
    if (table, name) == (Coupling, "solver"):
        return _words(["wire", "printed"], or_object=True)
    if (table, name) == (Coupling, "method"):
        return _offered(["polar", "contour_fft", "macro", "reference"])
    if (table, name) == (Synthesis, "solver"):
        return _offered(["clarabel", "dense", "osqp", "qoco", "scip", "scs"])
    return schema


def _words(words: Iterable[str], or_object: bool = False) -> JsonSchema:
    """One of `words`, in any letter case. Any other text fails an `enum`, so that the message lists them."""
    pattern = _text(_any_case(words))["pattern"] + f"|{_PYTHON_OBJECT}" * or_object
    return _offered(words) | {"if": {"pattern": pattern}, "else": {"enum": list(words)}}


def _offered(words: Iterable[str]) -> JsonSchema:
    """Any text, with `words` as its completions."""
    return {"type": "string"} | _hint({"type": "string", "enum": list(words)})


def _hint(schema: JsonSchema) -> JsonSchema:
    """An editor completes from `schema`, which refuses nothing."""
    return {"anyOf": [schema, True]}


def _text(pattern: str) -> JsonSchema:
    return {"type": "string", "pattern": rf"^\s*{pattern}\s*$"}


def _any_case(words: Iterable[str]) -> str:
    """A schema's patterns have no flag to ignore case."""
    spelt = (re.sub("[a-z]", lambda letter: f"[{letter[0]}{letter[0].upper()}]", word) for word in words)
    return f"({'|'.join(spelt)})".replace("+", r"\+")


def _either(*schemas: JsonSchema) -> JsonSchema:
    """Accepts what any of `schemas` does, provided that they are for different JSON types."""
    names = (name for each in schemas for name in ([each["type"]] if isinstance(each["type"], str) else each["type"]))
    types = list(dict.fromkeys(names))
    keywords = {key: value for each in schemas for key, value in each.items()}
    return keywords | {"type": types if len(types) > 1 else types[0]}
