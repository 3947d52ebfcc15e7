"""One round: remove what is least useful and re-optimise while the mask holds; where it does not, try other basins."""

import math
from typing import NamedTuple

from numpy.random import Generator

from conicarray.pattern.evaluation import Evaluation, decibels
from conicarray.strategies.pruning.layout import OrbitLayout
from conicarray.strategies.pruning.moves import PruningMoves
from conicarray.strategies.pruning.relaxing import PruningState, Relaxer

_ATTEMPTS, _TESTS = 6, 2
# The share of the elements first removed for each dB of margin, and the most that go at once.
_SHARE_PER_DB, _LARGEST_SHARE = 0.06, 0.25
# A fresh start this much dearer than the record, for its level, is not worked on.
_HOPELESS = 1.12
# How often a chain that misses the mask takes back elements, while it would still beat the record.
_GROWING_SHARE = 0.4


class VerifiedLayout(NamedTuple):
    """A layout that is verified to meet the spec."""

    layout: OrbitLayout
    evaluation: Evaluation


def pruned(
    chain: PruningState, moves: PruningMoves, relaxer: Relaxer, rng: Generator, to_beat: float, *, fresh: bool
) -> tuple[PruningState, VerifiedLayout | None]:
    """The chain some attempts later, and its design if one costs less than `to_beat`."""
    passed = [chain] * chain.looks_met
    # The first valid design is wanted at once, in case time runs out.
    idle = fresh and (to_beat == math.inf or chain.merit(to_beat) > _HOPELESS * to_beat)
    for _ in range(0 if idle else _ATTEMPTS):
        if relaxer.halted():
            break
        spent = chain.looks_met or chain.layout.cost >= to_beat
        chain = _fewer(chain, moves, relaxer, rng, to_beat) if spent else _kicked(chain, moves, relaxer, rng, to_beat)
        passed += [chain] * (chain.looks_met and all(chain.layout is not each.layout for each in passed))
    for candidate in sorted(passed, key=lambda each: (each.layout.cost, each.excess_db))[:_TESTS]:
        if candidate.layout.cost >= to_beat or (relaxer.halted() and relaxer.run.ending is None):
            break
        layout, found, met = relaxer.tested(candidate.layout)
        if met:
            return chain, VerifiedLayout(layout, found)
        # The estimate was too kind, so this chain must do better by about what it missed.
        miss_db = 0.1 if found.met else decibels(found.excess)
        chain = candidate._replace(bar_db=candidate.excess_db - max(0.7 * miss_db, 0.01))
    return chain, None


def _fewer(chain: PruningState, moves: PruningMoves, relaxer: Relaxer, rng: Generator, to_beat: float) -> PruningState:
    margin_db, cost = chain.bar_db - chain.excess_db, chain.layout.cost
    share = _SHARE_PER_DB * margin_db if chain.stride is None else chain.stride
    share = min(max(share, 1 - to_beat / cost, 0.0), _LARGEST_SHARE)
    if not (options := moves.reduced(chain.layout, share, rng)):
        return chain
    smaller = relaxer.relaxed(relaxer.most_promising(options))._replace(bar_db=chain.bar_db)
    removed = 1 - smaller.layout.cost / cost
    if smaller.looks_met:
        loss_db = max(smaller.excess_db - chain.excess_db, 1e-6)
        return smaller._replace(stride=removed * min(0.6 * (chain.bar_db - smaller.excess_db) / loss_db, 3.0))
    several = share * len(chain.layout.design) >= 2 * chain.layout.order and removed > 0
    return chain._replace(stride=share / 3) if several and chain.looks_met and cost <= to_beat else smaller


def _kicked(chain: PruningState, moves: PruningMoves, relaxer: Relaxer, rng: Generator, to_beat: float) -> PruningState:
    layout = chain.layout
    room = layout.cost * (1 + layout.order / len(layout.design)) < to_beat < math.inf
    growing = room and rng.random() < _GROWING_SHARE
    if not (options := moves.grown(layout, rng) if growing else moves.kicked(layout, rng)):
        return chain
    rival = relaxer.relaxed(relaxer.most_promising(options), rival=chain)._replace(bar_db=chain.bar_db)
    nearer = growing and rival.excess_db < chain.excess_db
    better = rival.merit(to_beat) < chain.merit(to_beat) * (1.005 if nearer else 1.0)
    return rival if rival.layout.cost < to_beat and (better or rival.looks_met) else chain
