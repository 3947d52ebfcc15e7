"""Conic problems in files. The extension picks the format, whose module is imported only then."""

from importlib import import_module
from pathlib import Path

from conicarray.conic.problem import ConicProblem
from conicarray.support.atomic import PathLike, atomic_file
from conicarray.support.errors import InputError, file_errors, naming

_READERS = {".cbf": "cbf_reader", ".cbf.gz": "cbf_reader", ".npz": "npz"}
_WRITERS = {
    ".cbf": ("cbf_writer", "write"),
    ".cbf.gz": ("cbf_writer", "write_gzipped"),
    ".npz": ("npz", "write"),
    ".mat": ("sedumi", "write"),
    ".json": ("clarabel_json", "write"),
    ".mps": ("mps", "write"),
}
READABLE = tuple(_READERS)
WRITABLE = tuple(_WRITERS)


def read_problem(path: PathLike) -> ConicProblem:
    """Read a .cbf, .cbf.gz or .npz file."""
    module = import_module(f"{__name__}.{_READERS[extension(path, READABLE, 'read')]}")
    with file_errors(path, "read"), naming(path), open(path, "rb") as file:
        return module.read(file)


def write_problem(problem: ConicProblem, path: PathLike) -> None:
    """Write a .cbf, .cbf.gz, .npz, .mat (SeDuMi), .json (Clarabel) or .mps file, whole or not at all."""
    module, function = _WRITERS[extension(path, WRITABLE, "write")]
    with atomic_file(path) as file, naming(path):
        getattr(import_module(f"{__name__}.{module}"), function)(problem, file)


def extension(path: PathLike, known: tuple[str, ...], verb: str) -> str:
    for ending in known:
        if Path(path).name.lower().endswith(ending):
            return ending
    raise InputError(f"{path}: cannot {verb} this kind of file; the name must end in one of {', '.join(known)}")
