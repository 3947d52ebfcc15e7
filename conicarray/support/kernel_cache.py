"""Compiled kernels on disk. The cache only saves time: whatever is wrong with it, the kernel is compiled again.

Numba's own cache does not serve. It notices changes only to a kernel's own file, it raises on a damaged entry or a
failed write, and its index can point to the wrong code after either. Here an entry is one file, with no index: a seal
over the kernel's key and its code, then the code. A stale or damaged entry fails the seal, and is written over.
"""

import hashlib
import os
import pickle
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import caching, compiler, config, serialize

from conicarray.support.atomic import atomic_file
from conicarray.support.compiling import before_loading, clock_paused
from conicarray.support.errors import InputError
from conicarray.support.kernel_folders import kernel_folders
from conicarray.support.kernel_key import kernel_key, note_source, type_text

UNUSED_DAYS = 30
_SEAL_BYTES = 32


class KernelCache(caching.NullCache):
    """What a Numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: Any, settings_file: str):
        self._function, self._settings_file = function, settings_file
        note_source(function.__code__.co_filename)
        note_source(settings_file)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with clock_paused():
            target_context.refresh()
            for call in before_loading:
                call(self._function.__name__)
            with suppress(Exception):
                if (entry := self.entry(sig, target_context)) is not None:
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(entry[1]))
        return None

    def entry(self, sig: Any, target_context: Any) -> tuple[Path, bytes] | None:
        """The file that holds the kernel's present code for these types, and that code."""
        with suppress(Exception):
            key = kernel_key(self._function, self._settings_file)
            for path in self._paths(sig, target_context.codegen()):
                if (code := _read(path, key)) is not None:
                    return path, code
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with clock_paused(), suppress(Exception):
            if cres.lifted or cres.library.has_dynamic_globals:  # It holds addresses of this process.
                return
            key, code = kernel_key(self._function, self._settings_file), serialize.dumps(cres._reduce())
            for path in self._paths(sig, cres.codegen):
                with suppress(InputError):
                    _write(path, key, code)
                    return

    def _paths(self, sig: Any, codegen: Any) -> list[Path]:
        """Machines and Pythons that share a folder each have their own entry."""
        source = Path(os.path.abspath(self._function.__code__.co_filename))
        name = f"{source.stem}.{self._function.__name__}"
        variant = self._function.__qualname__, type_text(sig), codegen.magic_tuple(), sys.implementation.cache_tag
        digest = hashlib.sha256(repr(variant).encode()).hexdigest()[:16]
        folders = kernel_folders(source.parent, getattr(config, "CACHE_DIR", ""))
        return [folder / f"{name}-{digest}.nbc" for folder in folders]


def _seal(path: Path, key: bytes, code: bytes) -> bytes:
    return hashlib.sha256(os.fsencode(path.name) + key + code).digest()


def _read(path: Path, key: bytes) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    if content[:_SEAL_BYTES] != _seal(path, key, code := content[_SEAL_BYTES:]):
        return None
    with suppress(OSError):
        os.utime(path)  # An entry in use is never dropped.
    return code


def _write(path: Path, key: bytes, code: bytes) -> None:
    _drop_unused(path.parent)
    with atomic_file(path) as file:
        file.write(_seal(path, key, code) + code)


def _drop_unused(folder: Path) -> None:
    """The entries of kernels that are gone, those in Numba's own format, and what killed processes left."""
    oldest = time.time() - UNUSED_DAYS * 86_400
    with suppress(OSError):
        for name in os.listdir(folder):
            if name.endswith((".nbc", ".nbi", ".partial")) and (folder / name).stat().st_mtime < oldest:
                (folder / name).unlink()
