"""Fresh starts and perturbations for concentric rings. The element count always stays."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from conicarray.model.design import Design, ring_design
from conicarray.parametrization.variables import Parametrization
from conicarray.strategies.multistart.orbits import placed
from conicarray.strategies.multistart.site import Site
from conicarray.support.arrays import Floats, Ints

# Fewer elements than this hardly make a ring.
FEWEST_IN_RING = 3
_CENTRELESS_SHARE = 0.12


def turned_rings(site: Site, design: Design, parametrization: Parametrization, share: float, rng: Generator) -> Design:
    """Turn about `share` of the rings at random, and shift their radii a little."""
    points = design.plane[parametrization.leaders]
    chosen = rng.random(len(points)) < share
    chosen[rng.integers(len(points))] = True
    shift = rng.normal(size=len(points)) * site.pitch(design) * rng.choice([0.0, 0.1, 0.4])
    turned = np.abs(np.abs(points) + shift) * np.exp(2j * np.pi * rng.random(len(points)))
    return placed(design, parametrization, site.pulled_inside(np.where(chosen, turned, points)))


def traded_rings(design: Design, rng: Generator) -> Design:
    """Move an element or a few to other rings, or even out two neighbours, which can then interleave closely."""
    rings = design.as_rings()
    assert rings is not None
    before, counts = np.array(rings.counts), np.array(rings.counts)
    for _ in range(rng.choice([1, 1, 2, 3]) if len(counts) > 1 else 0):
        donor, taker = rng.choice(len(counts), 2, replace=False, p=before / before.sum())
        amount = counts[donor] > FEWEST_IN_RING
        counts[donor] -= amount
        counts[taker] += amount
    if len(counts) > 2 and rng.random() < 0.3:
        first, other = rng.integers(len(counts) - 1), rng.choice(len(counts), p=before / before.sum())
        each = max(counts[first : first + 2].sum() // 2 - rng.integers(3), FEWEST_IN_RING)
        evened = counts.copy()
        evened[first : first + 2] = each
        evened[other] += counts.sum() - evened.sum()
        counts = evened if evened[other] >= FEWEST_IN_RING else counts
    turned = (counts != before) | (rng.random(len(counts)) < 0.2)
    rotations = np.where(turned, 2 * np.pi * rng.random(len(counts)), np.radians(rings.rotations_deg or 0.0))
    return rebuilt(design, counts, np.array(rings.radii), rotations)


def fresh_rings(site: Site, template: Design, rng: Generator) -> Design:
    """New counts and radii, on about as many rings as the template has, or on any number that fits.

    Counts grow with the radius and then level off. They never fall: a thinly filled outer ring raises far sidelobes
    of its own, and no small change cures that.
    """
    rings, total = template.as_rings(), int(np.count_nonzero(template.plane))
    assert rings is not None
    # A centre element is a ring of one, and may be dropped like any other. None is ever added.
    total, room = len(template) if rng.random() < _CENTRELESS_SHARE else total, site.room
    outer = min(site.largest - (site.largest - site.smallest) * rng.random() ** 2, room.half_width, room.half_height)
    if rng.random() < 0.75:
        count = len(rings.counts) + rng.choice([-1, 0, 0, 1])
    else:
        count = round(min(math.sqrt(total / np.pi), outer / max(site.spacing, 1e-3)) * rng.uniform(0.6, 1.15))
    count += rings.center and total == len(template) and rng.random() < 0.7
    count = max(min(count, total // FEWEST_IN_RING), 1)
    even = np.arange(1, count + 1) / count
    radii = outer * even * (1 - rng.uniform(0, 0.35) * (1 - even))
    wanted = np.minimum(radii / outer, rng.uniform(0.35, 0.9)) * rng.lognormal(0, 0.05, count)
    capacity = np.floor(np.pi / np.arcsin(np.clip(0.47 * site.spacing / radii, 1e-9, 1)))
    counts = np.full(count, min(FEWEST_IN_RING, total))
    for _ in range(total - counts.sum()):
        counts[np.argmax(wanted / (counts + 0.5) * np.where(counts < capacity, 1, 1e-6))] += 1
    return rebuilt(template, counts, radii, 2 * np.pi * rng.random(count))


def rebuilt(old: Design, counts: Ints, radii: Floats, rotations: Floats) -> Design:
    """Each new ring takes the type and the weight of the old element nearest in radius."""
    design = ring_design(counts, radii, rotations, center=len(old) > int(counts.sum()))
    assert design.rings is not None
    own = np.concatenate([np.zeros(len(old) - counts.sum()), radii])
    nearest = np.abs(own[:, None] - np.abs(old.plane)).argmin(axis=1)[design.rings]
    return replace(design, weights=old.weights[nearest], kinds=old.kinds[nearest])
