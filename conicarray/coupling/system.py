"""Fill and solve the moment equations of a whole array. Each element type has its own number of functions."""

from collections.abc import Callable
from itertools import accumulate, combinations_with_replacement, pairwise

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.errors import InputError

MAX_UNKNOWNS = 10_000  # The dense matrix then takes 1.6 GB.
# Batches within both limits keep the temporaries in cache.
_PAIRS_PER_BATCH = 1024
_ENTRIES_PER_BATCH = 1 << 17

Reactions = Callable[[int, int, Floats, Floats], Complexes]


def solve_array(
    centres: Floats, kinds: Ints, ports: list[Floats], own: list[Complexes], mutual: Reactions, port_ohms: float
) -> tuple[list[Complexes], Complexes]:
    """Each type's currents for 1 V behind each port in turn, shaped (elements, functions, N), and the S-matrix.

    For each type, `ports` holds its functions' port currents, and `own` its elements' own loaded matrices.
    `mutual(a, b, first, second)` gives the blocks between elements of type a at `first` and of type b at `second`.
    """
    members = [np.flatnonzero(kinds == kind) for kind in range(len(ports))]
    shapes = [(len(elements), len(port)) for elements, port in zip(members, ports, strict=True)]
    edges = [0, *accumulate(count * size for count, size in shapes)]
    if edges[-1] > MAX_UNKNOWNS:
        raise InputError(
            f"{len(kinds)} elements need {edges[-1]} current functions, past the limit of {MAX_UNKNOWNS} unknowns: "
            f"this method takes up to {len(kinds) * MAX_UNKNOWNS // edges[-1]} elements of this size and spacing"
        )
    spans = [slice(*ends) for ends in pairwise(edges)]
    matrix = np.empty((edges[-1], edges[-1]), complex)
    drives = np.zeros((edges[-1], len(kinds)), complex)
    for a, b in combinations_with_replacement(range(len(ports)), 2):
        upper, lower = (matrix[spans[i], spans[j]].reshape(shapes[i] + shapes[j]) for i, j in ((a, b), (b, a)))
        if a == b:
            each = np.arange(len(members[a]))
            upper[each, :, each] = own[a]
            drives[spans[a]].reshape(*shapes[a], -1)[each, :, members[a]] = ports[a]
        first, second = np.nonzero((members[a][:, None] < members[b]) | (a != b))
        batch = min(1 + _ENTRIES_PER_BATCH // (len(ports[a]) * len(ports[b])), _PAIRS_PER_BATCH)
        for start in range(0, len(first), batch):
            rows, columns = first[start : start + batch], second[start : start + batch]
            upper[rows, :, columns] = blocks = mutual(a, b, centres[members[a][rows]], centres[members[b][columns]])
            lower[columns, :, rows] = blocks.transpose(0, 2, 1)
    # The matrix is symmetric, and its transpose is in the order that LAPACK factorises in place.
    solved = lu_solve(lu_factor(matrix.T, overwrite_a=True, check_finite=False), drives, check_finite=False)
    currents = [np.ascontiguousarray(solved[span]).reshape(*shapes[kind], -1) for kind, span in enumerate(spans)]
    s_matrix = np.eye(len(kinds), dtype=complex)
    for elements, port, current in zip(members, ports, currents, strict=True):
        s_matrix[elements] -= 2 * port_ohms * (port @ current)
    return currents, s_matrix
