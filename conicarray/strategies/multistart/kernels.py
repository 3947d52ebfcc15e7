"""The smooth objective, its gradient, and L-BFGS on it: all kernels, so that a whole descent runs without the GIL.

The objective is the logarithm of a high-order norm of the sidelobe power, plus augmented-Lagrangian terms.
"""

from typing import Any

import numpy as np

from conicarray.optimizers.lbfgs import BACKTRACKS, backtracked, next_direction
from conicarray.strategies.multistart.tables import (
    BREACH,
    HARD_BLUR,
    HARD_PEAK,
    HARD_SHIFT,
    MAX_SQUARINGS,
    PEAK,
    Effort,
    Orbits,
    Room,
    Sampling,
    State,
)
from conicarray.support.arrays import Bools, Floats, Ints
from conicarray.support.jit import kernel
from conicarray.support.phasor import phasor

_single = np.float32
_MEMORY = 10
_PAIRS_PER_ELEMENT = 30
_FIRST_MOVE, _LONGEST_MOVE = 0.02, 0.25
_STALL = 5e-5  # Ten iterations that gain less end a descent.
_ROUNDING = 2e-6  # Single precision blurs the objective by about this much.


@kernel
def _harmonics(x: Floats, amplitude: Floats, step: float, count: int) -> Floats:
    """Rows amplitude·cos(2πk·step·x) for k below `count`, then the sines."""
    table, turn = np.empty((2 * count, x.size), _single), np.empty((2, x.size), _single)
    for i in range(x.size):
        table[0, i], table[count, i] = amplitude[i], 0.0
        turn[0, i], turn[1, i] = phasor(step * x[i])
    for k in range(count - 1):
        for i in range(x.size):
            table[k + 1, i] = table[k, i] * turn[0, i] - table[count + k, i] * turn[1, i]
        for i in range(x.size):
            table[count + k + 1, i] = table[count + k, i] * turn[0, i] + table[k, i] * turn[1, i]
    return table


@kernel
def _pull_back(table: Floats, pull: Floats, step: float, by_place: Floats, by_weight: Floats) -> None:
    """From the derivatives by a table of harmonics to those by its argument and by its amplitude's logarithm."""
    count = len(table) // 2
    for i in range(by_place.size):
        by_place[i] = by_weight[i] = 0.0
    for k in range(count):
        rate = _single(2 * np.pi * k * step)
        for i in range(by_place.size):
            by_place[i] += rate * (pull[count + k, i] * table[k, i] - pull[k, i] * table[count + k, i])
        for i in range(by_place.size):
            by_weight[i] += pull[k, i] * table[k, i] + pull[count + k, i] * table[count + k, i]


@kernel
def _interpolate(nodes: Floats, sampling: Sampling) -> Floats:
    """The sums of cos·cos, cos·sin, sin·cos and sin·sin at every sample, from those at the nodes."""
    (_, rows, nx), (_, columns, ny) = sampling.grid_u.shape, sampling.grid_v.shape
    sums, block = np.empty((4, sampling.gains.shape[2]), _single), np.empty((nx, ny), _single)
    for part in range(4):
        a, b = part // 2, part % 2
        for i in range(nx):
            for j in range(ny):
                block[i, j] = nodes[a * nx + i, b * ny + j]
        grid, edge = sums[part][: rows * columns].reshape(rows, columns), sums[part][rows * columns :]
        np.dot(sampling.grid_u[a], np.dot(block, sampling.grid_v[b].T), grid)
        along_u, along_v = np.dot(block.T, sampling.edge_u[a]), sampling.edge_v[b]
        for k in range(edge.size):
            edge[k] = 0.0
        for j in range(ny):
            for k in range(edge.size):
                edge[k] += along_u[j, k] * along_v[j, k]
    return sums


@kernel
def _interpolate_transposed(sums: Floats, sampling: Sampling, nodes: Floats) -> None:
    (_, rows, nx), (_, columns, ny) = sampling.grid_u.shape, sampling.grid_v.shape
    scaled = np.empty((ny, sampling.edge_v.shape[2]), _single)
    for part in range(4):
        a, b = part // 2, part % 2
        grid, edge = sums[part][: rows * columns].reshape(rows, columns), sums[part][rows * columns :]
        along_v = sampling.edge_v[b]
        for j in range(ny):
            for k in range(edge.size):
                scaled[j, k] = edge[k] * along_v[j, k]
        from_grid = np.dot(np.dot(sampling.grid_u[a].T, grid), sampling.grid_v[b])
        from_edge = np.dot(sampling.edge_u[a], scaled.T)
        for i in range(nx):
            for j in range(ny):
                nodes[a * nx + i, b * ny + j] = from_grid[i, j] + from_edge[i, j]


