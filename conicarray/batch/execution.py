"""One job, in whichever process it lands. It returns its files and never touches the batch folder."""

import io
import os
import tempfile
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from conicarray.api.outputs import plot_result
from conicarray.api.synthesize import synthesize
from conicarray.batch.job import ERROR, INVALID, PICTURE, Job, JobOutcome, figures_of
from conicarray.io.results import load_result, result_files
from conicarray.io.specs import with_paths
from conicarray.model.schema import spec_to_data
from conicarray.model.spec import Spec
from conicarray.support.errors import InputError
from conicarray.support.version import VERSION
from conicarray.synthesis.result import Result


def execute(job: Job) -> JobOutcome:
    if job.version != VERSION:
        return JobOutcome(ERROR, f"the worker has conicarray {VERSION}, but the batch runs {job.version}")
    copies = _Copies()
    try:
        with _scratch_folder() if job.inputs else nullcontext("") as scratch:
            spec = copies.unpacked(job, scratch)
            if job.finished is not None:
                return _with_picture(job.finished, spec)
            result = synthesize(spec)
        return _packed(copies.as_given(result, job.spec), job.picture)
    except InputError as error:
        return JobOutcome(INVALID, copies.restored(str(error)))
    except MemoryError:
        return JobOutcome(ERROR, "out of memory: use fewer workers, fewer elements or a symmetry")
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in a solver written in Rust is not an Exception.
        return JobOutcome(ERROR, copies.restored(f"{type(error).__name__}: {error}"))


def _scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """Windows cannot delete a file that a virus scanner is reading, which must not cost the design."""
    return tempfile.TemporaryDirectory(prefix="conicarray-", ignore_cleanup_errors=True)


def _packed(result: Result, picture: bool) -> JobOutcome:
    figures: dict[str, Any] = figures_of(result.to_dict())
    # NumPy's numbers would make the batch's own process import NumPy.
    figures = {name: value.item() if hasattr(value, "item") else value for name, value in figures.items()}
    files = {name: text.encode() for name, text in result_files(result).items()}
    outcome = JobOutcome(result.status, result.message, figures, files)
    return _drawn(outcome, result) if picture else outcome


def _with_picture(finished: JobOutcome, spec: Spec) -> JobOutcome:
    with _scratch_folder() as folder:
        for name, content in finished.files.items():
            Path(folder, name).write_bytes(content)
        result = load_result(folder)
    return _drawn(finished, _with_files_of(spec, result))


def _drawn(outcome: JobOutcome, result: Result) -> JobOutcome:
    picture = io.BytesIO()
    try:
        plot_result(result).savefig(picture, format="png", pil_kwargs={"compress_level": 3})
    except Exception as error:  # The design is worth more than its picture.
        return replace(outcome, message=f"{outcome.message} It could not be drawn: {error}")
    return replace(outcome, files=outcome.files | {PICTURE: picture.getvalue()})


def _with_files_of(spec: Spec, result: Result) -> Result:
    data = spec_to_data(spec)
    return replace(result, spec=result.spec | {key: data[key] for key in ("array", "elements") if key in data})


class _Copies:
    """Input files that came with a job. Neighbours stay neighbours, since an index finds its patterns beside it."""

    def __init__(self) -> None:
        self._folders: dict[str, str] = {}

    def unpacked(self, job: Job, scratch: str) -> Spec:
        if not job.inputs:
            return job.spec

        def moved(path: str) -> str:
            # The path may be another system's.
            cut = max(path.rfind("/"), path.rfind("\\")) + 1
            folder = self._folders.setdefault(path[:cut], os.path.join(scratch, str(len(self._folders)), ""))
            return folder + path[cut:]

        for path, content in job.inputs.items():
            (copy := Path(moved(path))).parent.mkdir(exist_ok=True)
            copy.write_bytes(content)
        return with_paths(job.spec, moved)

    def restored(self, text: str) -> str:
        for original, copy in self._folders.items():
            text = text.replace(copy, original)
        return text

    def as_given(self, result: Result, spec: Spec) -> Result:
        """The result with the user's paths in place of the copies'."""
        if not self._folders:
            return result
        return replace(_with_files_of(spec, result), notes=[self.restored(note) for note in result.notes])
