"""Good counts and radii for a given number of rings, from a model that is a hundred times cheaper than a pattern."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from conicarray.geometry.boundaries import OUTSIDE
from conicarray.geometry.limits import RING_GAP
from conicarray.model.design import Design
from conicarray.optimizers.smooth.folding import AZIMUTHS, NO_HALT, FoldedMasks
from conicarray.strategies.aperture import ApertureEstimate
from conicarray.strategies.multistart.ring_kernels import RingTables, anneal
from conicarray.strategies.multistart.ring_moves import FEWEST_IN_RING, rebuilt
from conicarray.support.arrays import Bools, Floats

_X_STEP, _LARGEST_X = 0.08, 300.0
_SAMPLES_PER_LOBE = 6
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
        first, counts = design.ring_leaders, design.ring_counts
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
        weights = (rings[:, 2] / rings[:, 0])[design.rings] + 0j
        return replace(design, weights=weights) if self.tables.weighted else design


def ring_annealer(masks: FoldedMasks, aperture: ApertureEstimate) -> RingAnnealer | None:
    """None if the tables would be too large."""
    problem, outer = aperture.problem, float(min(aperture.radius, *aperture.halves))
    largest = 2 * np.pi * 1.2 * outer * masks.reach
    if largest > _LARGEST_X:
        return None
    offsets = masks.radial_offsets(_SAMPLES_PER_LOBE)
    factors = np.vstack([masks.power_factors(offsets, AZIMUTHS, NO_HALT), 0 * offsets.real])[:2]
    offsets, factors = offsets.real[factors.any(axis=0)], factors.compress(factors.any(axis=0), axis=1)
    walls = problem.geometry.walls
    central = walls[(walls[:, 0] == OUTSIDE) & ~walls[:, 1:3].any(axis=1)]
    inner = float((np.hypot(central[:, 3], central[:, 4]) + central[:, 5]).max(initial=0))
    limits = float(aperture.spacing), inner, outer, max(1.2 * RING_GAP, aperture.spacing / 10)
    counts = FEWEST_IN_RING, problem.placement.order, problem.excitation.linear
    tables = RingTables(_ring_terms(largest), 2 * np.pi * offsets / _X_STEP, factors, *limits, *counts)
    return RingAnnealer(tables, 1 / masks.reach)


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