@kernel
def _norm(sums: Floats, gains: Floats, squarings: int) -> tuple[float, float, Floats, float]:
    """The peak power's logarithm, what the norm adds to it, and the derivatives by each power with their scale."""
    count = sums.shape[1]
    power = np.empty(2 * count, _single)
    for half in range(2):
        sign, out = _single(1 - 2 * half), power[half * count :]
        for i in range(count):
            real, imaginary = sums[0, i] - sign * sums[3, i], sums[2, i] + sign * sums[1, i]
            out[i] = gains[half, i] * (real * real + imaginary * imaginary)
    # Positive floats sort as their bits do, and only an integer maximum vectorises.
    bits, top = power.view(np.int32), np.empty(1, np.int32)
    highest = np.int32(0)
    for i in range(bits.size):
        highest = max(highest, bits[i])
    top[0] = highest
    tiny, order = _single(1e-20), float(1 << squarings)
    peak = top.view(_single)[0] + tiny
    inverse, negligible, total = _single(1) / peak, _single(np.exp(-20 / order)), tiny
    for i in range(power.size):
        ratio = power[i] * inverse
        term = ratio if ratio > negligible else _single(0)
        for k in range(MAX_SQUARINGS):
            term *= term if k < squarings else _single(1)
        total += term
        power[i] = term / (ratio + tiny)
    return np.log(np.float64(peak)), np.log(np.float64(total)) / order, power, 1.0 / peak / total


@kernel
def _level(sums: Floats, gains: Floats, effort: Effort, report: Floats) -> float:
    """The objective's pattern terms. Replaces `sums` with the derivatives by them."""
    count = sums.shape[1]
    report[PEAK], blur, pull, scale = _norm(sums, gains[0], effort.squarings)
    value, factor, gain = report[PEAK] + blur, _single(2 * scale), gains[0].ravel()
    for i in range(pull.size):
        pull[i] *= factor * gain[i]
    if len(gains) > 1:
        report[HARD_PEAK], report[HARD_BLUR], hard, scale = _norm(sums, gains[1], effort.squarings)
        excess = max(report[HARD_PEAK] + report[HARD_BLUR] + report[HARD_SHIFT], 0.0)
        value += effort.mask * excess * excess
        factor, gain = _single(4 * effort.mask * excess * scale), gains[1].ravel()
        for i in range(pull.size):
            pull[i] += factor * gain[i] * hard[i]
    upper, lower = pull[:count], pull[count:]
    for part in range(2):
        first, second, sign = sums[part], sums[3 - part], _single(2 * part - 1)
        for i in range(count):
            same, cross = upper[i] + lower[i], sign * (upper[i] - lower[i])
            first[i], second[i] = same * first[i] + cross * second[i], same * second[i] + cross * first[i]
    return value


@kernel
def _place(variables: Floats, orbits: Orbits, stride: int, elements: Floats) -> float:
    """Fill the rows x, y and weight, the weights summing to 1. Returns their sum before that scaling."""
    total, maps = 0.0, orbits.maps
    for i in range(orbits.orbit.size):
        x, y, feed = variables[orbits.orbit[i]], variables[stride + orbits.orbit[i]], orbits.feed[i]
        for axis in range(2):
            elements[axis, i] = maps[i, axis, 0] * x + maps[i, axis, 1] * y + maps[i, axis, 2]
        elements[2, i] = orbits.strength[i] if feed < 0 else variables[feed] * variables[feed] + 1e-12
        total += elements[2, i]
    for i in range(orbits.orbit.size):
        elements[2, i] /= total
    return total


