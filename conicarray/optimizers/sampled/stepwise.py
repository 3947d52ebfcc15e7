"""Metropolis moves on a choice of columns, each judged with the weights that are best for it by least squares.

A *tableau* is the Gram matrix of every column, bordered by their fields in the beam's direction and pivoted on those
in use, as in stepwise regression. Its last entry is then minus the reciprocal of the least sidelobe energy, and a move
needs only the few rows and columns that it changes. There is a tableau for each set of weights, and the energy is the
logarithm of the sum of the sets' energies.
"""

import numpy as np

from conicarray.optimizers.sampled.retiling import MOST_TILES, Board, proposed_tiles
from conicarray.optimizers.sampled.swaps import Swaps, proposed_swap
from conicarray.support.allocation import empty
from conicarray.support.arrays import Complexes, Ints
from conicarray.support.jit import kernel
from conicarray.support.xorshift import uniform


@kernel
def pivot(tableau: Complexes, k: int) -> None:
    """Take column k into use, or out of it: the operation is its own inverse."""
    inverse, own = 1 / tableau[k, k].real, tableau[k]
    for i in range(len(tableau)):
        if i != k:
            row, factor = tableau[i], tableau[i, k] * inverse
            for j in range(row.size):
                row[j] -= factor * own[j]
            row[k] = factor
    for j in range(own.size):
        own[j] *= -inverse
    own[k] = inverse


@kernel
def _accepted(tableaus: Complexes, changes: Ints, count: int, temperature: float, random: Ints) -> bool:
    """Pivot on the first `count` of `changes`, those that go first, if Metropolis's rule allows it."""
    last, energy, proposed = tableaus.shape[1] - 1, 0.0, 0.0
    changes[count], part = last, empty((count + 1, count + 1), np.complex128)
    for number in range(len(tableaus)):
        for i in range(count + 1):
            for j in range(count + 1):
                part[i, j] = tableaus[number, changes[i], changes[j]]
        energy -= 1 / part[count, count].real
        for k in range(count):
            pivot(part, k)
        proposed -= 1 / part[count, count].real
    if not 0 < proposed < energy * (uniform(random) + 1e-300) ** -temperature:
        return False
    for number in range(len(tableaus)):
        for k in range(count):
            pivot(tableaus[number], changes[k])
    return True


@kernel
def retile(board: Board, tableaus: Complexes, covering: Ints, attempts: int, temperature: float, random: Ints) -> None:
    """The columns are the placements of a tile, and `covering` is each element's."""
    free, changes = empty(covering.size, np.int64), empty(4 * MOST_TILES, np.int64)
    for n in range(free.size):
        free[n] = 0
    for _ in range(attempts):
        count = proposed_tiles(board, covering, free, changes, random)
        if count and _accepted(tableaus, changes, 2 * count, temperature, random):
            for k in range(count, 2 * count):
                for n in board.placements[changes[k]]:
                    covering[n] = changes[k]


@kernel
def reswap(swaps: Swaps, tableaus: Complexes, built: Ints, attempts: int, temperature: float, random: Ints) -> None:
    """The columns are groups of candidates, and `built` is 1 for those in use."""
    changes = empty(3, np.int64)
    off, pair = built.size - built.size, changes.size - 1  # Literals would have the callees compiled twice.
    for _ in range(attempts):
        going, coming = proposed_swap(swaps, built, off, random)
        changes[0], changes[1] = going, coming
        if going >= 0 and _accepted(tableaus, changes, pair, temperature, random):
            built[going], built[coming] = 0, 1
