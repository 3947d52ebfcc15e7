"""One predictor-corrector step on the homogeneous embedding.

The embedding drives r_x = Px + Aᵀz + qτ, r_z = Ax + s − bτ and r_τ = qᵀx + bᵀz + κ + xᵀPx/τ to zero. A step that
removes the share γ of each is written as θ times the iterate plus (dx, dz, ds). With β = γ + θ, dz and ds scaled by W,
and the complementarity targets t and t_κ, Newton's equations become

    P dx + AᵀW⁻¹dz = −β r_x,    W⁻¹A dx − dz = β (2λ − W⁻¹r_z) − t − 2γλ,
    β gap = r_xᵀdx − r_zᵀW⁻¹dz + λᵀt + t_κ + 2γ gap,    where gap = sᵀz + τκ.

Neither q nor b appears, so no term grows as the gap closes. Loops stand in for array expressions, which compile slowly.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from conicarray.conic.backends.dense.layout import ConeLayout
from conicarray.conic.backends.dense.normal import Factors
from conicarray.conic.backends.dense.scaling import Scaling
from conicarray.support.allocation import empty, zeros
from conicarray.support.arrays import Floats, Ints
from conicarray.support.jit import kernel

_MAX_REFINEMENTS = 6
# The share of the longest step that is taken; the second applies once the predictor alone nearly arrives.
_TO_BOUNDARY, _CLOSE_TO_BOUNDARY = 0.99, 0.998


class Iterate(NamedTuple):
    x: Floats
    s: Floats
    z: Floats
    tau_kappa: Floats
    r_x: Floats
    r_z: Floats


class _Beta(NamedTuple):
    """The solution for β = 1, and what is needed to choose β."""

    dx: Floats
    dz: Floats
    r_x: Floats
    scaled_r_z: Floats
    pivot: float


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _largest(a: Floats) -> float:
    largest = 0.0
    for i in range(len(a)):
        largest = max(largest, abs(a[i]))
    return largest


@kernel
def _mix(first: float, a: Floats, second: float, b: Floats) -> Floats:
    out = empty(len(a))
    for i in range(len(a)):
        out[i] = first * a[i] + second * b[i]
    return out


@kernel
def _add(out: Floats, weight: float, a: Floats) -> None:
    for i in range(len(a)):
        out[i] += weight * a[i]


@kernel
def _times(layout: ConeLayout, x: Floats) -> Floats:
    rows, columns, values, dense_rows = layout.rows, layout.columns, layout.values, layout.dense_rows
    out, gathered = zeros(len(layout.b)), empty(len(layout.dense_columns))
    for j in range(len(gathered)):
        gathered[j] = x[layout.dense_columns[j]]
    product = np.dot(layout.dense, gathered)
    for i in range(len(product)):
        out[dense_rows[i]] = product[i]
    for k in range(len(values)):
        out[rows[k]] += values[k] * x[columns[k]]
    return out


@kernel
def _transpose_times(layout: ConeLayout, z: Floats) -> Floats:
    rows, columns, values, dense_rows = layout.rows, layout.columns, layout.values, layout.dense_rows
    out, gathered = zeros(len(layout.q)), empty(len(dense_rows))
    for i in range(len(gathered)):
        gathered[i] = z[dense_rows[i]]
    product = np.dot(gathered, layout.dense)
    for j in range(len(product)):
        out[layout.dense_columns[j]] = product[j]
    for k in range(len(values)):
        out[columns[k]] += values[k] * z[rows[k]]
    return out


@kernel
def _add_product(out: Floats, weight: float, matrix: Floats, x: Floats) -> None:
    for i in range(len(matrix)):
        out[i] += weight * _dot(matrix[i], x)


@kernel
def _forward(upper: Floats, x: Floats) -> None:
    for i in range(len(x)):
        value = x[i] / upper[i, i]
        x[i] = value
        for j in range(np.uint32(i + 1), np.uint32(len(x))):
            x[j] -= value * upper[i, j]


@kernel
def _backward(upper: Floats, x: Floats) -> None:
    for done in range(len(x)):
        i, total = np.uint32(len(x) - 1 - done), 0.0
        for j in range(np.uint32(i + 1), np.uint32(len(x))):
            total += upper[i, j] * x[j]
        x[i] = (x[i] - total) / upper[i, i]


@kernel
def _unscale(heads: Ints, scaling: Scaling, v: Floats) -> Floats:
    """W⁻¹v."""
    w, shrink, _ = scaling
    out = empty(len(v))
    for row in range(heads[0]):
        out[row] = w[row] * v[row]
    for cone in range(len(shrink)):
        head, end, size = heads[cone], heads[cone + 1], shrink[cone]
        inner = 0.0
        for row in range(head + 1, end):
            inner += w[row] * v[row]
        share = inner / (1 + w[head]) - v[head]
        out[head] = size * (w[head] * v[head] - inner)
        for row in range(head + 1, end):
            out[row] = size * (v[row] + share * w[row])
    return out


@kernel
def _product(heads: Ints, a: Floats, b: Floats) -> Floats:
    """The Jordan product a∘b."""
    out = empty(len(a))
    for row in range(heads[0]):
        out[row] = a[row] * b[row]
    for cone in range(len(heads) - 1):
        head = heads[cone]
        inner = a[head] * b[head]
        for row in range(head + 1, heads[cone + 1]):
            inner += a[row] * b[row]
            out[row] = a[head] * b[row] + b[head] * a[row]
        out[head] = inner
    return out


@kernel
def _quotient(zero: int, heads: Ints, point: Floats, centre: float, v: Floats) -> Floats:
    """The u with λ∘u = centre·e − v, and 0 on equalities."""
    out = zeros(len(v))
    for row in range(np.uint32(zero), heads[0]):
        out[row] = (centre - v[row]) / point[row]
    for cone in range(len(heads) - 1):
        head, end = heads[cone], heads[cone + 1]
        determinant, inner = point[head] * point[head], point[head] * (centre - v[head])
        for row in range(head + 1, end):
            determinant -= point[row] * point[row]
            inner += point[row] * v[row]
        first, inverse = inner / determinant, -1 / point[head]
        out[head] = first
        for row in range(head + 1, end):
            out[row] = (v[row] + first * point[row]) * inverse
    return out


@kernel
def _excess(value: float, centre: float) -> float:
    return min(value - min(max(value, 0.1 * centre), 10 * centre), 10 * centre)


@kernel
def _keep_outliers(heads: Ints, v: Floats, centre: float) -> None:
    """Replace each eigenvalue of v by how far it lies outside a band around the centre."""
    for row in range(heads[0]):
        v[row] = _excess(v[row], centre)
    for cone in range(len(heads) - 1):
        head, end = heads[cone], heads[cone + 1]
        squares = 1e-300
        for row in range(head + 1, end):
            squares += v[row] * v[row]
        radius = sqrt(squares)
        upper, lower = _excess(v[head] + radius, centre), _excess(v[head] - radius, centre)
        v[head] = 0.5 * (upper + lower)
        for row in range(head + 1, end):
            v[row] *= 0.5 * (upper - lower) / radius


@kernel
def _reach(zero: int, heads: Ints, point: Floats, ds: Floats, dz: Floats, theta: float, d_kappa: float) -> float:
    """The longest step, up to 2, that keeps λ + α ds, λ + α dz, 1 + αθ and 1 + α d_kappa in their cones."""
    inverse = max(0.5, max(-theta, -d_kappa))
    for row in range(np.uint32(zero), heads[0]):
        fall = -min(ds[row], dz[row])
        if fall > inverse * point[row]:
            inverse = fall / point[row]
    for cone in range(len(heads) - 1):
        head = heads[cone]
        p, s, z = point[head], ds[head], dz[head]
        pp, ps, pz, ss, zz = p * p, p * s, p * z, s * s, z * z
        for row in range(head + 1, heads[cone + 1]):
            p, s, z = point[row], ds[row], dz[row]
            pp, ps, pz, ss, zz = pp - p * p, ps - p * s, pz - p * z, ss - s * s, zz - z * z
        fall = max(sqrt(max(ps * ps - pp * ss, 0.0)) - ps, sqrt(max(pz * pz - pp * zz, 0.0)) - pz)
        if fall > inverse * pp:
            inverse = fall / pp
    return 1 / inverse


@kernel
def _solve(layout: ConeLayout, scaling: Scaling, factors: Factors, f: Floats, g: Floats) -> tuple[Floats, Floats]:
    """Solve P dx + AᵀW⁻¹dz = f with W⁻¹A dx − dz = g, where equality rows lack the term in dz."""
    normal, reduced, schur = factors
    dx = _transpose_times(layout, _unscale(layout.heads, scaling, g))
    _add(dx, 1.0, f)
    _forward(normal, dx)
    multipliers = empty(layout.zero)
    for row in range(layout.zero):
        multipliers[row] = _dot(reduced[row], dx) - g[row]
    _forward(schur, multipliers)
    _backward(schur, multipliers)
    for row in range(layout.zero):
        _add(dx, -multipliers[row], reduced[row])
    _backward(normal, dx)
    dz = _unscale(layout.heads, scaling, _times(layout, dx))
    _add(dz, -1.0, g)
    for row in range(layout.zero):
        dz[row] = multipliers[row]
    return dx, dz


@kernel
def _add_beta(unit: _Beta, dx: Floats, dz: Floats, constant: float) -> float:
    """Complete a solution for β = 0 so that the scalar equation holds too, and return β."""
    beta = (_dot(unit.r_x, dx) - _dot(unit.scaled_r_z, dz) + constant) / unit.pivot
    _add(dx, beta, unit.dx)
    _add(dz, beta, unit.dz)
    return beta


@kernel
def _refine(
    layout: ConeLayout,
    scaling: Scaling,
    factors: Factors,
    unit: _Beta,
    dx: Floats,
    dz: Floats,
    beta: float,
    floor: float,
) -> tuple[Floats, Floats, float, Floats, int]:
    """Correct the equations that rounding spoils. Also returns W⁻¹dz, and the number of corrections tried."""
    allowed_x, allowed_z = max(0.01 * _largest(unit.r_x), floor), floor
    for row in range(layout.zero):
        allowed_z = max(allowed_z, 0.01 * abs(unit.scaled_r_z[row]))
    best, least = (dx, dz, beta, dz), np.inf
    for attempt in range(_MAX_REFINEMENTS + 1):
        plain_dz = _unscale(layout.heads, scaling, dz)
        f, g = _mix(-beta, unit.r_x, -1.0, _transpose_times(layout, plain_dz)), zeros(len(dz))
        _add_product(f, -1.0, layout.P, dx)
        error = _largest(f) / allowed_x
        for row in range(layout.zero):
            g[row] = -beta * unit.scaled_r_z[row] - _dot(layout.equalities[row], dx)
            error = max(error, abs(g[row]) / allowed_z)
        if error <= 1:
            return dx, dz, beta, plain_dz, attempt
        if attempt == 0 or error < least:
            best = (dx, dz, beta, plain_dz)
        if not error < 0.9 * least or attempt == _MAX_REFINEMENTS:
            break
        least = error
        more_x, more_z = _solve(layout, scaling, factors, f, g)
        beta += _add_beta(unit, more_x, more_z, 0.0)
        dx, dz = _mix(1.0, dx, 1.0, more_x), _mix(1.0, dz, 1.0, more_z)
    return (*best, _MAX_REFINEMENTS)


@kernel
def advance(
    layout: ConeLayout, scaling: Scaling, factors: Factors, iterate: Iterate, correctors: int, floor: float
) -> tuple[float, int, tuple[float, float, float]]:
    """Move the iterate. Returns the step length, the number of refinements, and what `measure` finds.

    Pass 0 is the predictor, pass 1 Mehrotra's corrector, and later passes are Gondzio's centrality correctors.
    τ and κ change by the shares θ and d_kappa.
    """
    x, s, z, tau_kappa, r_x, r_z = iterate
    zero, heads, point = layout.zero, layout.heads, scaling.point
    pair, no_force = tau_kappa[0] * tau_kappa[1], zeros(len(x))
    gap = _dot(point, point) + pair
    scaled_r_z = _unscale(heads, scaling, r_z)
    dx, dz = _solve(layout, scaling, factors, _mix(-1.0, r_x, 0.0, r_x), _mix(2.0, point, -1.0, scaled_r_z))
    unit = _Beta(dx, dz, r_x, scaled_r_z, gap - _dot(r_x, dx) + _dot(scaled_r_z, dz))

    target, target_kappa, gamma, centre, length = _mix(-1.0, point, 0.0, point), -pair, 1.0, 0.0, 0.0
    best = (dx, dz, 0.0, target, target_kappa)
    for stage in range(correctors + 2):
        dx, dz = _solve(layout, scaling, factors, no_force, _mix(-1.0, target, -2 * gamma, point))
        beta = _add_beta(unit, dx, dz, _dot(point, target) + target_kappa + 2 * gamma * gap)
        theta = beta - gamma
        whole_dz, d_kappa = _mix(1.0, dz, theta, point), target_kappa / pair - theta
        whole_ds = _mix(1.0, target, -1.0, whole_dz)
        previous, length = length, min(1.0, _reach(zero, heads, point, whole_ds, whole_dz, theta, d_kappa))
        if stage > 1 and length < 1.01 * previous:
            break
        best = (dx, dz, beta, target, target_kappa)
        if stage == 0:
            sigma = (1 - length) * (1 - length) * (1 - length)
            gamma, centre = 1 - sigma, sigma * gap / (heads[0] - zero + len(heads))
            products, product_kappa, level = _product(heads, whole_ds, whole_dz), pair * theta * d_kappa, centre
        elif stage <= correctors and length < 0.9:
            trial = min(1.0, length + 0.25)
            products = _product(heads, _mix(1.0, point, trial, whole_ds), _mix(1.0, point, trial, whole_dz))
            aim = centre + (1 - trial) * gamma * gap / (heads[0] - zero + len(heads))
            _keep_outliers(heads, products, aim)
            product_kappa, level = _excess(pair * (1 + trial * theta) * (1 + trial * d_kappa), aim), 0.0
        else:
            break
        target = _mix(1.0, target, 1.0, _quotient(zero, heads, point, level, products))
        target_kappa += level - product_kappa

    dx, dz, beta, target, target_kappa = best
    dx, dz, beta, plain_dz, refinements = _refine(layout, scaling, factors, unit, dx, dz, beta, floor)
    theta = beta - gamma
    whole_dz, d_kappa = _mix(1.0, dz, theta, point), target_kappa / pair - theta
    reach = _reach(zero, heads, point, _mix(1.0, target, -1.0, whole_dz), whole_dz, theta, d_kappa)
    length = min(1.0, (_TO_BOUNDARY if gamma < 0.999 else _CLOSE_TO_BOUNDARY) * reach)
    plain_ds = _mix(-beta, r_z, -1.0, _times(layout, dx))
    for row in range(zero):
        plain_ds[row] = 0.0
    for vector, change in ((x, dx), (s, plain_ds), (z, plain_dz)):
        for i in range(len(vector)):
            vector[i] += length * (theta * vector[i] + change[i])
    tau_kappa[0] *= 1 + length * theta
    tau_kappa[1] *= 1 + length * d_kappa
    return length, refinements, measure(layout, iterate)


@kernel
def measure(layout: ConeLayout, iterate: Iterate) -> tuple[float, float, float]:
    """Refresh the residuals. Returns the errors as a solution, as a proof of infeasibility and as an unbounded ray."""
    x, s, z, tau_kappa, r_x, r_z = iterate
    q, b, tau = layout.q, layout.b, tau_kappa[0]
    product, pull, curvature = _times(layout, x), _transpose_times(layout, z), zeros(len(x))
    _add_product(curvature, 1.0, layout.P, x)
    for j in range(len(x)):
        r_x[j] = curvature[j] + pull[j] + tau * q[j]
    primal, ray, primal_size = 0.0, _largest(curvature), tau
    for i in range(len(s)):
        r_z[i] = product[i] + s[i] - tau * b[i]
        primal, ray = max(primal, abs(r_z[i])), max(ray, abs(product[i] + s[i]))
        primal_size = max(primal_size, max(tau * abs(b[i]), abs(product[i])))
    dual = _largest(r_x) / max(max(tau, tau * _largest(q)), max(_largest(pull), _largest(curvature)))
    cost, price, energy = _dot(q, x), _dot(b, z), 0.5 * _dot(x, curvature) / tau
    upper, lower = energy + cost, -energy - price
    gap = max(abs(upper - lower), _dot(s, z) / tau) / max(tau, min(abs(upper), abs(lower)))
    if not abs(upper - lower + _dot(s, z)) < np.inf:
        return np.nan, np.inf, np.inf
    return (
        max(primal / primal_size, max(dual, gap)),
        _largest(pull) / -price if price < 0 else np.inf,
        ray / -cost if cost < 0 else np.inf,
    )
