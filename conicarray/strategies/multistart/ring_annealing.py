"""Good counts and radii for a given number of rings, from a model that is a hundred times cheaper than a pattern."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from conicarray.model.design import Design
from conicarray.strategies.multistart.ring_kernels import RingTables, anneal
from conicarray.strategies.multistart.ring_moves import FEWEST_IN_RING, rebuilt
from conicarray.strategies.multistart.sampling import Patch
from conicarray.strategies.multistart.site import Site
from conicarray.support.arrays import Bools, Floats

_X_STEP, _LARGEST_X = 0.08, 300.0
_SAMPLES_PER_LOBE, _AZIMUTHS = 6, 48
# On the logarithm of the power.
_WARM, _HOT, _COLD = 0.03, 0.1, 0.004
_HEATS, _TRIALS_PER_RING = 16, 400


@dataclass(frozen=True)
class RingAnnealer:
    """`unit` is the length, in wavelengths, over which a move changes the pattern as much as one does at broadside."""

    tables: RingTables
    unit: float

    def annealed(self, design: Design, rng: Generator, halt: Bools) -> Design:
        """As many rings, cooled from a random heat, at random rotations."""
        assert design.rings is not None
        _, first, counts = np.unique(design.rings, return_index=True, return_counts=True)
        feeds = np.abs(design.weights[first]) + 0.01 * np.abs(design.weights).max() if self.tables.weighted else 1.0
        rings = np.c_[counts, np.abs(design.plane[first]), counts * feeds, np.abs(design.plane[first])]
        rings = rings[rings[:, 1].argsort()]
        rings = np.vstack([np.zeros(4), rings]) if rings[0, 1] > 0 else rings
        # Rotations can make the higher terms cancel in part; how far is left for the true pattern to show.
        caution, trials = rng.uniform(0.55, 1.0), _TRIALS_PER_RING * len(rings)
        for now in np.geomspace(rng.uniform(_WARM, _HOT), _COLD, _HEATS) * 8 / max(len(rings), 8):
            picks = rng.integers([0, 1, 1], [5, len(rings), len(rings)], (trials, 3))
            steps = self.unit * np.sqrt(now) * 0.25 * rng.normal(size=trials) * rng.random(trials)
            if not halt[0]:
                anneal(rings, self.tables, caution, now, picks, np.c_[steps, rng.exponential(size=trials)])
        counts, radii = rings[1:, 0].astype(int), np.minimum(rings[1:, 1], self.tables.outer)
        design = rebuilt(design, counts, radii, 2 * np.pi * rng.random(len(counts)))
        rings = rings[rings[:, 0] > 0]
        return replace(design, weights=(rings[:, 2] / rings[:, 0])[design.rings] + 0j)


def ring_annealer(patches: Sequence[Patch], site: Site, weighted: bool) -> RingAnnealer | None:
    """None if the tables would be too large."""
    room = site.room
    outer = min(room.radius, room.half_width, room.half_height)
    offsets, gains = _radial_gains(patches, 1 / (2 * outer * _SAMPLES_PER_LOBE))
    largest = 2 * np.pi * 1.2 * outer * offsets.max(initial=0)
    if not 0 < largest < _LARGEST_X:
        return None
    central = room.blocks[~room.blocks[:, :2].any(axis=1)]
    inner = float((np.hypot(central[:, 2], central[:, 3]) + central[:, 4]).max(initial=0))
    limits = site.spacing, inner, outer, max(room.ring_gap, site.spacing / 10)
    tables = RingTables(_ring_terms(largest), 2 * np.pi * offsets / _X_STEP, gains, *limits, FEWEST_IN_RING, weighted)
    return RingAnnealer(tables, 1 / float(offsets.max()))


def _radial_gains(patches: Sequence[Patch], step: float) -> tuple[Floats, Floats]:
    """Offsets from the beam, and the highest minimised and bounded gains at each. The regions' ends are among them."""
    rims = [
        np.array([arc.at(t) for arc in p.region.arcs for t in np.linspace(arc.start, arc.stop, 65)]) for p in patches
    ]
    distances = [np.abs(rim - patch.steer) * patch.ratio for patch, rim in zip(patches, rims, strict=True)]
    ends = np.array([(along.min(), along.max()) for along in distances]).ravel()
    offsets = np.unique(np.concatenate([np.arange(0, ends.max(), step), ends]).round(5))
    gains, circle = np.zeros((2, len(offsets))), np.exp(2j * np.pi * np.arange(_AZIMUTHS) / _AZIMUTHS)
    for patch in patches:
        points = patch.steer + np.outer(offsets, circle) / patch.ratio
        inside, found = patch.region.contains(points, 1e-5), np.zeros(points.shape)
        found[inside] = patch.gain(points[inside])
        gains[int(patch.bounded)] = np.maximum(gains[int(patch.bounded)], found.max(axis=1))
    used = gains.any(axis=0)
    return offsets[used], np.ascontiguousarray(gains[:, used])


def _ring_terms(largest: float) -> Floats:
    """Jₙ(x) is the nth Fourier coefficient of exp(jx sin θ), and is negligible for n a little above x."""
    x, orders = np.arange(0, largest + 2 * _X_STEP, _X_STEP), int(1.1 * largest) + 16
    angles = np.pi * np.arange(2 * orders) / orders
    bessel = np.fft.fft(np.exp(1j * np.outer(np.sin(angles), x)), axis=0)[:orders].real / len(angles)
    terms = np.zeros((orders + 1, len(x), 3), np.float32)
    terms[:, :, 0] = bessel[0]
    for count in range(1, orders):
        multiples = np.arange(count, orders, count)
        for parity in range(2):
            terms[count, :, 1 + parity] = 2 * np.abs(bessel[multiples[multiples % 2 == parity]]).sum(axis=0)
    return terms
