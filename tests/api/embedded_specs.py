"""Small specs, and patterns computed without the product."""

import copy
import math

import numpy as np

from conicarray.conic import solve

CUT = {"from_beam": [0.2, math.inf], "v": [0, 0]}
NOTCH = {"u": [0.4, 0.5], "v": [0, 0], "max_db": -45}


def spec(array, mask, limits=None, tables=None, **synthesis):
    parts = {"format": 1, "array": array, "mask": list(mask), "limits": limits or {}, "synthesis": synthesis}
    return copy.deepcopy(parts | (tables or {}))


def line(mask=(CUT,), limits=None, tables=None, count=12, spacing=0.5, **synthesis):
    return spec({"line": {"count": count, "spacing": spacing}}, mask, limits, tables, **synthesis)


def rings(limits=None, tables=None, **synthesis):
    array = {"rings": {"counts": [6, 11, 15], "radii": [0.6, 1.2, 1.75], "rotations_deg": [3, 7, 11]}}
    limits = {"min_spacing": 0.55, "max_radius": 1.8} | (limits or {})
    synthesis = {"layout": "rings", "weights": "uniform"} | synthesis
    return spec(array, [{"from_beam": [0.33, math.inf]}], limits, tables, **synthesis)


def chebyshev_db(count, edge):
    return -20 * np.log10(np.cosh((count - 1) * np.arccosh(1 / np.cos(np.pi * edge / 2))))


def cut_db(design, u):
    field = np.exp(2j * np.pi * np.outer(u, design.positions[:, 0])) @ design.weights
    return 20 * np.log10(np.abs(field / design.weights.sum()))


def driven(loop, answer=lambda asked: solve(asked.problem)):
    while (asked := loop.ask()) is not None:
        loop.tell(answer(asked))
    return loop.result()
