"""A folder name for any job name. Part of the batch folder's format: a change would orphan finished jobs."""

import hashlib
import re

_LONGEST = 100
_UNSAFE = re.compile(r"[^A-Za-z0-9_=+~.-]+")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9])(\.|$)", re.IGNORECASE)


def folder_name(name: str) -> str:
    """The name itself if every file system takes it. Otherwise its safe part, and a hash that keeps it distinct."""
    safe = _UNSAFE.sub("_", name)[:_LONGEST].lstrip("._=+~-").rstrip(".")
    if _WINDOWS_DEVICE.match(safe):
        safe = f"job_{safe}"
    if safe and safe == name:
        return name
    return f"{safe or 'job'}-{hashlib.sha256(name.encode(errors='backslashreplace')).hexdigest()[:10]}"
