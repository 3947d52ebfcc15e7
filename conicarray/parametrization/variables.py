"""The linear map from a step's variables to element moves and weights.

Rings, free positions and symmetry differ only in this map.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from conicarray.model.design import Design
from conicarray.support.arrays import Complexes, Floats, Ints


@dataclass(frozen=True, eq=False)
class Parametrization:
    """Element n moves by Σₖ x[move_columns[n, k]]·moves[n, k], as x + jy; a negative column is no move.

    Elements of one `weight_groups` number share a weight, whose kind is `weights`. The variables are the moves,
    then the weights: one column a group, or two (real and imaginary) if they are complex.
    """

    move_columns: Ints
    moves: Complexes
    ports: Ints
    weights: str
    follows_rings: bool = False

    @cached_property
    def move_count(self) -> int:
        return int(self.move_columns.max()) + 1

    @cached_property
    def group_sizes(self) -> Ints:
        return np.bincount(self.ports)

    @property
    def weight_parts(self) -> int:
        return {"uniform": 0, "complex": 2}.get(self.weights, 1)

    @cached_property
    def width(self) -> int:
        return self.move_count + self.weight_parts * len(self.group_sizes)

    @cached_property
    def columns(self) -> Ints:
        """Per element: its two move columns, then those of its weight."""
        columns = np.full((len(self.moves), 4), -1)
        columns[:, :2] = self.move_columns
        for part in range(self.weight_parts):
            columns[:, 2 + part] = self.move_count + self.weight_parts * self.ports + part
        return columns

    @cached_property
    def leaders(self) -> Ints:
        """One element of each set that moves together."""
        first_columns, elements = np.unique(self.move_columns[:, 0], return_index=True)
        return elements[first_columns >= 0]

    def without_moves(self) -> "Parametrization":
        return replace(self, move_columns=np.full_like(self.move_columns, -1), follows_rings=False)

    def without_weights(self) -> "Parametrization":
        """The weights stay as they are."""
        return replace(self, weights="uniform")

    def at(self, design: Design) -> "Parametrization":
        """A ring's two moves stay radial and tangential as it turns."""
        if not self.follows_rings:
            return self
        turned = replace(self, moves=ring_moves(design))
        # The rest does not depend on the directions.
        turned.__dict__.update({key: getattr(self, key) for key in ("move_count", "width", "columns", "leaders")})
        return turned

    def start(self, design: Design) -> Floats:
        """The variables that give this design."""
        x = np.zeros(self.width)
        for part, values in enumerate((design.weights.real, design.weights.imag)[: self.weight_parts]):
            x[self.columns[:, 2 + part]] = values
        return x

    def applied(self, design: Design, x: Floats) -> Design:
        positions, weights = design.positions, design.weights
        if self.move_count:
            # Column −1 picks the zero at the end.
            shift = (np.append(x[: self.move_count], 0.0)[self.move_columns] * self.moves).sum(axis=1)
            positions = positions.copy()
            positions[:, 0] += shift.real
            positions[:, 1] += shift.imag
        if self.weight_parts:
            weights = x[self.columns[:, 2]] + (1j * x[self.columns[:, 3]] if self.weight_parts == 2 else 0j)
        if self.weights == "nonnegative":
            weights = np.maximum(weights.real, 0) + 0j
        return Design(positions, weights, design.kinds, design.rings, design.pinned)


def ring_moves(design: Design) -> Complexes:
    plane = design.plane
    return (plane / np.maximum(np.abs(plane), 1e-300))[:, None] * np.array([1, 1j])


def grouped(design: Design, groups: Ints, moves: Complexes, ports: Ints, weights: str) -> Parametrization:
    """Each group shares its moves. A zero move is no move, and a group with a pinned element has none."""
    able = np.zeros((groups.max() + 1, 2), bool)
    able[groups] = np.abs(moves) > 1e-9
    if design.pinned is not None:
        able[groups[design.pinned]] = False
    columns = np.where(able, np.cumsum(able).reshape(-1, 2) - 1, -1)
    return Parametrization(columns[groups], moves, ports, weights)
