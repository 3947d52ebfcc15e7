"""The one place where a user's file becomes text."""

import codecs
import os
import re
import stat

from conicarray.support.atomic import PathLike
from conicarray.support.errors import InputError

MAX_BYTES = 32 * 2**20
# Stands for a byte of a legacy code page that cannot be told. It is a noncharacter, so no real text holds it.
UNKNOWN_LETTER = "\ufdd0"
UNKNOWN_LETTERS_ADVICE = "the text is in an unknown code page; save the file as UTF-8"

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive or a spreadsheet workbook; save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet workbook or an office document; save the sheet as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF-": "a PDF document",
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_HIGH_BYTES = re.compile(rb"([\x80-\xff]+)")
# Western words seldom have more accented letters in a row, and words in other scripts seldom fewer.
_LONGEST_WESTERN_RUN = 2
_SNIFFED = 4096


def read_bytes(path: PathLike, *, max_bytes: int = MAX_BYTES) -> bytes:
    """A file's content. A missing, unreadable or larger file is an InputError."""
    too_large = InputError(f"{path}: the file is larger than the limit of {max_bytes / 2**20:.3g} MiB")
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder, not a file")
        if status.st_size > max_bytes:
            raise too_large
        with open(path, "rb") as file:
            # A pipe or a device has no size to check beforehand.
            content = file.read() if stat.S_ISREG(status.st_mode) else file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read: {getattr(error, 'strerror', None) or error}") from error
    if len(content) > max_bytes:
        raise too_large
    return content


def read_text(path: PathLike, *, max_bytes: int = MAX_BYTES) -> str:
    """A text file's content, without a byte-order mark and with every line ending as a line feed.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252, which leaves numbers
    and keywords right in every legacy code page. Words that are plainly not Western become `UNKNOWN_LETTER`s.
    """
    content = read_bytes(path, max_bytes=max_bytes)
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature):
            raise InputError(f"{path}: not a text file: it is {kind}")
    try:
        text = _decode(content)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: not valid {error.encoding} text at byte {error.start}; save it as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")  # Old DOS tools end a file with Ctrl-Z.
    if "\x00" in text or _CONTROL_CHARACTER.search(text, 0, _SNIFFED):
        raise InputError(f"{path}: not a text file: it holds binary data")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    # Unmarked UTF-16 shows as a zero in every other byte.
    even, odd = content[:_SNIFFED:2], content[1:_SNIFFED:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * high.count(0) > len(high) > 10 * low.count(0):
            return content.decode(encoding)
    try:
        return content.decode()
    except UnicodeDecodeError:
        if b"\0" in content.rstrip(b"\0"):
            return "\x01"  # Binary data, which the caller refuses.
        # Run by run, so that one pasted character does not garble a file that is otherwise UTF-8.
        return "".join(map(_decode_run, _HIGH_BYTES.split(content)))


def _decode_run(run: bytes) -> str:
    try:
        return run.decode()
    except UnicodeDecodeError:
        return run.decode("cp1252", "replace") if len(run) <= _LONGEST_WESTERN_RUN else UNKNOWN_LETTER * len(run)
