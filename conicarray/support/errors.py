"""Misuse is an error; the outcome of a computation is a status."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A spec, file or argument cannot be used. The message names the place and the cause."""


class MissingExtraError(InputError):
    """An optional dependency is not installed. The message says which extra brings it."""


class FileInUseError(InputError):
    """A file cannot be replaced, which on Windows means that another program has it open."""


def missing_extra(feature: str, package: str, extra: str) -> MissingExtraError:
    return MissingExtraError(
        f"{feature} needs {package}, which is not installed: run `pip install {package}`, "
        f"or install conicarray with its `{extra}` extra"
    )


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    choices = list(known)
    nearest = get_close_matches(word.lower(), choices, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"expected one of {', '.join(choices)}"


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a file or a key in front of the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from error


@contextmanager
def file_errors(path: object, verb: str) -> Iterator[None]:
    """Report any OSError as an InputError, such as `out.csv: cannot write: Permission denied`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot {verb}: {error.strerror or error}") from error
