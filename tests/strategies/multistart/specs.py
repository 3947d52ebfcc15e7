"""Small specs, and a pattern computed without the package."""

from math import inf

import numpy as np

from conicarray.api.job import as_spec, prepared
from conicarray.strategies.starts.first_design import first_design

DISC = [{"from_beam": [0.35, inf]}]
CUT = [{"from_beam": [0.15, inf], "v": [0, 0]}]
HORNS = [
    {"name": "small", "model": "circular_aperture", "radius": 0.4},
    {"name": "large", "model": "circular_aperture", "radius": 0.6},
]
RINGS = {"rings": {"counts": [6, 12, 14], "radii": [0.6, 1.2, 1.9]}}


def spec(array, mask=DISC, limits=None, synthesis=None, **rest):
    synthesis = {"layout": "free", "weights": "uniform"} | (synthesis or {})
    limits = {"min_spacing": 0.5} | (limits or {})
    return {"format": 1, "array": array, "mask": mask, "limits": limits, "synthesis": synthesis} | rest


def searching(data, **keys):
    return data | {"synthesis": data["synthesis"] | keys}


def problem_and_start(data):
    problem = prepared(as_spec(searching(data, search_s=1))).problem
    return problem, first_design(problem)


def brute_peak_db(plane, weights, inner, beam=0j, element=lambda points: 1.0):
    """The highest visible level further than `inner` from the beam, on a polar grid about it and on the horizon."""
    circle = np.exp(2j * np.pi * np.arange(360) / 360)
    points = np.append(beam + np.outer(np.arange(inner, 1 + abs(beam), 0.008), circle), circle)
    points = points[(np.abs(points) <= 1 + 1e-12) & (np.abs(points - beam) >= inner - 1e-12)]
    field = np.exp(2j * np.pi * np.outer(points - beam, plane.conj()).real) @ weights * element(points)
    return 20 * np.log10(np.abs(field).max() / abs(weights.sum() * element(np.array(beam))))


def least_distance(plane):
    return np.abs(plane[:, None] - plane)[np.triu_indices(len(plane), 1)].min()
