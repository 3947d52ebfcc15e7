"""Bencivenni's reweighted ℓ1 over candidate rings of every type.

A ring with enough elements has the array factor J₀(2π·radius·offset), so each iteration is a small linear programme.
"""

import math
from typing import NamedTuple

import numpy as np

from conicarray.conic.builder import NONNEGATIVE, ZERO, ConicBuilder, matrix_rows, rows_of
from conicarray.model.design import ring_capacity
from conicarray.strategies.aperture import ApertureEstimate
from conicarray.strategies.pruning.relaxing import Relaxer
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


def full_counts(aperture: ApertureEstimate, radii: Floats, kinds: Ints) -> Ints:
    """The population past which a ring gains nothing within the masks, or that just fits."""
    smooth = np.ceil(math.tau * radii * aperture.reach + 2 * (math.tau * radii * aperture.reach) ** (1 / 3) + 1)
    fitting = ring_capacity(radii, aperture.problem.geometry.pitches[kinds])
    return np.where(radii > 0, np.minimum(smooth, fitting), 1).astype(np.int64)


def selected_rings(aperture: ApertureEstimate, relaxer: Relaxer, outer: float, headroom_db: float) -> LitRings | None:
    """The rings within `outer` that stay lit under a mask lowered by `headroom_db`. None if no solver answers."""
    from scipy.special import j0  # Slow to import, and most runs never need it.

    steps = np.linspace(0, outer, min(math.ceil(5 * outer * aperture.reach) + 4, _MOST_RADII))
    types = len(aperture.problem.costs)
    radii, kinds = np.tile(steps, types), np.repeat(np.arange(types), len(steps))
    fits = (radii == 0) | (2 * radii >= aperture.problem.geometry.pitches[kinds])
    for turn in np.exp(2j * np.pi * np.arange(8) / 8):
        fits &= aperture.problem.geometry.least_gaps(radii * turn, kinds) > -1e-9
    if not fits.any():
        return None
    assert aperture.smooth is not None
    radii, kinds, masks = radii[fits], kinds[fits], aperture.smooth.masks
    views, signs = masks.radial_views, [1.0, -1.0] if aperture.problem.excitation.signed else [1.0]
    lowered = np.where(views.factors[0] > 0, 10 ** (headroom_db / 20), 1.0)
    fields = lowered[:, None] * views.gains[:, kinds] * j0(math.tau * views.u[views.offsets, None] * radii)
    beams = np.kron(signs, masks.beam_gains[:, kinds])
    # A limit between beams is dearer to miss than the mask.
    sides = [beams[views.beams] + np.kron(signs, side * fields) for side in (-1, 1)]
    rows = np.vstack(np.where(views.factors[0] > 0, 1, 10)[:, None] * sides)
    costs, shares = full_counts(aperture, radii, kinds) * aperture.problem.costs[kinds], None
    for _ in range(_ITERATIONS):
        prices, builder = costs if shares is None else costs / (np.abs(shares) + _EPSILON), ConicBuilder()
        builder.variables("share", rows.shape[1], np.tile(prices / prices.mean(), len(signs)))
        miss = builder.variables("miss", 1, _MISS_PRICE)  # So that there is always an answer.
        builder.add("reference", ZERO, matrix_rows(-beams[:1], 1.0))
        builder.add("mask", NONNEGATIVE, matrix_rows(np.c_[rows, np.ones(len(rows))]))
        builder.add("signs", NONNEGATIVE, rows_of(np.zeros(miss + 1), (np.arange(miss + 1), 1.0)))
        solution = relaxer.run.solve(builder.build(), 1e-6)
        relaxer.work += 3e-7 * rows.size
        if solution.x is None or relaxer.halted():
            break
        shares = np.array(signs) @ solution.x[:-1].reshape(len(signs), -1)
    return None if shares is None else _merged(aperture, LitRings(radii, kinds, shares), 1.5 * steps[1])


def _merged(aperture: ApertureEstimate, candidates: LitRings, near: float) -> LitRings:
    """Lit candidates come in clusters. Each becomes one ring, of the type that carries most of it."""
    order = np.argsort(candidates.radii, kind="stable")
    lit = order[np.abs(candidates.shares[order]) >= min(_DARK, np.abs(candidates.shares).max())]
    radii, kinds, shares = (part[lit] for part in candidates)
    pitches = aperture.problem.geometry.pitches[kinds]
    apart = np.diff(radii) > np.maximum(near, (pitches[1:] + pitches[:-1]) / 4)
    clusters, sizes = np.append(0, np.cumsum(apart)), np.abs(shares)
    by_type = np.zeros((clusters[-1] + 1, len(aperture.problem.costs)))
    np.add.at(by_type, (clusters, kinds), sizes)
    radii, kinds = np.bincount(clusters, radii * sizes) / by_type.sum(axis=1), by_type.argmax(axis=1)
    radii[0] *= 2 * radii[0] >= max(aperture.problem.geometry.pitches[kinds[0]], near)
    return LitRings(radii, kinds, np.bincount(clusters, shares))
