"""Sets of groups of which every valid choice must use one, and the choices that touch them all."""

import math
from collections.abc import Iterator

import numpy as np

from conicarray.strategies.selection.candidates import Candidates
from conicarray.support.arrays import Bools

# The branching set is the smallest of this many that are still untouched.
_LOOKED_AT = 16
_NODES_PER_PAUSE = 2000


def bits(members: Bools) -> int:
    return int.from_bytes(np.packbits(members, bitorder="little").tobytes(), "little")


def members(packed: int, count: int) -> Bools:
    raw = np.frombuffer(packed.to_bytes(count // 8 + 1, "little"), np.uint8)
    return np.unpackbits(raw, count=count, bitorder="little").astype(bool)


class Covers:
    """Sets are held as the bits of integers: `sets[k]` over the groups, and `_holding[g]` over the sets."""

    def __init__(self, candidates: Candidates):
        self._count, self._costs = len(candidates), candidates.costs.tolist()
        self._conflicts = [bits(row) for row in candidates.conflicts]
        self._pinned = np.flatnonzero(candidates.pinned).tolist()
        self._least_cost = min(self._costs)
        self.sets: list[int] = []
        self._holding = [0] * self._count
        self._known: set[int] = set()
        self.limit = math.inf

    def add(self, groups: Bools) -> None:
        if (packed := bits(groups)) in self._known:
            return
        for group in np.flatnonzero(groups).tolist():
            self._holding[group] |= 1 << len(self.sets)
        self.sets.append(packed)
        self._known.add(packed)

    def missed_by(self, groups: list[int], first: int) -> Bools | None:
        """A set that none of these groups is in, of those numbered from `first` on."""
        touched = (1 << first) - 1
        for group in groups:
            touched |= self._holding[group]
        missed = touched ^ ((1 << len(self.sets)) - 1)
        return members(self.sets[missed.bit_length() - 1], self._count) if missed else None

    def escapes(self) -> Iterator[Bools | None]:
        """Buildable choices cheaper than `limit` that touch every set, depth first; now and then None, as a pause.

        Before asking for the next, the caller adds a set that the last one misses, or lowers `limit` to its cost.
        """
        self._nodes = 0
        cost = sum(self._costs[group] for group in self._pinned)
        yield from self._below(self._pinned, sum(1 << group for group in self._pinned), cost, 0, 0)

    def _below(self, path: list[int], closed: int, cost: float, missed: int, seen: int) -> Iterator[Bools | None]:
        """`missed` has a bit for each of the first `seen` sets that the path does not touch."""
        self._nodes += 1
        if self._nodes % _NODES_PER_PAUSE == 0:
            yield None
        if cost >= self.limit:
            return
        missed, seen = self._updated(path, missed, seen)
        if not missed:
            yield members(sum(1 << group for group in path), self._count)
            missed, seen = self._updated(path, missed, seen)
        options = self._fewest_options(missed, closed)
        while options:
            bit = options & -options
            options, closed, group = options ^ bit, closed | bit, bit.bit_length() - 1
            total = cost + self._costs[group]
            if total >= self.limit:
                continue
            if seen < len(self.sets):
                missed, seen = self._updated(path, missed, seen)
            left = missed & ~self._holding[group]
            if not left or total + self._least_cost < self.limit:
                yield from self._below([*path, group], closed | self._conflicts[group], total, left, seen)

    def _updated(self, path: list[int], missed: int, seen: int) -> tuple[int, int]:
        if seen < len(self.sets):
            fresh = (1 << len(self.sets)) - (1 << seen)
            for group in path:
                fresh &= ~self._holding[group]
            missed |= fresh
        return missed, len(self.sets)

    def _fewest_options(self, missed: int, closed: int) -> int:
        best, least, free = 0, math.inf, ~closed
        for _ in range(_LOOKED_AT):
            if not missed or least <= 1:
                break
            last = missed.bit_length() - 1
            missed ^= 1 << last
            options = self.sets[last] & free
            if options.bit_count() < least:
                best, least = options, options.bit_count()
        return best
