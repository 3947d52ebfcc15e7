"""Files that appear whole or not at all."""

import os
import re
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from conicarray.support.errors import FileInUseError, InputError, file_errors

PathLike = str | os.PathLike[str]

# On Windows, a virus scanner or another reader holds a file for a moment.
_RETRY_DELAYS_S = (0.01, 0.03, 0.1, 0.3)
_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*\x00-\x1f]|^(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\.|$)', re.IGNORECASE)


@contextmanager
def atomic_file(path: PathLike) -> Iterator[BinaryIO]:
    """Open a binary file that replaces `path` only if the block finishes. Missing folders are made."""
    target = Path(path)
    _check_name(path, target.name)
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(partial, "xb") as file:
            yield file
        try:
            move(partial, target)
        except PermissionError as error:
            if not target.is_file():
                raise
            raise FileInUseError(f"{target}: cannot write: it is open in another program, or protected") from error
    except OSError as error:
        raise InputError(f"{target}: cannot write: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: PathLike, text: str) -> None:
    with atomic_file(path) as file:
        file.write(text.encode())


def move(source: PathLike, target: PathLike) -> None:
    """Rename a file or folder. Windows raises PermissionError while a program has either open, or a file inside."""
    for delay_s in _RETRY_DELAYS_S:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(delay_s)
    return os.replace(source, target)


def check_writable(folder: PathLike) -> None:
    """Refuse an output folder before the work, not after it. Nothing is created."""
    existing = Path(os.path.abspath(folder))
    while not os.path.lexists(existing):
        if existing.parent == existing:
            raise InputError(f"{folder}: cannot write: the drive or share {existing} is not there")
        _check_name(folder, existing.name)
        existing = existing.parent
    if not os.path.isdir(existing):
        raise InputError(f"{folder}: cannot write: {existing} is not a folder")
    # Not tempfile, which on Windows answers a refusal by trying two billion other names.
    probe = existing / f".{secrets.token_hex(4)}.partial"
    with file_errors(folder, "write"):
        probe.touch(exist_ok=False)
    with suppress(OSError):
        probe.unlink()


def _check_name(path: PathLike, name: str) -> None:
    """Windows takes `con.cbf` for a device, and `a:b.cbf` for a hidden stream of the file `a`."""
    if sys.platform == "win32" and _NOT_ON_WINDOWS.search(name):
        raise InputError(f"{path}: cannot write: Windows does not allow the name {name!r}")
