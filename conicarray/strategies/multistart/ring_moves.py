"""Fresh starts and perturbations for concentric rings. The element count always stays."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from conicarray.model.design import Design, ring_capacity, ring_design
from conicarray.strategies.aperture import ApertureEstimate
from conicarray.support.arrays import Floats, Ints

# Fewer elements than this hardly make a ring.
FEWEST_IN_RING = 3
_CENTRELESS_SHARE = 0.12


def turned_rings(aperture: ApertureEstimate, design: Design, share: float, rng: Generator) -> Design:
    """Turn about `share` of the rings at random, and shift their radii a little."""
    points = design.plane[design.ring_leaders]
    chosen = rng.random(len(points)) < share
    chosen[rng.choice(np.flatnonzero(points))] = True
    shift = rng.normal(size=len(points)) * aperture.pitch(design) * rng.choice([0.0, 0.1, 0.4])
    turned = aperture.pulled_inside(np.abs(np.abs(points) + shift) * np.exp(2j * np.pi * rng.random(len(points))))
    factors = np.where(chosen & (points != 0), turned / np.where(points != 0, points, 1), 1)
    return design.moved_to(design.plane * factors[design.rings])


def traded_rings(design: Design, order: int, rng: Generator) -> Design:
    """Move a few elements to other rings, `order` at a time, or even out two neighbours so that they can interleave."""
    rings, fewest = design.as_rings(), math.ceil(FEWEST_IN_RING / order)
    assert rings is not None
    before, counts = np.array(rings.counts) // order, np.array(rings.counts) // order
    for _ in range(rng.choice([1, 1, 2, 3]) if len(counts) > 1 else 0):
        donor, taker = rng.choice(len(counts), 2, replace=False, p=before / before.sum())
        amount = counts[donor] > fewest
        counts[donor] -= amount
        counts[taker] += amount
    if len(counts) > 2 and rng.random() < 0.3:
        first, other = rng.integers(len(counts) - 1), rng.choice(len(counts), p=before / before.sum())
        each = max(counts[first : first + 2].sum() // 2 - rng.integers(3), fewest)
        evened = counts.copy()
        evened[first : first + 2] = each
        evened[other] += counts.sum() - evened.sum()
        counts = evened if evened[other] >= fewest else counts
    turned = (counts != before) | (rng.random(len(counts)) < 0.2)
    rotations = np.where(turned, 2 * np.pi * rng.random(len(counts)), np.radians(rings.rotations_deg or 0.0))
    return rebuilt(design, order * counts, np.array(rings.radii), rotations)


def fresh_rings(aperture: ApertureEstimate, template: Design, rng: Generator) -> Design:
    """New counts and radii, on about as many rings as the template has, or on any number that fits.

    Counts grow with the radius and then level off. They never fall: a thinly filled outer ring raises far sidelobes
    of its own, and no small change cures that.
    """
    rings, total, order = template.as_rings(), int(np.count_nonzero(template.plane)), aperture.problem.placement.order
    assert rings is not None
    # A centre element is a ring of one, and may be dropped like any other. None is ever added.
    total = len(template) if rng.random() < _CENTRELESS_SHARE and order == 1 else total
    fewest = math.ceil(FEWEST_IN_RING / order)
    outer = min(aperture.largest - (aperture.largest - aperture.smallest) * rng.random() ** 2, *aperture.halves)
    if rng.random() < 0.75:
        count = len(rings.counts) + rng.choice([-1, 0, 0, 1])
    else:
        count = round(min(math.sqrt(total / np.pi), outer / max(aperture.spacing, 1e-3)) * rng.uniform(0.6, 1.15))
    count += rings.center and total == len(template) and rng.random() < 0.7
    count = max(min(count, total // order // fewest), 1)
    even = np.arange(1, count + 1) / count
    radii = outer * even * (1 - rng.uniform(0, 0.35) * (1 - even))
    wanted = np.minimum(radii / outer, rng.uniform(0.35, 0.9)) * rng.lognormal(0, 0.05, count)
    capacity = ring_capacity(radii, 0.94 * aperture.spacing) // order
    counts = np.full(count, min(fewest, total // order))
    for _ in range(total // order - counts.sum()):
        counts[np.argmax(wanted / (counts + 0.5) * np.where(counts < capacity, 1, 1e-6))] += 1
    return rebuilt(template, order * counts, radii, 2 * np.pi * rng.random(count))


def rebuilt(old: Design, counts: Ints, radii: Floats, rotations: Floats) -> Design:
    """Each new ring takes the type and the weight of the old element nearest in radius."""
    design = ring_design(counts, radii, rotations, center=len(old) > int(counts.sum()))
    assert design.rings is not None
    own = np.concatenate([np.zeros(len(old) - counts.sum()), radii])
    nearest = np.abs(own[:, None] - np.abs(old.plane)).argmin(axis=1)[design.rings]
    return replace(design, weights=old.weights[nearest], kinds=old.kinds[nearest])
