"""A result folder: result.json, elements.csv, and the tables for field solvers and for the feed."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from conicarray.io.code_book import format_code_book, is_code_book, listed_book
from conicarray.io.feeds import read_feeds
from conicarray.io.layouts import format_feed_table, read_layout
from conicarray.io.layouts.normals import NORMAL_COLUMNS
from conicarray.io.specs import read_data
from conicarray.io.tables import format_csv
from conicarray.io.touchstone import format_touchstone
from conicarray.model.spec import Array
from conicarray.model.units import SPEED_OF_LIGHT, parse_frequency
from conicarray.support.atomic import PathLike, write_text
from conicarray.support.errors import InputError
from conicarray.synthesis.result import JSON_KEYS, RESULT_FORMAT, Result

ELEMENT_COLUMNS: tuple[str, ...] = ("x", "y", "z", "element", "weight_re", "weight_im")


def result_files(result: Result) -> dict[str, str]:
    """The text of each file of a result folder, by name. result.json comes last."""
    rows = zip(result.positions.tolist(), result.element_names, result.weights.tolist(), strict=True)
    columns, table = ELEMENT_COLUMNS, [[*at, name, w.real, w.imag] for at, name, w in rows]
    if result.normals is not None:
        columns, table = (
            (*columns, *NORMAL_COLUMNS),
            [[*row, *normal] for row, normal in zip(table, result.normals.tolist(), strict=True)],
        )
    if result.subarrays is not None:
        columns, table = (
            (*columns, "subarray"),
            [[*row, n] for row, n in zip(table, result.subarrays.tolist(), strict=True)],
        )
    files = {"elements.csv": format_csv(columns, table)}
    files["feeds.csv"] = _feeds(result)
    if result.spec.get("feed") is not None or has_own_beams(result):
        files["codebook.csv"] = format_code_book(listed_book(result))
    if result.s_matrices is not None and "coupling" in result.spec:  # Otherwise they were an input.
        name = f"array.s{result.element_count}p"
        files[name] = _scattering(result, result.s_matrices, name)
    return files | {"result.json": _as_json(result)}


def write_result(result: Result, folder: PathLike) -> None:
    files = result_files(result)
    _remove_stale(Path(folder))
    for name, text in files.items():
        write_text(Path(folder, name), text)


def load_result(path: PathLike) -> Result:
    """Read a result folder, or its result.json."""
    file = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    data = read_data(file)
    if data.get("format") != RESULT_FORMAT:
        raise InputError(f"{file}: format {data.get('format')!r} is unknown; this version reads format {RESULT_FORMAT}")
    # A field with a default may be newer than the file.
    if missing := [key for key in JSON_KEYS if key not in data and not hasattr(Result, key)]:
        raise InputError(f"{file}: not a result: it has no {missing[0]!r}")
    layout = read_layout(file.with_name("elements.csv"))
    if layout.weights is None or layout.element_names is None or len(layout.weights) != data["element_count"]:
        raise InputError(
            f"{file.with_name('elements.csv')}: does not hold the {data['element_count']} elements of {file}"
        )
    known = {key: data[key] for key in JSON_KEYS if key in data}
    count, groups = (data.get("feed") or {}).get("subarray_count"), layout.subarrays
    if count is not None and (groups is None or groups.max() + 1 != count):
        raise InputError(
            f"{file.with_name('elements.csv')}: needs a subarray column with the {count} subarrays of {file}"
        )
    if layout.normals is None and _is_conformal(data["spec"]):
        raise InputError(f"{file.with_name('elements.csv')}: needs columns nx, ny and nz with the normals of {file}")
    result = Result(
        **known,
        positions=layout.positions,
        weights=layout.weights,
        element_names=layout.element_names,
        subarrays=None if count is None else groups,
        normals=layout.normals,
    )
    if not has_own_beams(result):
        return result
    first, beam_count = result.excitations[0], len(result.excitations)
    return replace(result, excitations=read_feeds(file.with_name("feeds.csv"), result.positions, first, beam_count))


def has_own_beams(result: Result) -> bool:
    """Whether the further beams may be more than the first one's weights, steered."""
    sharing = result.spec.get("synthesis", {}).get("beam_weights", "shared")
    shifters = (result.spec.get("feed") or {}).get("phase_bits") is not None
    own = sharing != "shared" or shifters or "synthesis.beam_weights" in result.violations
    return own and len(result.excitations) > 1


def _is_conformal(spec: dict[str, Any]) -> bool:
    array = spec.get("array", {})
    return "cylinder" in array or Array(normals=array.get("normals")).conformal_key is not None


def _as_json(result: Result) -> str:
    """A line for each field, beam or step. An `indent` would switch to json's far slower encoder."""
    encode = json.JSONEncoder(allow_nan=False).encode

    def field(value: object) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n  " + ",\n  ".join(map(encode, value)) + "\n ]"
        return encode(value)

    return "{\n" + ",\n".join(f' "{key}": {field(value)}' for key, value in result.to_dict().items()) + "\n}\n"


def _remove_stale(folder: Path) -> None:
    """The picture, report, code book and S-matrix of the result that is being replaced would pass for the new one's."""
    with suppress(OSError):
        if is_code_book(folder / "codebook.csv"):
            (folder / "codebook.csv").unlink()
    if (folder / "result.json").exists():
        with suppress(OSError):
            with open(folder / "report.html", "rb") as page:
                is_ours = b'<meta name="generator" content="conicarray">' in page.read(200)
            if is_ours:
                (folder / "report.html").unlink()
        with suppress(ValueError, OSError, KeyError, TypeError):
            old = read_data(folder / "result.json")
            for name in ["design.png"] + [f"array.s{old['element_count']:d}p"] * ("coupling" in old["spec"]):
                (folder / name).unlink(missing_ok=True)


def _feeds(result: Result) -> str:
    return format_feed_table(
        result.positions,
        result.excitations,
        result.element_names,
        frequency=result.spec.get("frequency"),
        length_unit=result.spec.get("length_unit"),
        wave_speed=result.spec.get("wave_speed"),
        normals=result.normals,
    )


def _scattering(result: Result, matrices: np.ndarray, name: str) -> str:
    """Without a frequency, the wavelength is taken as one metre."""
    design_hz = parse_frequency(result.spec["frequency"]) if "frequency" in result.spec else SPEED_OF_LIGHT
    ratios = [beam["frequency_ratio"] for beam in result.beams[:: len(result.beams) // len(matrices)]]
    distinct, firsts = np.unique(ratios, return_index=True)
    ohms = result.spec.get("coupling", {}).get("port_ohms", 50.0)
    return format_touchstone(name, design_hz * distinct, matrices[firsts], ohms)
