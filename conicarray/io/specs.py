"""Spec files, and the bundled examples."""

import os
from collections.abc import Callable, Mapping, Sized
from dataclasses import replace
from pathlib import Path
from typing import Any

from conicarray.io.spec_text import parse_data
from conicarray.io.text import read_text
from conicarray.model.schema import spec_from_data
from conicarray.model.spec import Spec
from conicarray.support.atomic import PathLike
from conicarray.support.errors import InputError, naming, suggestion

_EXAMPLES = Path(__file__).parent.parent / "examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.toml"))


def example_path(name: str) -> Path:
    if name not in example_names():
        raise InputError(f"{name}: no such example; {suggestion(name, example_names())}")
    return _EXAMPLES / f"{name}.toml"


def spec_path(path: PathLike) -> Path:
    """A file, or failing that the bundled example of that name."""
    name = os.fspath(path)
    if os.path.isfile(name) or Path(name).suffix or Path(name).name != name:
        return Path(name)
    if name not in example_names() and not os.path.exists(name):
        raise InputError(f"{name}: no such file or bundled example; {suggestion(name, example_names())}")
    return example_path(name) if name in example_names() else Path(name)


def load_spec(path: PathLike) -> Spec:
    """Read a TOML or JSON spec, a bundled example by name, or the spec inside a result.json.

    The spec is named after its file unless it has a name, and the files it mentions are relative to its folder.
    """
    return _loaded(path, spec_from_data)


def settings_from(spec: Spec | Mapping[str, Any] | PathLike) -> Spec:
    """A spec for a layout that comes from elsewhere, so that it need have no [array]."""
    if isinstance(spec, str | os.PathLike):
        return _loaded(spec, settings_from)
    if isinstance(spec, Spec):
        spec = replace(spec, array=spec.array or _stand_in(spec.feed))
    elif isinstance(spec, Mapping) and not any(str(key).strip().lower() == "array" and spec[key] for key in spec):
        spec = {**spec, "array": _stand_in(_entry(spec, "feed"))}
    return spec_from_data(spec)


def _stand_in(feed: object) -> Any:
    """The data of an [array] that the feed's subarrays fit, and that is too small to be taken for a real one."""
    if (numbers := _entry(feed, "subarrays")) is not None:
        return {"line": {"count": max(len(numbers), 1) if isinstance(numbers, Sized) else 1, "spacing": 1e-6}}
    shape = [2, 3] if _entry(feed, "tiles") is not None else _entry(feed, "subarray_shape")
    return {"count": 1} if shape is None else {"grid": {"shape": shape, "spacing": 1e-6}}


def _entry(table: object, name: str) -> Any:
    entries = table.items() if isinstance(table, Mapping) else [(name, getattr(table, name, None))]
    return next((value for key, value in entries if str(key).strip().lower() == name), None)


def _loaded(path: PathLike, checked: Callable[[dict[str, Any]], Spec]) -> Spec:
    file = spec_path(path)
    data = read_spec_data(file)
    with naming(path):
        spec = checked(data)
    return anchored(replace(spec, name=spec.name or file.stem), file.parent)


def read_data(path: PathLike) -> dict[str, Any]:
    """The tables of a TOML or JSON file."""
    text = read_text(path)
    data = parse_data(text, str(path), is_json=Path(path).suffix.lower() == ".json") if text.strip() else None
    if isinstance(data, dict):
        data.pop("$schema", None)  # It is for editors.
    if not isinstance(data, dict) or not data:
        raise InputError(f"{path}: expected a table of keys, but the file holds none")
    return data


def read_spec_data(path: PathLike) -> dict[str, Any]:
    """The tables of a spec file, or of the spec inside a result.json."""
    data = read_data(path)
    return data["spec"] if "status" in data and isinstance(data.get("spec"), dict) else data


def anchored(spec: Spec, folder: PathLike) -> Spec:
    """The same spec with the files that it mentions taken from `folder`."""
    return with_paths(spec, lambda path: path and os.path.abspath(os.path.join(folder, os.path.expanduser(path))))


def with_paths(spec: Spec, change: Callable[[str], str]) -> Spec:
    """The same spec with `change` applied to the path of each file that it mentions."""

    def changed(file: Any) -> Any:
        if isinstance(file, tuple):
            return tuple(map(change, file))
        return None if file is None else change(file)

    array = spec.array and replace(spec.array, file=changed(spec.array.file))
    elements = (replace(e, file=changed(e.file), s_matrix_file=changed(e.s_matrix_file)) for e in spec.elements)
    return replace(spec, array=array, elements=tuple(elements))
