"""Depth-first branch and bound for a cheap choice that touches every cover.

A node takes the cover with the fewest open groups that its choice misses, and tries each of them in turn; one that was
tried is closed to the later branches. Sets of groups are the bits of 64-bit words. A node need not list every cover
that it misses: that can make the search report a choice in vain, but never skip one.
Indices are cast to unsigned in the inner loops, which spares Numba's test for negative ones.
"""

from typing import NamedTuple

import numpy as np

from conicarray.support.allocation import empty
from conicarray.support.arrays import Floats, Ints
from conicarray.support.jit import kernel

# With fewer groups left to add than these, sorting the covers and ranking the branches cost more than they save.
_SORTED_FROM, _RANKED_FROM = 4, 3
_RANKING_COVERS, _PACKED_COVERS = 60, 500
_ONES, _PAIRS, _NIBBLES, _BYTES = (np.uint64(2**64 // part) for part in (3, 5, 17, 255))


class Tree(NamedTuple):
    """Of the groups: their `costs` and `conflicts`, and in `within[k]` those that cost no more than `prices[k]`.

    The rest has a row for each node on the path: the `cost` of its choice, the groups that are `open` to it, the
    `branches` not yet taken and the one that is `taken`, and `counts` covers in `missed`, shaped (words, covers).
    """

    costs: Floats
    conflicts: Ints
    prices: Floats
    within: Ints
    cost: Floats
    open: Ints
    branches: Ints
    taken: Ints
    counts: Ints
    missed: Ints


@kernel
def advance(tree: Tree, depth: int, limit: float, work: int) -> int:
    """Search on from the node at `depth`, among the choices that cost less than `limit`.

    Returns the depth of the next node that lists no cover, or of the node at which `work` ran out; -1 at the end.
    """
    costs, conflicts, prices, within, cost, open_, branches, taken, counts, missed = tree
    words, room = missed.shape[1], missed.shape[2]
    kept, sizes, places = empty(room, np.int64), empty(room, np.int64), empty(len(costs) + 2, np.int64)
    while work > 0 and (counts[depth] > 0 or cost[depth] >= limit):
        _choose_cover(missed, depth, counts[depth], open_, sizes, branches)
        while True:
            ranked = cost[depth] + _RANKED_FROM * prices[0] < limit
            group = _next_branch(branches, missed, depth, min(counts[depth], _RANKING_COVERS) * ranked)
            if group < 0:
                depth -= 1
                if depth < 0:
                    return -1
                continue
            word, bit, total, count = group >> 6, 1 << (group & 63), cost[depth] + costs[group], counts[depth]
            branches[depth, word] &= ~bit
            open_[depth, word] &= ~bit
            if total >= limit:
                continue
            dearest = len(prices) - 1
            while dearest >= 0 and total + prices[dearest] >= limit:
                dearest -= 1
            for w in range(words):
                open_[depth + 1, w] = open_[depth, w] & ~conflicts[group, w] & within[dearest, w] * (dearest >= 0)
            work -= words
            if total + 2 * prices[0] < limit or _one_more_may_do(missed, depth, count, word, bit, open_):
                break
        work -= count * words
        found = 0
        for i in range(count):
            kept[np.uint64(found)] = i
            found += missed[depth, word, i] & bit == 0
        if total + _SORTED_FROM * prices[0] < limit:
            _hand_down_smallest(missed, depth, kept, found, open_, sizes, places)
            if total + prices[0] * _disjoint_covers(missed, depth + 1, found, open_, branches) >= limit:
                found, total = 0, np.inf  # So the node has no branches, and is no choice.
        else:
            for w in range(words):
                for i in range(found):
                    missed[depth + 1, w, i] = missed[depth, w, np.uint64(kept[i])]
        taken[depth], cost[depth + 1], counts[depth + 1] = group, total, found
        depth += 1
    return depth


@kernel
def _bit_count(word: int) -> int:
    """LLVM makes one instruction of this."""
    x = np.uint64(word)
    x -= (x >> np.uint64(1)) & _ONES
    x = (x & _PAIRS) + ((x >> np.uint64(2)) & _PAIRS)
    return int(np.int64((((x + (x >> np.uint64(4))) & _NIBBLES) * _BYTES) >> np.uint64(56)))


@kernel
def _choose_cover(missed: Ints, depth: int, count: int, open_: Ints, sizes: Ints, branches: Ints) -> None:
    """The open groups of the cover that has the fewest become the node's branches."""
    best = 0
    for w in range(missed.shape[1]):
        groups, best = open_[depth, w], 1 << 62
        for i in range(count):
            size = _bit_count(missed[depth, w, i] & groups) + (sizes[i] if w else 0)
            sizes[i], best = size, min(best, (size << 32) + i)
    for w in range(missed.shape[1]):
        branches[depth, w] = missed[depth, w, best & 0xFFFFFFFF] & open_[depth, w] if count else 0


@kernel
def _next_branch(branches: Ints, missed: Ints, depth: int, count: int) -> int:
    """The group that is in most of the first `count` covers, since closing it shortens the other branches most."""
    group, most = -1, -1
    for w in range(branches.shape[1]):
        rest = branches[depth, w]
        while rest != 0 and most < count:
            bit, touched = rest & -rest, 0
            rest ^= bit
            for i in range(count):
                touched += missed[depth, w, i] & bit != 0
            if touched > most:
                group, most = 64 * w + _bit_count(bit - 1), touched
    return group


@kernel
def _one_more_may_do(missed: Ints, depth: int, count: int, word: int, bit: int, open_: Ints) -> bool:
    """Whether the covers that lack the bit, if there are any, share a group that is open to the next node."""
    for w in range(missed.shape[1]):
        # The bit itself is not open, and stays in `shared` only while no cover lacks it.
        shared, i = open_[depth + 1, w] | bit * (w == word), 0
        while shared != 0 and i < count:
            shared &= missed[depth, w, np.uint64(i)] | -np.int64(missed[depth, word, np.uint64(i)] & bit != 0)
            i += 1
        if shared != 0:
            return True
    return False


@kernel
def _disjoint_covers(missed: Ints, depth: int, count: int, open_: Ints, used: Ints) -> int:
    """How many covers with no open group in common a greedy pass finds. Each needs a group of its own."""
    words, disjoint = missed.shape[1], 0
    for w in range(words):
        used[depth, w] = 0
    for i in range(min(count, _PACKED_COVERS)):
        shared = 0
        for w in range(words):
            shared |= missed[depth, w, i] & used[depth, w]
        if shared == 0:
            disjoint += 1
            for w in range(words):
                used[depth, w] |= missed[depth, w, i] & open_[depth, w]
    return disjoint


@kernel
def _hand_down_smallest(
    missed: Ints, depth: int, kept: Ints, count: int, open_: Ints, sizes: Ints, places: Ints
) -> None:
    """Give the next node the `kept` covers in the order of their sizes, by a counting sort."""
    for size in range(len(places)):
        places[size] = 0
    for w in range(missed.shape[1]):
        groups = open_[depth + 1, w]
        for i in range(count):
            sizes[i] = _bit_count(missed[depth, w, np.uint64(kept[i])] & groups) + (sizes[i] if w else 0)
    for i in range(count):
        places[np.uint64(sizes[i] + 1)] += 1
    for size in range(len(places) - 1):
        places[size + 1] += places[size]
    for i in range(count):
        slot = np.uint64(sizes[i])
        sizes[i] = places[slot]
        places[slot] += 1
    for w in range(missed.shape[1]):
        for i in range(count):
            missed[depth + 1, w, np.uint64(sizes[i])] = missed[depth, w, np.uint64(kept[i])]
