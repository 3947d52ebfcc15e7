"""Seeded problems shared by the tests of backends, formats and benchmarks."""

import numpy as np
import scipy.sparse as sp

from conicarray.conic import ConicProblem


def minimax(width=8, cones=30, seed=0, ball=False, box=0.08):
    """Minimise the largest of many complex affine functions over a box: one step of moving a line's elements."""
    rng = np.random.default_rng(seed)
    positions = 0.6 * (np.arange(width) + rng.uniform(-0.3, 0.3, width))
    u = rng.uniform(2.0 / width, 1.0, cones)
    terms = np.exp(2j * np.pi * np.outer(u, positions))
    terms /= np.abs(terms.sum(axis=1)).max()
    field, slope = terms.sum(axis=1), 2j * np.pi * u[:, None] * terms * box
    tails = np.zeros((cones, 3, width + 1))
    tails[:, 0, -1], tails[:, 1, :-1], tails[:, 2, :-1] = -1, -slope.real, -slope.imag
    moves = np.eye(width, width + 1)
    A = [moves, -moves, tails.reshape(-1, width + 1)]
    b = [np.ones(2 * width), np.column_stack([np.zeros(cones), field.real, field.imag]).ravel()]
    if ball:
        A += [np.zeros((1, width + 1)), -moves]
        b += [[0.5 * np.sqrt(width)], np.zeros(width)]
    return ConicProblem(
        q=np.eye(width + 1)[-1],
        A=sp.csc_matrix(np.vstack(A)),
        b=np.concatenate(b),
        nonnegative=2 * width,
        second_order=[3] * cones + [width + 1] * ball,
        rows={"box": slice(0, 2 * width), "peaks": slice(2 * width, 2 * width + 3 * cones)},
        columns={"moves": slice(0, width), "level": slice(width, width + 1)},
    )


def planted(seed, cones=(1, 2, 3, 4, 7), quadratic=False, width=6):
    """A problem built around a point that meets the optimality conditions, and its optimum."""
    rng = np.random.default_rng(seed)
    zero, nonnegative = 2, 6
    active = np.arange(nonnegative) % 2
    slack = [np.zeros(zero), rng.uniform(0.5, 1, nonnegative) * (1 - active)]
    dual = [rng.normal(size=zero), rng.uniform(0.5, 1, nonnegative) * active]
    for size in cones:
        tail = rng.normal(size=size - 1)
        slack.append(np.r_[np.linalg.norm(tail) + (size == 1), tail])
        dual.append(rng.uniform(0.2, 1) * np.r_[np.linalg.norm(tail), -tail])
    s, z, x = np.concatenate(slack), np.concatenate(dual), rng.normal(size=width)
    A, root = rng.normal(size=(len(s), width)), rng.normal(size=(3, width)) * quadratic
    P = root.T @ root
    problem = ConicProblem(
        q=-P @ x - A.T @ z,
        A=A,
        b=A @ x + s,
        zero=zero,
        nonnegative=nonnegative,
        second_order=list(cones),
        P=P if quadratic else None,
        offset=1.5,
    )
    return problem, problem.objective(x)


def nearest_lattice_point(width, seed=0, reach=2):
    """Minimise |Mx − c| over integers in a box. Returns the problem, M and c."""
    rng = np.random.default_rng(seed)
    M = rng.normal(size=(width, width))
    c = M @ rng.uniform(-1, 1, width)
    moves = np.eye(width, width + 1)
    A = np.vstack([moves, -moves, -np.eye(width + 1)[-1], M @ moves])
    b = np.r_[np.full(2 * width, reach), 0, c]
    q = np.eye(width + 1)[-1]
    return ConicProblem(q=q, A=A, b=b, nonnegative=2 * width, second_order=[width + 1], integer=range(width)), M, c


def everything():
    """A small problem that uses every field. The files in format1/ hold it."""
    A = [[1, 1, 0], [0.1, 0, 1 / 3], [0, 0, 0], [-1, 0, 0], [0, -1e-3, -1]]
    return ConicProblem(
        q=[-1, 0.5, -2],
        A=A,
        b=[1, 0.7, 2.5, 0, 0],
        zero=1,
        nonnegative=1,
        second_order=[3],
        P=np.diag([0, 4.0, 0]),
        offset=0.25,
        integer=[0],
        maximize=True,
        rows={"sum": slice(0, 1), "größe λ": slice(2, None)},
        columns={"all": slice(0, 3)},
    )
