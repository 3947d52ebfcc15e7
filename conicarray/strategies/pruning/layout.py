"""A design together with the sets of elements that come and go as one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from conicarray.model.design import Design, planar_design
from conicarray.model.spec import Symmetry
from conicarray.parametrization.symmetry import operations
from conicarray.parametrization.variables import Parametrization, grouped, ring_moves
from conicarray.strategies.pruning.site import Site
from conicarray.support.arrays import Bools, Complexes, Floats, Ints

# Images this near each other are one element, on a mirror line or at the centre.
_SAME_PLACE = 1e-7


@dataclass(frozen=True, eq=False)
class OrbitLayout:
    """Each set is a ring of `sizes` elements through its point, or else its point's images under `symmetry`.

    With rings, `symmetry` says that every ring's size is a multiple of its rotation.
    `amplitudes` has an entry per set. `trims` multiplies it per element, where a ring's weights may differ.
    """

    site: Site
    points: Complexes
    kinds: Ints
    amplitudes: Complexes
    pinned: Bools
    sizes: Ints | None = None
    symmetry: Symmetry | None = None
    trims: Complexes | None = None

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def _images(self) -> tuple[Ints, Complexes, Complexes]:
        """Per element: its set, its place, and its two moves. A set's first element stands at its point."""
        if self.sizes is not None:
            sets = np.repeat(np.arange(len(self)), self.sizes)
            turns = (np.arange(len(sets)) - (np.cumsum(self.sizes) - self.sizes)[sets]) / self.sizes[sets]
            plane = self.points[sets] * np.exp(2j * np.pi * turns)
            return sets, plane, ring_moves(planar_design(plane))
        group, axes = operations(self.symmetry), np.array([1, 0 if self.site.problem.on_line else 1j])
        images = np.stack([operation(self.points) for operation in group], axis=1)
        same = np.abs(images[:, :, None] - images[:, None]) < _SAME_PLACE
        # Averaging over the operations that fix a point projects onto the moves that they allow.
        allowed = same[:, 0] @ np.array([operation(axes) for operation in group]) / same[:, 0].sum(axis=1)[:, None]
        moves = np.stack([operation(allowed) for operation in group], axis=1)
        distinct = same.argmax(axis=2) == np.arange(len(group))
        return np.nonzero(distinct)[0], images[distinct], moves[distinct]

    @property
    def order(self) -> int:
        return 1 if self.symmetry is None else self.symmetry.rotation

    @property
    def sets(self) -> Ints:
        return self._images[0]

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.sets)

    @property
    def leaders(self) -> Ints:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def cost(self) -> float:
        return round(float(self.site.costs[self.kinds] @ self.counts), 9)

    @cached_property
    def design(self) -> Design:
        sets, plane, _ = self._images
        weights = (self.amplitudes / self.site.strengths[self.kinds])[sets] * (1 if self.trims is None else self.trims)
        if self.site.spec.synthesis.weights == "uniform":
            weights = np.ones(len(sets), complex)
        return Design(
            planar_design(plane).positions,
            weights / (np.abs(weights).max() or 1.0),
            self.kinds[sets],
            None if self.sizes is None else sets,
            self.pinned[sets] if self.pinned.any() else None,
        )

    @property
    def trimmable(self) -> bool:
        return self.sizes is not None and not self.site.problem.weight_per_ring

    @cached_property
    def parametrization(self) -> Parametrization:
        sets, _, moves = self._images
        feeds = np.arange(len(sets)) if self.trimmable else sets
        parametrization = grouped(self.design, sets, moves, feeds, self.site.spec.synthesis.weights)
        return replace(parametrization, follows_rings=self.sizes is not None)

    def at(self, plane: Complexes, amplitudes: Complexes) -> "OrbitLayout":
        """The same sets, with every element's place and amplitude given."""
        own, trims = amplitudes[self.leaders], None
        if self.trimmable:
            own = np.add.reduceat(amplitudes, self.leaders) / self.counts
            own = np.where(np.abs(own) > 1e-9, own, 1e-9)
            trims = amplitudes / own[self.sets]
        return replace(self, points=plane[self.leaders], amplitudes=own, trims=trims)

    def like(self, design: Design) -> "OrbitLayout":
        """The same sets, after a descent has changed the design."""
        return self.at(design.plane, design.weights * self.site.strengths[design.kinds])

    def take(self, chosen: Ints | Bools) -> "OrbitLayout":
        sizes = None if self.sizes is None else self.sizes[chosen]
        parts = self.points[chosen], self.kinds[chosen], self.amplitudes[chosen], self.pinned[chosen]
        return OrbitLayout(self.site, *parts, sizes, self.symmetry)

    def without(self, sets: Ints | int) -> "OrbitLayout":
        return self.take(np.delete(np.arange(len(self)), sets))

    def adding(self, point: complex, kind: int, amplitude: complex, size: int = 1) -> "OrbitLayout":
        parts = zip((self.points, self.kinds, self.amplitudes), (point, kind, amplitude), strict=True)
        points, kinds, amplitudes = (np.append(*part) for part in parts)
        sizes = None if self.sizes is None else np.append(self.sizes, size)
        return OrbitLayout(self.site, points, kinds, amplitudes, np.append(self.pinned, False), sizes, self.symmetry)

    def retyped(self, sets: Ints | int, kinds: Ints | int) -> "OrbitLayout":
        changed = self.kinds.copy()
        changed[sets] = kinds
        return replace(self, kinds=changed)

    def clearances(self) -> Floats:
        """(types, sets): how far inside the limits each set would be, as each type."""
        geometry, plane = self.site.problem.geometry, self._images[1]
        each = [geometry.clearances(plane, np.full(len(plane), kind)) for kind in range(len(self.site.costs))]
        return np.minimum.reduceat(each, self.leaders, axis=1)


def layout_of(site: Site, design: Design, sets: Ints, symmetry: Symmetry | None) -> OrbitLayout:
    """`sets` numbers the design's rings, or the sets that `symmetry` ties together."""
    _, first, counts = np.unique(sets, return_index=True, return_counts=True)
    pinned = np.zeros(len(first), bool) if design.pinned is None else np.bincount(sets, design.pinned) > 0
    amplitudes = (design.weights * site.strengths[design.kinds])[first]
    sizes = counts if site.spec.synthesis.layout == "rings" else None
    return OrbitLayout(site, design.plane[first], design.kinds[first], amplitudes, pinned, sizes, symmetry)
