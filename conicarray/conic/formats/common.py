"""What the formats share."""

from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from conicarray.conic.problem import ConicProblem
from conicarray.support.errors import InputError

FORMAT_VERSION = 1
MAX_DIMENSION = 10_000_000
MAX_NONZEROS = 100_000_000

# CBF cannot show that a file was cut between two blocks or inside its last number, so ours open and close with these.
CBF_OPENING = "# conicarray: this file is whole only with its closing comment"
CBF_CLOSING = "# conicarray: end"

_CHUNK = 100_000


def table(template: str, *columns: NDArray[Any]) -> Iterator[bytes]:
    """A line for each entry of the columns, in pieces. A float is printed so that it reads back exactly."""
    for first in range(0, len(columns[0]), _CHUNK):
        lines = map(f"{template}\n".format, *(column[first : first + _CHUNK].tolist() for column in columns))
        yield "".join(lines).encode()


def require_continuous(problem: ConicProblem, form: str) -> None:
    if len(problem.integer):
        raise InputError(f"{form} has no integer columns: write .cbf or .npz")
