"""Which kind of report a folder gets, and where it goes."""

import os
from pathlib import Path

from conicarray.batch.folder import MARKER
from conicarray.io.results import load_result
from conicarray.report.batch_page import batch_page
from conicarray.report.bench_page import RESULTS, bench_page
from conicarray.report.page import Page, document, plotting_library
from conicarray.report.run_page import run_page
from conicarray.support.atomic import PathLike, atomic_file, check_writable
from conicarray.support.errors import InputError, file_errors
from conicarray.synthesis.result import Result

_REPORT, _RESULT = "report.html", "result.json"


def write_report(source: PathLike | Result, out: PathLike | None = None) -> Path:
    """Write one HTML file that needs no network, and return its path.

    `source` is the folder of a run, a batch or a bench, and `out` is then report.html in it by default. A `Result`
    needs an `out`.
    """
    library = plotting_library()
    if isinstance(source, Result):
        if out is None:
            raise InputError("out: a Result has no folder, so give the path of the file to write")
        path, page = _checked_out(out), run_page(source)
    else:
        marker = _marker(source)
        path, page = _checked_out(marker.with_name(_REPORT) if out is None else out), _saved_page(marker)
    with atomic_file(path) as file:
        file.write(document(page, library).encode(errors="backslashreplace"))
    return path


def _marker(source: object) -> Path:
    """The file that tells what a folder holds. Of several, it is the one that was written last."""
    if not isinstance(source, str | os.PathLike) or not os.fspath(source):
        raise InputError(f"source: expected a Result or the path of a folder, not {source!r:.60}")
    path, names = Path(source), (_RESULT, MARKER, RESULTS)
    with file_errors(path, "read"):
        if path.name in names and path.is_file():
            return path
        if not path.is_dir():
            raise InputError(f"{path}: not a folder; give the folder that run, analyze, batch or bench wrote")
        if not (found := [path / name for name in names if (path / name).is_file()]):
            raise InputError(f"{path}: holds no {_RESULT} of a run, {MARKER} of a batch or {RESULTS} of a bench")
        return max(found, key=lambda marker: marker.stat().st_mtime)


def _checked_out(out: object) -> Path:
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise InputError(f"out: expected the path of a file, not {out!r:.60}")
    path = Path(out)
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder; name a file, such as {path / _REPORT}")
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is an HTML file, so choose a name that ends in .html or .htm")
    check_writable(path.parent)
    return path


def _saved_page(marker: Path) -> Page:
    folder = marker.parent
    try:
        if marker.name == _RESULT:
            return run_page(load_result(marker), folder)
        return batch_page(folder) if marker.name == MARKER else bench_page(folder)
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        # A file may be well formed, and still have a wrong value in any of its hundreds of places.
        raise InputError(f"{marker}: is damaged, or a file beside it is: {error!r:.200}") from error
