"""A result is several files, so a save that fails part of the way would leave a mix of two designs."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from conicarray.support.errors import file_errors

_OF_A_RESULT = re.compile(r"result\.json|(elements|feeds|codebook)\.csv|design\.png|array\.s\d+p")


@contextmanager
def earlier_result_kept(folder: Path) -> Iterator[None]:
    """If the block fails, the folder gets back the result that it held. That takes only renames, and so no space."""
    if not os.path.isfile(folder / "result.json"):
        yield
        return
    with file_errors(folder, "write"):
        names, copies = _names(folder), folder / f".earlier.{secrets.token_hex(4)}.partial"
        copies.mkdir()
    try:
        for name in names:
            # A file that another program has locked cannot be copied, but neither can it be replaced.
            with file_errors(folder, "write"), suppress(PermissionError):
                shutil.copy2(folder / name, copies)
        try:
            yield
        except BaseException:
            for name in names | _names(folder):
                with suppress(OSError):
                    if name in names:
                        os.replace(copies / name, folder / name)
                    else:
                        (folder / name).unlink()
            raise
    finally:
        shutil.rmtree(copies, ignore_errors=True)


def _names(folder: Path) -> set[str]:
    return {file.name for file in folder.iterdir() if _OF_A_RESULT.fullmatch(file.name) and file.is_file()}
