"""Write a MATLAB file for SeDuMi. Its dual, max bᵀy with c − Aᵀy ∈ K, is our problem, with y as our x."""

from typing import BinaryIO

import numpy as np
from scipy.io import savemat

from conicarray.conic.formats.common import FORMAT_VERSION, require_continuous
from conicarray.conic.problem import ConicProblem
from conicarray.conic.quadratic import linear_objective


def write(problem: ConicProblem, file: BinaryIO) -> None:
    require_continuous(problem, "SeDuMi's format")
    problem = linear_objective(problem)
    sizes = problem.second_order
    # A Lorentz cone has at least two rows, so cones of one row join the inequalities.
    is_lorentz = np.concatenate([np.zeros(problem.zero + problem.nonnegative, bool), np.repeat(sizes > 1, sizes)])
    order = np.argsort(is_lorentz, kind="stable")
    cones = {
        "f": float(problem.zero),
        "l": float(problem.nonnegative + np.count_nonzero(sizes == 1)),
        "q": sizes[None, sizes > 1].astype(float),
    }
    contents = {
        "A": problem.A[order].T.tocsc(),
        "b": -problem.q[:, None],
        "c": problem.b[order, None],
        "K": cones,
        "offset": float(problem.offset),
        "maximize": float(problem.maximize),
        "conicarray_format": float(FORMAT_VERSION),
    }
    savemat(file, contents)