@kernel
def _gather(pull: Floats, variables: Floats, orbits: Orbits, stride: int, total: float, gradient: Floats) -> None:
    """From the derivatives by each element's x, y and logarithm of weight to those by the variables."""
    mean, maps = 0.0, orbits.maps
    for k in range(gradient.size):
        gradient[k] = 0.0
    for i in range(orbits.orbit.size):
        mean += pull[2, i] / total
    for i in range(orbits.orbit.size):
        for axis in range(2):
            gradient[axis * stride + orbits.orbit[i]] += maps[i, 0, axis] * pull[0, i] + maps[i, 1, axis] * pull[1, i]
        feed = orbits.feed[i]
        if feed >= 0:
            root = variables[feed]
            gradient[feed] += 2 * root * (pull[2, i] / (root * root + 1e-12) - mean)


@kernel
def _list_neighbours(elements: Floats, orbits: Orbits, spacing: float, listed: Floats, pairs: Ints, count: int) -> int:
    """Renew the list of `count` pairs once an element has gone far enough from `listed` to reach an unlisted one.

    Every pair counts: where two rings differ in count, no one element stands for the others of its ring.
    """
    footprint, skin, farthest = orbits.footprint, spacing / 2, 0.0
    for i in range(footprint.size):
        dx, dy = elements[0, i] - listed[0, i], elements[1, i] - listed[1, i]
        skin, farthest = max(skin, footprint[i]), max(farthest, dx * dx + dy * dy)
    if 4 * farthest <= skin * skin or skin == 0:
        return count
    count = 0
    for i in range(footprint.size):
        listed[0, i], listed[1, i] = elements[0, i], elements[1, i]
        for j in range(i):
            dx, dy = elements[0, i] - elements[0, j], elements[1, i] - elements[1, j]
            near = max(spacing, footprint[i] + footprint[j]) + skin
            if dx * dx + dy * dy < near * near and count < len(pairs):
                pairs[count, 0], pairs[count, 1] = i, j
                count += 1
    return count


@kernel
def _depth(x: float, y: float, room: Room, wall: int) -> tuple[float, float, float]:
    """How far a point is past a wall (the radius, the box's sides, then the blocks), and the direction further in."""
    if wall == 0:
        radius = np.sqrt(x * x + y * y) + 1e-12
        return radius - room.radius, x / radius, y / radius
    if wall == 1:
        return abs(x) - room.half_width, np.copysign(1.0, x), 0.0
    if wall == 2:
        return abs(y) - room.half_height, 0.0, np.copysign(1.0, y)
    block = room.blocks[wall - 3]
    sign_x, sign_y = np.copysign(1.0, block[0] - x), np.copysign(1.0, block[1] - y)
    dx, dy = abs(x - block[0]) - block[2], abs(y - block[1]) - block[3]
    if dx > 0 and dy > 0:
        distance = np.sqrt(dx * dx + dy * dy)
        return block[4] - distance, sign_x * dx / distance, sign_y * dy / distance
    return (block[4] - dx, sign_x, 0.0) if dx > dy else (block[4] - dy, 0.0, sign_y)


@kernel
def _crowding(
    elements: Floats, orbits: Orbits, room: Room, weight: float, pairs: Ints, shifts: Floats, carry: float, pull: Floats
) -> tuple[float, float]:
    """The penalty on lengths and the worst breach. A positive `carry` updates the multipliers, held as `shifts`."""
    value = worst = 0.0
    count, maps = orbits.orbit.size, orbits.maps
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        dx, dy = elements[0, i] - elements[0, j], elements[1, i] - elements[1, j]
        distance = np.sqrt(dx * dx + dy * dy) + 1e-12
        violation = max(room.spacing, orbits.footprint[i] + orbits.footprint[j]) - distance
        worst, excess = max(worst, violation), max(violation + shifts[i, j], 0.0)
        if carry > 0:
            shifts[i, j] = carry * excess
        force = 2 * weight * excess
        value += force * excess / 2
        pull[0, i] -= force * dx / distance
        pull[1, i] -= force * dy / distance
        pull[0, j] += force * dx / distance
        pull[1, j] += force * dy / distance
    walls = 3 + len(room.blocks)
    at_walls = shifts[len(shifts) - walls :]
    for i in range(count):
        pinned = maps[i, 0, 0] == 0 and maps[i, 1, 0] == 0
        for wall in range(0 if pinned else walls):
            depth, dx, dy = _depth(elements[0, i], elements[1, i], room, wall)
            worst, excess = max(worst, depth), max(depth + at_walls[wall, i], 0.0)
            if carry > 0:
                at_walls[wall, i] = carry * excess
            value += weight * excess * excess
            pull[0, i] += 2 * weight * excess * dx
            pull[1, i] += 2 * weight * excess * dy
    return value, worst


