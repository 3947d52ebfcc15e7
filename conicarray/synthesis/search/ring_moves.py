"""Fresh starts and perturbations for concentric rings. The element count and the centre element always stay."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from conicarray.assembly.freedom import Freedom
from conicarray.model.design import Design, ring_design
from conicarray.support.arrays import Floats, Ints
from conicarray.synthesis.search.orbits import placed
from conicarray.synthesis.search.site import Site


def turned_rings(site: Site, design: Design, freedom: Freedom, share: float, rng: Generator) -> Design:
    """Turn about `share` of the rings at random, and shift their radii a little."""
    points = design.plane[freedom.leaders]
    chosen = rng.random(len(points)) < share
    chosen[rng.integers(len(points))] = True
    shift = rng.normal(size=len(points)) * site.pitch(design) * rng.choice([0.0, 0.1, 0.4])
    turned = np.abs(np.abs(points) + shift) * np.exp(2j * np.pi * rng.random(len(points)))
    return placed(design, freedom, site.pulled_inside(np.where(chosen, turned, points)))


def traded_rings(site: Site, design: Design, rng: Generator) -> Design:
    """Move a few elements to other rings, or now and then spread them over one ring more or fewer."""
    rings = design.as_rings()
    assert rings is not None
    before, radii = np.array(rings.counts), np.array(rings.radii)
    if len(before) < 2 or rng.random() < 0.1:
        borders = np.concatenate([[0.0], (radii[1:] + radii[:-1]) / 2, radii[-1:]])
        cumulative = np.concatenate([[0], np.cumsum(before)]) / before.sum()
        return _spread(site, design, len(before) + rng.choice([-1, 1]), borders, cumulative, rng)
    counts = before.copy()
    for _ in range(rng.integers(1, 4)):
        donor, taker = rng.choice(len(counts), 2, replace=False, p=before / before.sum())
        amount = min(rng.choice([1, 1, 1, 2, 3]), counts[donor] - 1)
        counts[donor] -= amount
        counts[taker] += amount
    turned = (counts != before) | (rng.random(len(counts)) < 0.2)
    rotations = np.where(turned, 2 * np.pi * rng.random(len(counts)), np.radians(rings.rotations_deg or 0.0))
    return _rebuilt(design, counts, radii, rotations)


def fresh_rings(site: Site, template: Design, rng: Generator) -> Design:
    """New counts that follow a random taper, on about as many rings as the template has or as fit."""
    rings = template.as_rings()
    assert rings is not None
    radii, cumulative = site.random_taper(rng)
    fitting = radii[-1] / max(site.spacing, 0.5) * rng.uniform(0.7, 1.0)
    count = len(rings.counts) + rng.integers(-1, 2) if rng.random() < 0.5 else round(fitting)
    return _spread(site, template, count, radii, cumulative, rng)


def _spread(site: Site, template: Design, count: int, borders: Floats, cumulative: Floats, rng: Generator) -> Design:
    """Fill `count` rings so that the share of elements inside each of `borders` is about `cumulative`."""
    total = int(np.count_nonzero(template.plane))
    count = max(min(count, total // 2), 1)
    even = np.arange(1, count + 1) / count
    radii = borders[-1] * even * (1 - rng.uniform(0, 0.3) * (1 - even))
    between = np.concatenate([[0.0], (radii[1:] + radii[:-1]) / 2, [np.inf]])
    wanted = np.diff(np.interp(between, borders, cumulative)) * rng.lognormal(0, 0.08, count)
    capacity = np.floor(np.pi / np.arcsin(np.clip(0.47 * site.spacing / radii, 1e-9, 1)))
    counts = np.ones(count, int)
    for _ in range(total - count):
        counts[np.argmax((wanted + 1e-9) / (counts + 0.5) * np.where(counts < capacity, 1, 1e-6))] += 1
    return _rebuilt(template, counts, radii, 2 * np.pi * rng.random(count))


def _rebuilt(old: Design, counts: Ints, radii: Floats, rotations: Floats) -> Design:
    """Each new ring takes the type and the weight of the old element nearest in radius."""
    design = ring_design(counts, radii, rotations, center=len(old) > int(counts.sum()))
    assert design.rings is not None
    own = np.concatenate([np.zeros(len(old) - counts.sum()), radii])
    nearest = np.abs(own[:, None] - np.abs(old.plane)).argmin(axis=1)[design.rings]
    return replace(design, weights=old.weights[nearest], kinds=old.kinds[nearest])
