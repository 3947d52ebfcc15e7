"""The conic problem that every method emits and every backend solves."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from conicarray.support.arrays import Floats, Ints
from conicarray.support.errors import InputError, suggestion


@dataclass(frozen=True, eq=False, kw_only=True)
class ConicProblem:
    """Minimise ½xᵀPx + qᵀx + offset subject to b − Ax ∈ K.

    The rows of A are `zero` equalities, then `nonnegative` inequalities, then one second-order cone per entry of
    `second_order` (its size), each with its head first. `P` is the whole symmetric matrix, or None. `integer`
    lists the integer columns. `rows` and `columns` name blocks. With `maximize`, the data still describe a
    minimisation, and objectives are reported with the opposite sign.
    """

    q: Floats
    A: sp.csc_matrix
    b: Floats
    zero: int = 0
    nonnegative: int = 0
    second_order: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    P: sp.csc_matrix | None = None
    offset: float = 0.0
    integer: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    maximize: bool = False
    rows: Mapping[str, slice] = field(default_factory=dict)
    columns: Mapping[str, slice] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, dtype in (("q", np.float64), ("b", np.float64), ("second_order", np.int64), ("integer", np.int64)):
            object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name), dtype).ravel())
        object.__setattr__(self, "A", _canonical(self.A))
        if self.P is not None:
            object.__setattr__(self, "P", _canonical(self.P))
        self._check()

    def _check(self) -> None:
        height, width = len(self.b), len(self.q)
        if self.A.shape != (height, width):
            raise InputError(f"A is {self.A.shape[0]} × {self.A.shape[1]}, but b has {height} entries and q {width}")
        if min(self.zero, self.nonnegative, self.second_order.min(initial=1) - 1) < 0:
            raise InputError("cone sizes must be positive")
        if (covered := self.zero + self.nonnegative + self.second_order.sum()) != height:
            raise InputError(f"the cones cover {covered} rows, but A has {height}")
        if len(self.integer) and not 0 <= self.integer.min() <= self.integer.max() < width:
            raise InputError(f"an integer column lies outside 0 to {width - 1}")
        for name, values in (("q", self.q), ("b", self.b), ("A", self.A.data)):
            if not np.isfinite(values).all():
                raise InputError(f"{name} holds NaN or infinity")
        if self.P is not None:
            if self.P.shape != (width, width) or not np.isfinite(self.P.data).all():
                raise InputError(f"P must be a finite {width} × {width} matrix")
            if self.P.nnz and abs(self.P - self.P.T).max() > 1e-9 * abs(self.P).max():
                raise InputError("P must be symmetric: give the whole matrix, not one triangle")

    def objective(self, x: Floats) -> float:
        """The objective at x, with the sign that is reported."""
        value = self.q @ x + self.offset + (0.0 if self.P is None else 0.5 * x @ (self.P @ x))
        return float(-value if self.maximize else value)


def named_block(blocks: Mapping[str, slice], name: str, kind: str) -> slice:
    if name not in blocks:
        hint = suggestion(str(name), blocks) if blocks else "the problem names none"
        raise InputError(f"there is no {kind} block {name!r}; {hint}")
    return blocks[name]


def _canonical(matrix: object) -> sp.csc_matrix:
    """Solvers read raw CSC arrays without checking them, so anything else is converted, on a copy."""
    if isinstance(matrix, sp.csc_matrix) and matrix.dtype == np.float64 and matrix.has_canonical_format:
        return matrix
    converted = sp.csc_matrix(matrix, dtype=np.float64, copy=True)
    converted.sum_duplicates()
    return converted
