"""Write free-format MPS, for problems whose constraints are linear. Row r0 is the objective."""

from collections.abc import Iterator
from itertools import pairwise
from typing import BinaryIO

import numpy as np
import scipy.sparse as sp

from conicarray.conic.formats.common import FORMAT_VERSION, table
from conicarray.conic.polygons import polygonal
from conicarray.conic.problem import ConicProblem
from conicarray.support.errors import InputError


def write(problem: ConicProblem, file: BinaryIO) -> None:
    if problem.second_order.max(initial=0) > 2:
        raise InputError(
            "MPS holds only linear constraints, and this problem has cones: "
            "write .cbf, or replace them with conicarray.conic.polygonal first"
        )
    file.writelines(_pieces(polygonal(problem)))  # Exact for cones of one or two rows.


def _pieces(problem: ConicProblem) -> Iterator[bytes]:
    sign, rows = -1.0 if problem.maximize else 1.0, 1 + np.arange(len(problem.b))
    sense = "OBJSENSE\n    MAX\n" if problem.maximize else ""
    yield f"* conicarray format {FORMAT_VERSION}\nNAME conicarray\n{sense}ROWS\n N  r0\n".encode()
    yield from table(" E  r{}", rows[: problem.zero])
    yield from table(" L  r{}", rows[problem.zero :])
    yield b"COLUMNS\n"
    yield from _columns(problem, sign)
    yield b"RHS\n"
    rhs = np.append(-sign * problem.offset, problem.b)
    yield from table("    rhs r{} {}", np.flatnonzero(rhs), rhs[rhs != 0])
    yield b"BOUNDS\n"
    yield from table(" FR bound     x{}", np.arange(len(problem.q)))
    if problem.P is not None and problem.P.nnz:
        lower = sp.tril(problem.P, format="csc").tocoo()
        yield b"QUADOBJ\n"
        yield from table("    x{} x{} {}", lower.col, lower.row, sign * lower.data)
    yield b"ENDATA\n"


def _columns(problem: ConicProblem, sign: float) -> Iterator[bytes]:
    """Every column gets an objective entry, even a zero, since a column without entries would not exist."""
    width = len(problem.q)
    objective = sp.csc_matrix((sign * problem.q, np.zeros(width, int), np.arange(width + 1)), shape=(1, width))
    matrix = sp.vstack([objective, problem.A], format="csc")
    entries, is_integer = matrix.tocoo(), np.isin(np.arange(width), problem.integer)
    for first, last in pairwise([0, *(1 + np.flatnonzero(np.diff(is_integer))), width]):
        span, marked = slice(matrix.indptr[first], matrix.indptr[last]), is_integer[first:last].any()
        if marked:
            yield b"    MARKER 'MARKER' 'INTORG'\n"
        yield from table("    x{} r{} {}", entries.col[span], entries.row[span], entries.data[span])
        if marked:
            yield b"    MARKER 'MARKER' 'INTEND'\n"