@kernel
def _merging(elements: Floats, leaders: Ints, gap: float, weight: float, pull: Floats) -> float:
    """The penalty on rings whose radii differ by less than `gap`."""
    value, count, radii = 0.0, leaders.size if gap > 0 else 0, np.empty(leaders.size)
    for k in range(count):
        radii[k] = np.sqrt(elements[0, leaders[k]] ** 2 + elements[1, leaders[k]] ** 2) + 1e-12
    for first in range(count):
        i = leaders[first]
        for second in range(count):
            excess = gap - abs(radii[first] - radii[second])
            if excess > 0 and first != second:
                value += weight * excess * excess / 2
                force = 2 * weight * np.copysign(excess, radii[first] - radii[second]) / radii[first]
                pull[0, i] -= force * elements[0, i]
                pull[1, i] -= force * elements[1, i]
    return value


@kernel
def minimise(
    variables: Floats, orbits: Orbits, room: Room, sampling: Sampling, effort: Effort, state: State, halt: Bools
) -> float:
    """Descend in place, and return the objective there, with its gradient in `state`. Another thread may set `halt[0]`.

    The objective is evaluated at this one place, by leaf kernels: each level of calls is compiled all over again.
    """
    size, count, report = variables.size, orbits.orbit.size, state.report
    stride = orbits.leaders.size
    elements, pull, memory = np.empty((3, count)), np.empty((3, count)), np.empty((2, _MEMORY, size))
    trial, gradient, direction = np.empty(size), np.empty(size), np.empty(size)
    for i in range(size):
        gradient[i] = direction[i] = 0.0
    listed, ones, pairs = np.empty((2, count)), np.empty(count), np.empty((_PAIRS_PER_ELEMENT * count, 2), np.int32)
    for i in range(count):
        listed[0, i], listed[1, i], ones[i] = 1e9, 1e9, 1.0
    best = mark = np.inf
    length = slope = 0.0
    # A literal 0 would have each kernel that takes it compiled twice.
    zero: Any = np.int64(0)
    stored = pair_count = taken = refused = zero
    last = effort.iterations == 0
    while True:
        for i in range(size):
            trial[i] = variables[i] + length * direction[i]
        total = _place(trial, orbits, stride, elements)
        along_x = _harmonics(elements[0], elements[2], sampling.step_u, sampling.grid_u.shape[2])
        along_y = _harmonics(elements[1], ones, sampling.step_v, sampling.grid_v.shape[2])
        nodes = np.dot(along_x, along_y.T)
        sums = _interpolate(nodes, sampling)
        value = _level(sums, sampling.gains, effort, report)
        _interpolate_transposed(sums, sampling, nodes)
        _pull_back(along_x, np.dot(nodes, along_y), sampling.step_u, pull[0], pull[2])
        _pull_back(along_y, np.dot(nodes.T, along_x), sampling.step_v, pull[1], pull[2])
        pair_count = _list_neighbours(elements, orbits, room.spacing, listed, pairs, pair_count)
        near, carry = pairs[:pair_count], effort.carry if last else 0.0
        crowding, report[BREACH] = _crowding(elements, orbits, room, effort.length, near, state.shifts, carry, pull)
        value += crowding + _merging(elements, orbits.leaders, room.ring_gap, effort.length * count / 10, pull)
        _gather(pull, trial, orbits, stride, total, state.gradient)
        if last or halt[0]:
            return value
        shorter = backtracked(value - best, length, slope, _ROUNDING)
        if shorter == 0:
            stored, slope, length = next_direction(
                gradient, state.gradient, length, memory, stored, _FIRST_MOVE, _LONGEST_MOVE, direction
            )
            best, taken, refused = value, taken + 1, 0
            for i in range(size):
                variables[i], gradient[i] = trial[i], state.gradient[i]
            if taken % 10 == 1:
                last, mark = mark - value < _STALL, value
        else:
            length, refused = shorter, refused + 1
        if last or taken > effort.iterations or refused == BACKTRACKS:
            last, length = True, 0.0
