"""Bencivenni's reweighted ℓ1 over candidate rings of every type.

A ring with enough elements has the array factor J₀(2π·radius·offset), so each iteration is a small linear programme.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from conicarray.conic import ConicProblem
from conicarray.strategies.pruning.relaxing import Relaxer
from conicarray.strategies.pruning.site import Site
from conicarray.support.arrays import Floats, Ints

_ITERATIONS = 6
_MOST_RADII = 120
# ε, a little below the amplitude of a useful ring, lets a ring that has gone dark come back.
_EPSILON = 0.01
_DARK = 2e-3
_MISS_PRICE = 1e3


class LitRings(NamedTuple):
    """`shares` is each whole ring's part of the main beam."""

    radii: Floats
    kinds: Ints
    shares: Floats


def full_counts(site: Site, radii: Floats, kinds: Ints) -> Ints:
    """The population past which a ring gains nothing within the masks, or that just fits."""
    smooth = np.ceil(math.tau * radii * site.reach + 2 * (math.tau * radii * site.reach) ** (1 / 3) + 1)
    fitting = np.floor(np.pi / np.arcsin(np.clip(site.pitches[kinds] / np.maximum(2 * radii, 1e-9), 1e-9, 1)))
    return np.where(radii > 0, np.minimum(smooth, fitting), 1).astype(np.int64)


def selected_rings(site: Site, relaxer: Relaxer, outer: float, headroom_db: float) -> LitRings | None:
    """The rings within `outer` that stay lit under a mask lowered by `headroom_db`. None if no solver answers."""
    from scipy.special import j0  # Slow to import, and most runs never need it.

    steps = np.linspace(0, outer, min(math.ceil(5 * outer * site.reach) + 4, _MOST_RADII))
    radii, kinds = np.tile(steps, len(site.costs)), np.repeat(np.arange(len(site.costs)), len(steps))
    fits = (radii == 0) | (2 * radii >= site.pitches[kinds])
    for turn in np.exp(2j * np.pi * np.arange(8) / 8):
        fits &= site.problem.geometry.clearances(radii * turn, kinds) > -1e-9
    if not fits.any():
        return None
    radii, kinds, sampling = radii[fits], kinds[fits], relaxer.samplings.get(site, 0, 4)
    fields = sampling.gains[:, kinds] * j0(math.tau * sampling.u[sampling.offsets, None] * radii)
    signs = [1.0, -1.0] if site.spec.synthesis.weights in ("real", "complex") else [1.0]
    beams = np.kron(signs, (site.beam_gains / site.strengths)[:, kinds])
    rows = _bounds(site, np.kron(signs, fields) * 10 ** (headroom_db / 20), beams, sampling.beams)
    costs, shares = full_counts(site, radii, kinds) * site.costs[kinds], None
    for _ in range(_ITERATIONS):
        prices = costs if shares is None else costs / (np.abs(shares) + _EPSILON)
        solution = relaxer.run.solve(_programme(np.tile(prices / prices.mean(), len(signs)), rows, beams[0]), 1e-6)
        relaxer.conic_work += 3e-7 * rows.size
        if solution.x is None or relaxer.halted():
            break
        shares = np.array(signs) @ solution.x[:-1].reshape(len(signs), -1)
    return None if shares is None else _merged(site, LitRings(radii, kinds, shares), 1.5 * steps[1])


def _bounds(site: Site, fields: Floats, beams: Floats, references: Ints) -> Floats:
    """Rows that are at most 0 where the mask and the limit on scan loss hold."""
    rows = [fields - beams[references], -fields - beams[references]]
    if (loss_db := site.spec.limits.max_scan_loss_db) is not None:
        count = len(site.scenario.beams)
        rows.append(10 * (np.repeat(beams[::count], count, axis=0) / 10 ** (loss_db / 20) - beams))
    return np.vstack(rows)


def _programme(prices: Floats, rows: Floats, first_beam: Floats) -> ConicProblem:
    """The last variable is the miss of the mask, so that there is always an answer."""
    width = len(prices) + 1
    dense = np.vstack([np.append(first_beam, 0.0), np.c_[rows, -np.ones(len(rows))]])
    matrix = sp.vstack([sp.csc_matrix(dense), -sp.identity(width)], format="csc")
    constants = np.append(1.0, np.zeros(len(rows) + width))
    return ConicProblem(q=np.append(prices, _MISS_PRICE), A=matrix, b=constants, zero=1, nonnegative=len(rows) + width)


def _merged(site: Site, candidates: LitRings, near: float) -> LitRings:
    """Lit candidates come in clusters. Each becomes one ring, of the type that carries most of it."""
    order = np.argsort(candidates.radii, kind="stable")
    lit = order[np.abs(candidates.shares[order]) >= min(_DARK, np.abs(candidates.shares).max())]
    radii, kinds, shares = (part[lit] for part in candidates)
    apart = np.diff(radii) > np.maximum(near, (site.pitches[kinds[1:]] + site.pitches[kinds[:-1]]) / 4)
    clusters, sizes = np.append(0, np.cumsum(apart)), np.abs(shares)
    by_type = np.zeros((clusters[-1] + 1, len(site.costs)))
    np.add.at(by_type, (clusters, kinds), sizes)
    radii, kinds = np.bincount(clusters, radii * sizes) / by_type.sum(axis=1), by_type.argmax(axis=1)
    radii[0] *= 2 * radii[0] >= max(site.pitches[kinds[0]], near)
    return LitRings(radii, kinds, np.bincount(clusters, shares))
