"""Descents on the smooth model, in stages of ever higher norms and finer samples."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from conicarray.optimizers.lbfgs import minimised
from conicarray.strategies.pruning.layout import OrbitLayout
from conicarray.strategies.pruning.objective import Objective, Sharpness
from conicarray.strategies.pruning.sampling import Sampling, Samplings


class Stage(NamedTuple):
    """Only the samples within `window_db` of the highest are kept. A layout `lag_db` behind its rival is dropped."""

    density: float
    sharpness: Sharpness
    steps: int
    window_db: float = math.inf
    lag_db: float = math.inf
    moving: bool = True
    stall: float = 2e-4


FEEDING = (Stage(2, Sharpness(1, 1), 40, moving=False), Stage(3, Sharpness(4, 30), 100, moving=False))
# Soft stages let elements pass each other, and find the taper.
MELTING = (Stage(2, Sharpness(1, 1), 80), Stage(2, Sharpness(2, 3), 100))
SETTLING = (
    Stage(3, Sharpness(3, 10), 100, lag_db=1.2),
    Stage(3, Sharpness(4, 30), 80, lag_db=0.5),
    Stage(5, Sharpness(6, 100), 80, window_db=3.0),
)
REFITTING = (FEEDING[-1], SETTLING[-1]._replace(moving=False))
SHARPENING = Stage(10, Sharpness(8, 1000), 120, window_db=1.0, stall=4e-5)
_GLANCE = Stage(2, Sharpness(2, 0.3), 0)
_WIDENINGS = 3
_NEPER_DB = 20 / math.log(10)


class Smoother:
    """`work` counts operations in units of about a second, without reading a clock."""

    def __init__(self, samplings: Samplings, halted: Callable[[], bool]):
        self._samplings, self._halted = samplings, halted
        self.work = 0.0

    def sampling(self, layout: OrbitLayout, stage: Stage) -> Sampling:
        site = layout.site
        order = 1 if layout.trimmable else layout.order
        fold = math.lcm(order, 1 if site.spec.synthesis.weights == "complex" else 2)
        # A cut is cheap to sample well, and a deep mask has narrow lobes beside the beam.
        finer = (1 if any(segment.region.has_area for segment in site.segments) else 2) * min(site.depth**0.15, 2.0)
        return self._samplings.get(site, fold, stage.density * finer)

    def most_promising(self, layouts: Sequence[OrbitLayout], thrift: float) -> OrbitLayout:
        """By one look at each, with no descent. `thrift` is the weight of the cost against the level."""
        looks = [Objective(layout, self.sampling(layout, _GLANCE), _GLANCE.sharpness) for layout in layouts]
        values = [look.value(look.start) + thrift * math.log(look.layout.cost) for look in looks]
        self._count(*looks)
        return layouts[int(np.argmin(values))]

    def descended(
        self, layout: OrbitLayout, stage: Stage, sampling: Sampling | None = None
    ) -> tuple[OrbitLayout, float]:
        """The layout after one stage, and its sampled excess in dB."""
        sampling = sampling or self.sampling(layout, stage)
        whole = part = Objective(layout, sampling, stage.sharpness, moving=stage.moving)
        x, kept = whole.start, np.zeros(len(sampling.offsets), bool)
        best, least = x, whole.value(x)
        for _ in range(_WIDENINGS if len(x) and not self._halted() else 0):
            if stage.window_db < math.inf:
                kept |= whole.powers >= whole.powers.max() / 10 ** (stage.window_db / 10)
                part = Objective(layout, sampling.take(kept), stage.sharpness, moving=stage.moving)
            x = minimised(part, best, round(stage.steps * layout.site.depth**0.4), stage.stall, self._halted)
            if (value := whole.value(x)) < least:
                best, least = x, value
            if part is whole:
                break
            self._count(part)
            # Otherwise a lobe has grown outside the window, which now takes it in.
            if value <= part.value(x) + 1e-3:
                break
        if best is not x:
            whole.value(best)
        self._count(whole)
        return whole.layout_at(best), _NEPER_DB * float(whole.excess)

    def _count(self, *objectives: Objective) -> None:
        for each in objectives:
            self.work += 5e-4 + each.evaluations * (5e-5 + 7e-10 * len(each.layout.design) * len(each.sampling.u))
