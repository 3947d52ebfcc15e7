"""Tables kept on disk between runs. The cache only saves time: whatever is wrong with it, the tables are rebuilt."""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from conicarray.coupling.printed.splines import Arrays
from conicarray.support.atomic import atomic_file
from conicarray.support.errors import InputError
from conicarray.support.version import VERSION

MAX_FILES = 64
MAX_BYTES = 1e9


def cached(description: str, build: Callable[[], Arrays]) -> Arrays:
    """The result of `build`, which must depend on nothing but `description` and this package's code."""
    key = _key(description)
    try:
        path = cache_folder() / f"printed-{key[:32]}.npz"
    except RuntimeError:  # The user has no home folder.
        return build()
    tables = _read(path, key)
    if tables is None:
        tables = build()
        with suppress(InputError, OSError):
            _write(path, key, tables)
    return tables


def cache_folder() -> Path:
    if chosen := os.environ.get("CONICARRAY_CACHE"):
        return Path(chosen).expanduser()
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "conicarray"
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return (Path(base) if base else Path.home() / ".cache") / "conicarray"


def _key(description: str) -> str:
    digest = hashlib.sha256(f"{VERSION} {description}".encode())
    # With the code in the key, no edit to a tolerance or a formula can leave stale tables in use.
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _seal(key: str, tables: Arrays) -> str:
    """A digest of the key and the contents. A zip's checksums do not notice a missing or a renamed member."""
    digest = hashlib.sha256(key.encode())
    for name, values in sorted(tables.items()):
        digest.update(f"{name} {values.dtype} {values.shape}".encode())
        digest.update(values.tobytes())
    return digest.hexdigest()


def _read(path: Path, key: str) -> Arrays | None:
    # A damaged archive fails in many ways inside zipfile, zlib and NumPy, and the remedy is the same for all.
    with suppress(Exception), open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
        tables = dict(archive)
        if str(tables.pop("seal")) == _seal(key, tables):
            with suppress(OSError):
                os.utime(path)  # Recently used files are the last to be dropped.
            return tables
    return None


def _write(path: Path, key: str, tables: Arrays) -> None:
    with atomic_file(path) as file:
        np.savez(file, seal=np.array(_seal(key, tables)), **tables)  # type: ignore[arg-type]
    ours = path.parent.glob("printed-" + "[0-9a-f]" * 32 + ".npz")
    total = 0
    for rank, other in enumerate(sorted(ours, key=lambda other: other.stat().st_mtime, reverse=True)):
        total += other.stat().st_size
        if other != path and (rank >= MAX_FILES or total > MAX_BYTES):
            other.unlink()
