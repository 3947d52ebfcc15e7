"""From what the user names to a numbered list of jobs."""

import os
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from conicarray.batch.axes import MAX_JOBS, too_many
from conicarray.batch.folder import MARKER
from conicarray.batch.sweep import Entry, Sweep, SweptJobs, name_in
from conicarray.io.specs import anchored, load_spec, read_data, spec_path
from conicarray.model.schema import spec_from_data
from conicarray.model.spec import SPEC_FORMAT, Spec
from conicarray.support.atomic import PathLike
from conicarray.support.errors import InputError, file_errors, naming

Source = Spec | Sweep | Mapping[str, Any] | PathLike

_SPEC_SUFFIXES = (".toml", ".json")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_SWEEP_KEYS = ("base", "rows", "sweep")


class _Single(NamedTuple):
    """A file is read again when its turn comes, so that thousands need not be held."""

    name: str
    given: Any
    fault: str | None = None


class Jobs:
    """A source that cannot be read counts as one bad job. It is an error only if no source can be read."""

    def __init__(self, sources: Source | Iterable[Source]):
        alone = isinstance(sources, str | bytes | Mapping) or not isinstance(sources, Iterable)
        listed: Any = [sources] if alone else sources
        self._folder = os.getcwd()
        self._parts: list[_Single | SweptJobs] = []
        self._starts: list[int] = []
        self._length = 0
        for part in (part for source in listed for part in _parts(source)):
            self._parts.append(part)
            self._starts.append(self._length)
            self._length += 1 if isinstance(part, _Single) else len(part)
            if self._length > MAX_JOBS:
                raise too_many()
        faults = [part.fault for part in self._parts if isinstance(part, _Single) and part.fault]
        if len(faults) == len(self._parts):
            raise InputError(faults[0] if faults else "no specs are given")

    @property
    def swept_keys(self) -> list[str]:
        return list(dict.fromkeys(key for part in self._parts if isinstance(part, SweptJobs) for key in part.keys))

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: int) -> Entry:
        number = bisect_right(self._starts, index) - 1
        part = self._parts[number]
        if isinstance(part, SweptJobs):
            return part[index - self._starts[number]]
        source = part.given if isinstance(part.given, str) else ""
        spec = partial(_refuse, part.fault) if part.fault else partial(self._load, part.given)
        return Entry(part.name, source, {}, spec)

    def _load(self, given: Any) -> Spec:
        if not isinstance(given, str):
            return anchored(spec_from_data(given), self._folder)
        # The caller may have changed folder since the batch began.
        file = os.path.join(self._folder, given)
        return load_spec(file if os.getcwd() != self._folder and os.path.isfile(file) else given)


def _refuse(fault: str) -> NoReturn:
    raise InputError(fault)


def _parts(source: Any) -> Iterator[_Single | SweptJobs]:
    is_path = isinstance(source, str | os.PathLike)
    source = os.fspath(source) if is_path else source
    try:
        if is_path and os.path.isdir(source):
            for file in _spec_files(source):
                yield from _parts(file)
        elif is_path:
            yield _from_file(source)
        elif isinstance(source, Sweep):
            yield SweptJobs(source)
        elif isinstance(source, Mapping) and _is_sweep(source):
            yield _sweep_in(source, "", "", "")
        else:
            spec_from_data(source)
            yield _Single(name_in(source) or "job", source)
    except InputError as error:
        yield _Single((Path(source).stem if is_path else name_in(source)) or "job", source, str(error))


def _spec_files(folder: str) -> list[str]:
    """Tables are left out, since a CSV file beside specs is most likely a layout."""
    with file_errors(folder, "read"):
        names = sorted(os.listdir(folder))
    names = [name for name in names if name.lower().endswith(_SPEC_SUFFIXES) and name[0] != "." and name != MARKER]
    if not (files := [file for name in names if not os.path.isdir(file := os.path.join(folder, name))]):
        raise InputError(f"{folder}: the folder holds no .toml or .json file")
    return files


def _from_file(path: str) -> _Single | SweptJobs:
    file = spec_path(path)
    if file.suffix.lower() in _TABLE_SUFFIXES:
        return SweptJobs(Sweep(rows=path), name=file.stem)
    if os.path.exists(file) and not os.path.isfile(file):
        raise InputError(f"{path}: not a regular file, so it could not be read again")
    data = read_data(file)
    if _is_sweep(data):
        with naming(path):
            return _sweep_in(data, path, file.parent, file.stem)
    try:
        return _Single(load_spec(path).name or file.stem, path)
    except InputError as error:
        return _Single(name_in(data) or file.stem, path, str(error))


def _is_sweep(data: Mapping[str, Any]) -> bool:
    return any(str(key).lower() in _SWEEP_KEYS for key in data)


def _sweep_in(data: Mapping[str, Any], source: str, folder: PathLike, stem: str) -> SweptJobs:
    """A spec with a [sweep] table, or a [sweep] table and the path of its base."""
    rest = {str(key).lower(): value for key, value in data.items()}
    if rest.get("format", SPEC_FORMAT) != SPEC_FORMAT:
        raise InputError(
            f"format: {rest['format']!r} is unknown; this version of conicarray reads format {SPEC_FORMAT}"
        )
    base, rows, values = rest.pop("base", None), rest.pop("rows", None), rest.pop("sweep", {})
    if base is not None and (others := sorted(rest.keys() - {"format", "name"})):
        raise InputError(f"{others[0]}: cannot stand beside `base`; set it under [sweep], where one value is allowed")
    return SweptJobs(Sweep(rest if base is None else base, values, rows=rows), source, folder, name_in(rest) or stem)
