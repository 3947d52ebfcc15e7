"""Small specs, and a model of them that shares no code with the product."""

import itertools
import math

import numpy as np
from scipy.special import j1

from conicarray.api.job import as_spec, prepared

SAMPLES = 4001


def cut(edge, level_db):
    return [{"from_beam": [edge, math.inf], "v": [0, 0], "max_db": level_db}]


def line(count, spacing, mask, weights="nonnegative", synthesis=(), **tables):
    return {
        "format": 1,
        "array": {"line": {"count": count, "spacing": spacing}},
        "mask": mask,
        "synthesis": {"minimize": "elements", "weights": weights, **dict(synthesis)},
    } | tables


def exact(spec):
    return spec | {"synthesis": spec["synthesis"] | {"exact": True}}


def problem_of(spec):
    return prepared(as_spec(spec)).problem


def types(spec):
    return spec.get("elements", [{"name": "isotropic", "model": "isotropic"}])


def gain(element, points):
    if element["model"] == "cosine":
        return np.sqrt(np.maximum(1 - np.abs(points) ** 2, 0)) ** element["exponent"]
    if element["model"] == "circular_aperture":
        x = 2 * np.pi * element["radius"] * np.abs(points) + 1e-12
        return 2 * np.pi * element["radius"] * 2 * j1(x) / x
    return np.ones(len(points))


def beams(spec):
    return [math.sin(math.radians(beam["theta_deg"])) for beam in spec.get("beams", [{"theta_deg": 0}])]


def directions(mask, beam, count):
    """Samples of a region as u + jv, with its edges."""
    if "u" in mask:
        return np.linspace(*mask["u"], count // 2) + 0j
    edge = mask["from_beam"][0]
    if "v" in mask:
        return np.r_[np.linspace(-1, beam - edge, count // 2), np.linspace(beam + edge, 1, count // 2)] + 0j
    side = math.isqrt(count)
    return np.outer(np.linspace(edge, 1, side // 2), np.exp(2j * np.pi * np.arange(2 * side) / (2 * side))).ravel()


def steering(places, elements, points, beam):
    phases = np.exp(2j * np.pi * np.outer((points - beam).conj(), places).real)
    return phases * np.array([gain(element, points) for element in elements]).T


def bounds(spec, places, elements, count):
    """Per beam and mask: the field rows over their level, and the row of the beam's own field."""
    for beam, mask in itertools.product(beams(spec), spec["mask"]):
        rows = steering(places, elements, directions(mask, beam, count), beam) / 10 ** (mask["max_db"] / 20)
        yield rows, steering(places, elements, np.array([beam + 0j]), beam)[0].real


def excess_db(spec, result):
    """How far a result's pattern rises above its masks."""
    named = {element["name"]: element for element in types(spec)}
    places, weights = result.positions[:, 0] + 1j * result.positions[:, 1], result.weights
    pairs = bounds(spec, places, [named[name] for name in result.element_names], 10 * SAMPLES)
    return 20 * math.log10(max(np.abs(rows @ weights).max() / abs(own @ weights) for rows, own in pairs))


def sites(spec):
    array = spec["array"]
    if "positions" in array:
        return np.array([complex(*point) for point in array["positions"]])
    shape, spacing = (array["grid"]["shape"], array["grid"]["spacing"]) if "grid" in array else (None, None)
    shape, spacing = shape or (array["line"]["count"], 1), spacing or array["line"]["spacing"]
    x, y = ((np.arange(count) - (count - 1) / 2) * spacing for count in shape)
    return (x + 1j * y[:, None]).ravel()


def cheapest_by_enumeration(spec, most):
    """The least cost of all the buildable subsets that meet the sampled masks, if it is no more than `most`."""
    options = [(place, element) for element in types(spec) for place in sites(spec)]
    places, elements = np.array([place for place, _ in options]), [element for _, element in options]
    costs, limits = np.array([element.get("cost", 1) for element in elements]), spec.get("limits", {})
    radii = np.array([element.get("radius", 0) for element in elements])
    needed = np.maximum(radii[:, None] + radii, limits.get("min_spacing", 1e-6))
    clash = (np.abs(places[:, None] - places) < needed - 1e-9) & ~np.eye(len(places), dtype=bool)
    sizes = range(1, int(most / costs.min() + 1e-9) + 1)
    subsets = (list(subset) for size in sizes for subset in itertools.combinations(range(len(places)), size))
    subsets = [s for s in subsets if not clash[np.ix_(s, s)].any() and set(limits.get("pinned", ())) <= set(s)]
    coarse, fine = (list(bounds(spec, places, elements, count)) for count in (28, SAMPLES // 8))
    for subset in sorted(subsets, key=lambda subset: costs[subset].sum()):
        if costs[subset].sum() > most + 1e-9:
            break
        if all(least_excess(spec, model, subset) <= 1e-6 for model in (coarse, fine)):
            return costs[subset].sum()
    return None


def least_excess(spec, model, subset):
    """Minimise t with |rows·w| ≤ own·w + t and the first beam's field 1. The variables are Re w, Im w and t."""
    import clarabel
    import scipy.sparse as sp

    kind, n = spec["synthesis"]["weights"], len(subset)
    if kind == "uniform":
        return max(np.abs(rows[:, subset].sum(axis=1)).max() / own[subset].sum() for rows, own in model) - 1
    cones = []
    for rows, own in model:
        rows, zeros = rows[:, subset], np.zeros((len(rows), 1))
        head = np.tile(np.r_[own[subset], np.zeros(n), 1], (len(rows), 1))
        parts = [head, np.c_[rows.real, -rows.imag, zeros], np.c_[rows.imag, rows.real, zeros]]
        cones.append(np.stack(parts, axis=1).reshape(-1, 2 * n + 1))
    unit, cones = np.eye(2 * n + 1), np.concatenate(cones)
    equal = np.r_[[np.r_[model[0][1][subset], np.zeros(n + 1)]], unit[n : 2 * n][: n * (kind != "complex")]]
    signs = unit[: n * (kind == "nonnegative")]
    matrix, settings = -np.r_[equal, signs, cones], clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    kinds = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(signs))]
    kinds += [clarabel.SecondOrderConeT(3)] * (len(cones) // 3)
    empty, constants = sp.csc_matrix((2 * n + 1, 2 * n + 1)), -np.eye(1, len(matrix))[0]
    return clarabel.DefaultSolver(empty, unit[-1], sp.csc_matrix(matrix), constants, kinds, settings).solve().obj_val
