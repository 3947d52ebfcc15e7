"""Fresh starts and perturbations for elements that move freely."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from conicarray.model.design import Design
from conicarray.support.arrays import Complexes, Floats
from conicarray.synthesis.search.orbits import leaders_of, moved, place
from conicarray.synthesis.search.site import Site
from conicarray.synthesis.search.tables import Orbits

_HOLE_TRIALS = 30


def fresh_layout(site: Site, template: Design, orbits: Orbits, rng: Generator) -> Design:
    """Random azimuths, and radii that follow a random taper."""
    sizes = np.bincount(orbits.orbit)
    order = rng.permutation(len(sizes))
    shares = np.empty(len(sizes))
    shares[order] = (np.cumsum(sizes[order]) - sizes[order] * rng.uniform(0.2, 0.8, len(sizes))) / len(template)
    if site.is_line:
        directions = np.where(np.argsort(order) % 2, 1.0, -1.0) + 0j
    else:
        directions = np.exp(2j * np.pi * rng.random(len(sizes)))
    radii, cumulative = site.random_taper(rng)
    stretch = np.minimum(site.boundary(directions) / radii[-1], 1.0)
    plane = place(orbits, np.interp(shares, cumulative, radii) * stretch * directions)
    return replace(moved(template, plane), weights=np.ones(len(template), complex))


def perturbed_layout(site: Site, design: Design, orbits: Orbits, rng: Generator) -> Design:
    points, choice = design.plane[leaders_of(orbits)], rng.random()
    pitch = site.pitch(design)
    if choice < 0.5:
        for _ in range(rng.integers(1, 4)):
            # Of two orbits the one fed more weakly is the less useful.
            pair = rng.integers(len(design), size=2)
            orbit = orbits.orbit[pair[np.abs(design.weights[pair]).argmin()]]
            points[orbit] = _hole(site, place(orbits, points), pitch, rng)
    elif choice < 0.7 or (site.is_line and choice >= 0.85):
        points += _noise(rng, len(points)) * pitch * rng.uniform(0.15, 0.4)
    elif choice < 0.85:
        near = _nearest(np.abs(points - rng.choice(points)), rng)
        points[near] += _noise(rng, len(near)) * pitch * 0.7
    else:
        band = _nearest(np.abs(np.abs(points) - abs(rng.choice(points))), rng)
        points[band] *= np.exp(1j * rng.normal() * 2 * pitch / (np.abs(points[band]).mean() + pitch))
    return moved(design, place(orbits, site.pulled_inside(points)))


def _noise(rng: Generator, count: int) -> Complexes:
    return rng.normal(size=count) + 1j * rng.normal(size=count)


def _nearest(distances: Floats, rng: Generator) -> Floats:
    return np.argsort(distances)[: max(2, int(len(distances) * rng.uniform(0.05, 0.3)))]


def _hole(site: Site, plane: Complexes, pitch: float, rng: Generator) -> complex:
    """The emptiest of some places drawn with the layout's own taper."""
    radii = np.abs(rng.choice(plane, _HOLE_TRIALS)) + 0.5 * pitch * rng.normal(size=_HOLE_TRIALS)
    turns = rng.integers(2, size=_HOLE_TRIALS) / 2 if site.is_line else rng.random(_HOLE_TRIALS)
    places = site.pulled_inside(radii * np.exp(2j * np.pi * turns))
    return places[np.abs(places[:, None] - plane).min(axis=1).argmax()]
