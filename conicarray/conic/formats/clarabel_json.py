"""Write the JSON that Clarabel's `load_from_file` reads. It ignores the three keys that are ours."""

import json
from typing import Any, BinaryIO

import scipy.sparse as sp

from conicarray.conic.formats.common import FORMAT_VERSION, require_continuous
from conicarray.conic.problem import ConicProblem


def write(problem: ConicProblem, file: BinaryIO) -> None:
    require_continuous(problem, "Clarabel's format")
    width = len(problem.q)
    cones = [{"ZeroConeT": int(problem.zero)}, {"NonnegativeConeT": int(problem.nonnegative)}]
    contents = {
        "conicarray_format": FORMAT_VERSION,
        "offset": float(problem.offset),
        "maximize": bool(problem.maximize),
        "P": _matrix(sp.csc_matrix((width, width)) if problem.P is None else sp.triu(problem.P, format="csc")),
        "q": problem.q.tolist(),
        "A": _matrix(problem.A),
        "b": problem.b.tolist(),
        "cones": cones + [{"SecondOrderConeT": size} for size in problem.second_order.tolist()],
    }
    file.write(json.dumps(contents, separators=(",", ":")).encode())


def _matrix(matrix: sp.csc_matrix) -> dict[str, Any]:
    return {
        "m": int(matrix.shape[0]),
        "n": int(matrix.shape[1]),
        "colptr": matrix.indptr.tolist(),
        "rowval": matrix.indices.tolist(),
        "nzval": matrix.data.tolist(),
    }
