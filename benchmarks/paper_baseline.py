"""The ring paper's procedure as a competent user would script it: cvxpy with vectorised cones, and Clarabel.

The uv plane is a square grid of step 0.01, each ring's first element moves by at most 0.08 wavelengths in x and y,
and the loop ends when the level stops changing. Of conicarray, only the spec is used.
"""

import time
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

GRID_STEP = 0.01
MOVE = 0.08
# The same least gain at which conicarray's descent ends.
TOLERANCE_DB = 0.001
MOST_STEPS = 30


@dataclass
class Baseline:
    """`building_s` is the linearisation plus cvxpy's compilation."""

    levels_db: list[float] = field(default_factory=list)
    building_s: float = 0.0
    seconds: float = 0.0


def sidelobe_offsets(spec):
    """Every grid point of the sidelobe region, for every beam, as its offset from that beam."""
    axis = np.arange(-round(1 / GRID_STEP), round(1 / GRID_STEP) + 1) * GRID_STEP
    points = (axis[:, None] + 1j * axis).ravel()
    points = points[np.abs(points) <= 1 + 1e-10]
    offsets = np.concatenate([points - complex(*beam.direction()) for beam in spec.beams])
    return offsets[np.abs(offsets) >= spec.mask[0].from_beam[0] - 1e-10]


def ring_members(rings):
    """Each element's ring, and its place as a multiple of its ring's first element. The centre is left out."""
    ring = np.repeat(np.arange(len(rings.counts)), rings.counts)
    return ring, np.concatenate([np.exp(2j * np.pi * np.arange(count) / count) for count in rings.counts])


def step_problem(spec, firsts, offsets):
    """The cvxpy problem of one step from rings whose first elements are at `firsts`, and its moves."""
    rings, limits, count = spec.array.rings, spec.limits, len(firsts)
    ring, turns = ring_members(rings)
    places = firsts[ring] * turns
    # How each element follows its ring's moves along x, then along y.
    follows = sp.hstack([sp.csr_array((turns * axis, (np.arange(len(ring)), ring))) for axis in (1, 1j)]).toarray()
    phases = np.exp(2j * np.pi * (np.outer(offsets.real, places.real) + np.outer(offsets.imag, places.imag)))
    slopes = offsets.real[:, None] * (phases @ follows.real) + offsets.imag[:, None] * (phases @ follows.imag)
    total = len(places) + rings.center
    now, slopes = (phases.sum(axis=1) + rings.center) / total, 2j * np.pi * slopes / total

    moves, level = cp.Variable(2 * count), cp.Variable()
    parts = cp.vstack([now.real + slopes.real @ moves, now.imag + slopes.imag @ moves])
    constraints = [cp.SOC(level * np.ones(len(offsets)), parts, axis=0), cp.abs(moves) <= MOVE]
    if limits.min_spacing:
        if rings.center:
            places, follows = np.append(places, 0), np.vstack([follows, np.zeros(2 * count)])
        near = KDTree(np.c_[places.real, places.imag]).query_pairs(limits.min_spacing + 3 * MOVE, output_type="ndarray")
        apart = places[near[:, 0]] - places[near[:, 1]]
        opening = ((follows[near[:, 0]] - follows[near[:, 1]]) * (apart.conj() / np.abs(apart))[:, None]).real
        constraints.append(np.abs(apart) + sp.csr_array(opening) @ moves >= limits.min_spacing)
    if limits.max_radius:
        moved = cp.vstack([firsts.real + moves[:count], firsts.imag + moves[count:]])
        constraints.append(cp.SOC(np.full(count, limits.max_radius), moved, axis=0))
    return cp.Problem(cp.Minimize(level), constraints), moves


def start_of(spec):
    rings = spec.array.rings
    return np.array(rings.radii) * np.exp(1j * np.radians(rings.rotations_deg or np.zeros(len(rings.radii))))


def paper_procedure(spec):
    """For a spec of equally fed isotropic rings with one `from_beam` mask. The levels are the model's, on its grid."""
    started, baseline = time.perf_counter(), Baseline()
    firsts, offsets = start_of(spec), sidelobe_offsets(spec)
    for _ in range(MOST_STEPS):
        linearising = time.perf_counter()
        problem, moves = step_problem(spec, firsts, offsets)
        baseline.building_s += time.perf_counter() - linearising
        problem.solve(solver=cp.CLARABEL, max_threads=1)
        baseline.building_s += problem.compilation_time
        firsts = firsts + moves.value[: len(firsts)] + 1j * moves.value[len(firsts) :]
        baseline.levels_db.append(20 * np.log10(problem.value))
        if len(baseline.levels_db) > 1 and abs(baseline.levels_db[-1] - baseline.levels_db[-2]) < TOLERANCE_DB:
            break
    baseline.seconds = time.perf_counter() - started
    return baseline
