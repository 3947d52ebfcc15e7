"""Fresh starts and perturbations for elements that move freely."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from conicarray.model.design import Design
from conicarray.parametrization.variables import Parametrization
from conicarray.strategies.multistart.orbits import orbit_sizes, placed
from conicarray.strategies.multistart.site import Site
from conicarray.support.arrays import Complexes, Floats, Ints

_HOLE_TRIALS = 30


def fresh_layout(site: Site, template: Design, parametrization: Parametrization, rng: Generator) -> Design:
    """Random azimuths, and radii that follow a random taper. The smallest orbits go innermost, as they fit there."""
    sizes = orbit_sizes(parametrization)
    order = np.argsort(sizes + rng.random(len(sizes)))
    shares = np.empty(len(sizes))
    shares[order] = (np.cumsum(sizes[order]) - sizes[order] * rng.uniform(0.2, 0.8, len(sizes))) / sizes.sum()
    if site.is_line:
        directions = np.where(np.argsort(order) % 2, 1.0, -1.0) + 0j
    else:
        directions = np.exp(2j * np.pi * rng.random(len(sizes)))
    radii, cumulative = site.random_taper(rng)
    stretch = np.minimum(site.boundary(directions) / radii[-1], 1.0)
    design = placed(template, parametrization, np.interp(shares, cumulative, radii) * stretch * directions)
    return replace(design, weights=np.ones(len(template), complex))


def perturbed_layout(site: Site, design: Design, parametrization: Parametrization, rng: Generator) -> Design:
    """Move a few orbits to holes, shake all or a neighbourhood, or turn a band of radii."""
    points, choice, pitch = design.plane[parametrization.leaders], rng.random(), site.pitch(design)
    if choice < 0.5:
        feeds = np.abs(design.weights[parametrization.leaders])
        for _ in range(rng.integers(1, 4)):
            # Of two orbits the one fed more weakly is the less useful.
            pair = rng.integers(len(points), size=2)
            points[pair[feeds[pair].argmin()]] = _hole(site, placed(design, parametrization, points).plane, pitch, rng)
    elif choice < 0.7 or (site.is_line and choice >= 0.85):
        points += _noise(rng, len(points)) * pitch * rng.uniform(0.15, 0.4)
    elif choice < 0.85:
        near = _nearest(np.abs(points - rng.choice(points)), rng)
        points[near] += _noise(rng, len(near)) * pitch * 0.7
    else:
        band = _nearest(np.abs(np.abs(points) - abs(rng.choice(points))), rng)
        points[band] *= np.exp(1j * rng.normal() * 2 * pitch / (np.abs(points[band]).mean() + pitch))
    return placed(design, parametrization, site.pulled_inside(points))


def _noise(rng: Generator, count: int) -> Complexes:
    return rng.normal(size=count) + 1j * rng.normal(size=count)


def _nearest(distances: Floats, rng: Generator) -> Ints:
    return np.argsort(distances)[: max(2, int(len(distances) * rng.uniform(0.05, 0.3)))]


def _hole(site: Site, plane: Complexes, pitch: float, rng: Generator) -> complex:
    """The emptiest of some places drawn with the layout's own taper."""
    radii = np.abs(rng.choice(plane, _HOLE_TRIALS)) + 0.5 * pitch * rng.normal(size=_HOLE_TRIALS)
    turns = rng.integers(2, size=_HOLE_TRIALS) / 2 if site.is_line else rng.random(_HOLE_TRIALS)
    places = site.pulled_inside(radii * np.exp(2j * np.pi * turns))
    return places[np.abs(places[:, None] - plane).min(axis=1).argmax()]
