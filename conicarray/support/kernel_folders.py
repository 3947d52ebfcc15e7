"""Where compiled kernels are kept. Numba is loaded only if the user's own cache folder is needed."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path


def kernel_folders(sources: Path, chosen: str) -> Iterator[Path]:
    """Where Numba would keep those of a folder of sources, best first. `chosen` is NUMBA_CACHE_DIR, or empty."""
    inner = f"{sources.name}_{hashlib.sha1(os.fsencode(sources), usedforsecurity=False).hexdigest()}"
    if chosen:
        yield Path(chosen, inner)
        return
    yield sources / "__pycache__"
    from numba.misc.appdirs import AppDirs

    yield Path(AppDirs(appname="numba", appauthor=False).user_cache_dir, inner)


def has_entry(source: Path, name: str) -> bool:
    """A quick look for a kernel of this file, which need not be imported. The entry may be stale or for other types."""
    for folder in kernel_folders(source.parent, os.environ.get("NUMBA_CACHE_DIR", "")):
        if any(folder.glob(f"{source.stem}.{name}-*.nbc")):
            return True
        if os.access(folder if folder.exists() else folder.parent, os.W_OK):
            break
    return False
