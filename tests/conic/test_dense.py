"""The dense backend against Clarabel and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from conicarray.conic.backends.dense import backend
from conicarray.conic.problem import ConicProblem
from conicarray.conic.solution import Status
from conicarray.conic.solving import solve
from conicarray.support.errors import InputError


def complementary_pair(rng, zero, nonnegative, sizes):
    """A slack and a dual with sᵀz = 0; now and then both vanish, which makes the optimum degenerate."""
    kinds = rng.choice(3, nonnegative, p=[0.5, 0.4, 0.1])
    s = [np.zeros(zero), rng.uniform(0.1, 2, nonnegative) * (kinds == 0)]
    z = [rng.normal(size=zero), rng.uniform(0.1, 2, nonnegative) * (kinds == 1)]
    for size in sizes:
        tail, kind = rng.normal(size=size - 1), rng.integers(3)
        edge, inside = np.r_[np.linalg.norm(tail), tail], np.r_[np.linalg.norm(tail) + 1, tail]
        s.append([edge, inside, 0 * edge][kind])
        z.append([np.r_[edge[0], -tail], 0 * edge, inside][kind])
    return np.concatenate(s), np.concatenate(z)


def random_problem(seed, kind):
    """A problem built around its own optimum or certificate, and its optimal value if it has one."""
    rng = np.random.default_rng(seed)
    width = rng.integers(3, 70)
    zero, nonnegative = rng.integers(0, min(width - 1, 6)), rng.integers(1, 2 * width)
    sizes = rng.choice([1, 2, 3, 3, 3, 5, width], rng.integers(0, 15))
    s, z = complementary_pair(rng, zero, nonnegative, sizes)
    fill = rng.choice([2 / width, 1.0], (len(s), 1)) if seed % 3 else 2 / width
    A = rng.normal(size=(len(s), width)) * (rng.random((len(s), width)) < fill)
    x, P = rng.normal(size=width), np.zeros((width, width))
    if kind == "deficient":
        A[:, 0], A[:, 1] = A[:, 2], 0.0
        A[: zero // 2] = 2 * A[zero // 2 : 2 * (zero // 2)]
    if kind == "quadratic":
        root = rng.normal(size=(rng.integers(1, width + 1), width))
        P = root.T @ root / width
    b, q = A @ x + s, -A.T @ z - P @ x
    value = q @ x + 0.5 * x @ P @ x
    axis = np.zeros(len(s))
    axis[zero : zero + nonnegative] = axis[zero + nonnegative + np.cumsum(sizes) - sizes] = 1.0
    if kind == "infeasible":
        proof = z + axis
        A -= np.outer(proof, proof @ A) / (proof @ proof)
        b, q = b - proof * (b @ proof + 1) / (proof @ proof), -A.T @ (z + 2 * axis)
    if kind == "unbounded":
        A -= np.outer(A @ x + s + axis, x) / (x @ x)
        b, q = A @ rng.normal(size=width) + s + axis, q - x * (q @ x + 1) / (x @ x)
    units = 10 ** rng.uniform(-1.5, 1.5, width) if kind == "scaled" else np.ones(width)
    quadratic = sp.csc_matrix(P) if P.any() else None
    cones = {"zero": zero, "nonnegative": nonnegative, "second_order": sizes}
    return ConicProblem(q=q * units, A=sp.csc_matrix(A * units), b=b, P=quadratic, **cones), value


def minimax_step(field, slopes, radius, spacing):
    """Minimise the largest |field + slopes·x| in a box, under the sparse rows spacing[0]·x ≤ spacing[1]."""
    count, width = slopes.shape
    cones = np.zeros((count, 3, width + 1))
    cones[:, 0, -1], cones[:, 1, :-1], cones[:, 2, :-1] = -1.0, -slopes.real, -slopes.imag
    linear = sp.vstack([sp.eye(width), -sp.eye(width), spacing[0]])
    A = sp.vstack(
        [sp.hstack([linear, sp.csr_matrix((linear.shape[0], 1))]), sp.csr_matrix(cones.reshape(-1, width + 1))]
    )
    b = np.r_[np.full(2 * width, radius), spacing[1], np.c_[np.zeros(count), field.real, field.imag].ravel()]
    q = np.r_[np.zeros(width), 1.0]
    return ConicProblem(q=q, A=A.tocsc(), b=b, nonnegative=linear.shape[0], second_order=np.full(count, 3))


def position_step(seed, elements, count, radius=0.05):
    """A linearised move of a jittered sunflower, at its highest sidelobe samples, many of them near-duplicates."""
    rng = np.random.default_rng(seed)
    order = np.arange(elements) + 0.5
    places = 0.36 * np.sqrt(order) * np.exp(2.39996j * order) + 0.02 * rng.normal(size=(elements, 2)) @ [1, 1j]
    beam = min(0.8 / abs(places).max(), 0.8)
    directions = np.sqrt(rng.uniform(beam**2, 1, 3 * count)) * np.exp(1j * rng.uniform(0, np.pi, 3 * count))
    terms = np.exp(2j * np.pi * np.outer(directions.conj(), places).real)
    highest = np.argsort(-abs(terms.sum(1)))[:count]
    terms, directions = terms[highest] / abs(terms.sum(1)).max(), directions[highest, None]
    slopes = 2j * np.pi * np.hstack([terms * directions.real, terms * directions.imag])
    first, second = np.nonzero(np.triu(abs(places[:, None] - places) < 0.9, 1))
    apart = places[first] - places[second]
    unit = apart / abs(apart)
    columns = np.r_[first, second, first + elements, second + elements]
    entries = np.r_[-unit.real, unit.real, -unit.imag, unit.imag], (np.tile(np.arange(len(first)), 4), columns)
    spacing = sp.csr_matrix(entries, shape=(len(first), 2 * elements)), np.maximum(abs(apart) - 0.6, 0.0)
    return minimax_step(terms.sum(1), slopes, radius, spacing)


def sparse_weights(seed, elements):
    """Least reweighted ℓ1 norm of complex weights, with a unit beam, a sidelobe mask and a bound on their 2-norm."""
    rng = np.random.default_rng(seed)
    steering = np.exp(2j * np.pi * np.outer(np.linspace(0.2, 1.3, elements), np.linspace(-5, 5, elements)))
    pattern = np.zeros((elements, 3, elements, 3))
    pattern[:, 1, :, 1], pattern[:, 1, :, 2] = steering.real, -steering.imag
    pattern[:, 2, :, 1], pattern[:, 2, :, 2] = steering.imag, steering.real
    identity = np.eye(3 * elements)
    beam, weights = np.tile(np.eye(3)[1:], elements), np.delete(identity, np.s_[::3], axis=0)
    A = np.vstack([beam, -identity, pattern.reshape(3 * elements, -1), np.zeros(3 * elements), weights])
    b = np.r_[1, 0, np.zeros(3 * elements), np.tile([0.05, 0, 0], elements), 0.3, np.zeros(2 * elements)]
    q = np.kron(10 ** rng.uniform(0, 2, elements), [1, 0, 0])
    return ConicProblem(q=q, A=sp.csc_matrix(A), b=b, zero=2, second_order=[3] * 2 * elements + [2 * elements + 1])


def small(q, A, b, **cones):
    return ConicProblem(q=q, A=sp.csc_matrix(np.reshape(A, (len(b), len(q)))), b=b, **cones)


def assert_matches_clarabel(problem):
    ours, reference = solve(problem, "dense"), solve(problem, "clarabel")
    assert ours.status is Status.OPTIMAL
    assert ours.residuals.worst <= 1.01e-8
    assert ours.objective == pytest.approx(reference.objective, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("kind", ["feasible", "scaled", "deficient", "quadratic"])
def test_random_problems_reach_their_known_optimum(kind):
    statuses, compared = [], 0
    for seed in range(40):
        problem, value = random_problem(seed, kind)
        ours = solve(problem, "dense")
        statuses.append(ours.status)
        assert ours.objective == pytest.approx(value, rel=1e-6, abs=1e-6)
        if (reference := solve(problem, "clarabel")).status is not Status.FAILED:
            assert ours.objective == pytest.approx(reference.objective, rel=1e-6, abs=1e-6)
            compared += 1
        assert (ours.status is Status.OPTIMAL and ours.residuals.worst <= 1.01e-8) or ours.status is Status.INACCURATE
    # Some of these problems have no interior point, where the normal equations can stop short of 1e-8.
    assert statuses.count(Status.OPTIMAL) >= 37
    assert compared >= 30


@pytest.mark.parametrize("kind", ["infeasible", "unbounded"])
def test_random_problems_without_an_optimum(kind):
    for seed in range(40):
        problem, _ = random_problem(seed, kind)
        ours = solve(problem, "dense")
        assert ours.status == kind
        assert solve(problem, "clarabel").status in (kind, Status.FAILED)
        assert ours.x is None


@pytest.mark.parametrize("radius", [1e-4, 0.05, 0.5])
@pytest.mark.parametrize(("elements", "cones"), [(8, 80), (30, 90)])
def test_position_steps(elements, cones, radius):
    for seed in range(3):
        assert_matches_clarabel(position_step(seed, elements, cones, radius))


def test_sparse_weights_with_a_norm_bound():
    assert_matches_clarabel(sparse_weights(0, 30))


def test_single_precision_leaves_the_accuracy_whole():
    problem = position_step(0, backend._SINGLE_WIDTH // 2, 400)
    ours = solve(problem, "dense")
    assert ours.status is Status.OPTIMAL
    assert ours.residuals.worst <= 1.01e-8


def test_duals_of_a_projection_onto_a_disc():
    problem = small([-3, -4], [[0, 0], [-1, 0], [0, -1]], [1, 0, 0], second_order=[3], P=sp.eye(2))
    ours = solve(problem, "dense")
    assert ours.x == pytest.approx([0.6, 0.8], abs=1e-6)
    assert ours.z == pytest.approx([4, -2.4, -3.2], abs=1e-3)


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (small([1, 1], [[1, 1], [2, 2]], [1, 2], zero=2), 1.0),
        (small([1, 1], [[1, 1], [2, 2]], [1, 3], zero=2), "infeasible"),
        (small([1, 2], [[1, 1]], [1], zero=1), "unbounded"),
        (small([1], [[0], [-1]], [1, 0], zero=1, nonnegative=1), "infeasible"),
        (small([1, 1], [[-1, 0]], [0], nonnegative=1), "unbounded"),
        (small([1, 2], [[-1, -1]], [0], nonnegative=1), "unbounded"),
        (small([1], [[-1], [1]], [-1, 1 - 1e-5], nonnegative=2), "infeasible"),
        (small([1], [[-1], [1]], [-1, 1], nonnegative=2), 1.0),
        (small([0], [[-1]], [-1], nonnegative=1), 0.0),
        (small([1], [[-1]], [-1e10], nonnegative=1), 1e10),
        (small([-1e10], [[1]], [1], nonnegative=1), -1e10),
        (small([1], [[-1], [1]], [-1, 1e9], nonnegative=2), 1.0),
        (small([-2], [], [], P=sp.eye(1)), -2.0),
        (small([1], [], []), "unbounded"),
        (small([], [], [1], nonnegative=1), 0.0),
        (small([], [], [-1], nonnegative=1), "infeasible"),
    ],
)
def test_corner_cases(problem, expected):
    ours = solve(problem, "dense")
    if isinstance(expected, str):
        assert ours.status == expected
    else:
        assert ours.status is Status.OPTIMAL
        assert ours.objective == pytest.approx(expected, rel=1e-7, abs=1e-7)


def test_tolerance_is_honoured_and_an_impossible_one_is_not_claimed():
    problem = position_step(0, 8, 80)
    loose, tight, impossible = (solve(problem, "dense", tolerance=value) for value in (1e-3, 1e-10, 1e-20))
    assert loose.status is tight.status is Status.OPTIMAL
    assert loose.iterations < tight.iterations
    assert loose.residuals.worst <= 1e-3
    assert tight.residuals.worst <= 1e-10
    assert impossible.status is Status.INACCURATE
    assert impossible.residuals.worst <= 1e-10


def test_limits_and_interruption(monkeypatch):
    problem = position_step(0, 8, 80)
    assert solve(problem, "dense", time_limit_s=0.0).status is Status.TIME_LIMIT
    stopped = solve(problem, "dense", should_stop=iter([False, False, True]).__next__)
    assert (stopped.status, stopped.iterations) == (Status.INTERRUPTED, 2)
    monkeypatch.setattr(backend, "MAX_ITERATIONS", 3)
    assert solve(problem, "dense").status is Status.ITERATION_LIMIT


def test_refusals():
    problem = small([1], [[-1]], [0], nonnegative=1)
    with pytest.raises(InputError, match="integer"):
        solve(replace(problem, integer=[0]), "dense")
    with pytest.raises(InputError, match="semidefinite"):
        solve(replace(problem, P=-sp.eye(1)), "dense")
    with pytest.raises(InputError, match="tolerance"):
        solve(problem, "dense", tolerance=0.0)
    with pytest.raises(InputError, match="100,000"):
        solve(small(np.ones(100_000), [], []), "dense")


def test_the_problem_is_left_alone():
    problem, _ = random_problem(1, "quadratic")
    arrays = problem.q, problem.b, problem.A.data, problem.P.data
    before = np.concatenate(arrays)
    solve(problem, "dense")
    assert np.array_equal(np.concatenate(arrays), before)
