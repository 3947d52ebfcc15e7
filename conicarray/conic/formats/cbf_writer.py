"""Write the Conic Benchmark Format, whose constraints are Ax + b ∈ K."""

import gzip
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from conicarray.conic.formats.common import CBF_CLOSING, CBF_OPENING, table
from conicarray.conic.problem import ConicProblem
from conicarray.conic.quadratic import linear_objective


def write(problem: ConicProblem, file: BinaryIO) -> None:
    file.writelines(_pieces(linear_objective(problem)))


def write_gzipped(problem: ConicProblem, file: BinaryIO) -> None:
    with gzip.GzipFile(filename="", fileobj=file, mode="wb", compresslevel=1, mtime=0) as packed:
        packed.writelines(_pieces(linear_objective(problem)))


def _pieces(problem: ConicProblem) -> Iterator[bytes]:
    width, height = len(problem.q), len(problem.b)
    sense, sign = ("MAX", -1.0) if problem.maximize else ("MIN", 1.0)
    yield f"{CBF_OPENING}\n".encode()
    for kind, blocks, length in (("columns", problem.columns, width), ("rows", problem.rows, height)):
        for name, span in blocks.items():
            start, stop, _ = span.indices(length)
            yield f"# {kind} {start}:{stop} {name[:40]!a}\n".encode()
    yield f"VER\n1\n\nOBJSENSE\n{sense}\n\nVAR\n{width} 1\nF {width}\n".encode()
    yield from _block("INT", "{}", np.unique(problem.integer))
    cones = [f"{kind} {size}\n" for kind, size in (("L=", problem.zero), ("L+", problem.nonnegative)) if size]
    cones += [f"Q {size}\n" for size in problem.second_order.tolist()]
    if cones:
        yield f"\nCON\n{height} {len(cones)}\n{''.join(cones)}".encode()
    yield from _block("OBJACOORD", "{} {}", np.flatnonzero(problem.q), sign * problem.q[problem.q != 0])
    if problem.offset:
        yield f"\nOBJBCOORD\n{sign * float(problem.offset)}\n".encode()
    entries = problem.A.tocoo()
    kept = entries.data != 0
    yield from _block("ACOORD", "{} {} {}", entries.row[kept], entries.col[kept], -entries.data[kept])
    yield from _block("BCOORD", "{} {}", np.flatnonzero(problem.b), problem.b[problem.b != 0])
    yield f"\n{CBF_CLOSING}\n".encode()


def _block(keyword: str, template: str, *columns: NDArray[Any]) -> Iterator[bytes]:
    if len(columns[0]):
        yield f"\n{keyword}\n{len(columns[0])}\n".encode()
        yield from table(template, *columns)
