"""Small seeded specs that mix every kind of key."""

from math import inf

import numpy as np


def _leaning(theta_deg, phi_deg):
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    return (1.2 + np.cos(theta)) * np.exp((0.3 + 0.5j) * np.sin(theta) * np.cos(phi))


_ELEMENTS = (
    [{"model": "isotropic"}],
    [{"model": "isotropic"}],
    [{"model": "cosine", "exponent": 1.5}],
    [{"model": "circular_aperture", "radius": 0.25}],
    [{"model": "dipole", "length": 0.45, "axis": "y"}],
    [{"model": "custom", "pattern": _leaning}],
    [{"name": name, "model": "circular_aperture", "radius": r} for name, r in (("small", 0.2), ("large", 0.28))],
)
_LIMITS = (
    {"max_radius": 2.8},
    {"box": [5.6, 4.0]},
    {"max_scan_loss_db": 2.0},
    {"min_directivity_dbi": 7.0},
    {"max_taper_loss_db": 1.0},
    {"max_weight_norm": 0.45},
    {"pinned": [0]},
    {"keep_out": [{"center": [0.9, 0.9], "radius": 0.2}]},
    {"symmetry": {"mirror": "y"}},
    {"symmetry": {"rotation": 2}},
)


def _masks(cut):
    side = {"from_beam": [0.45, inf]} | cut
    flat = {"from_beam": [0, 0.15], "min_db": -2.0} | cut
    return (
        [],
        [side],
        [side],
        [side | {"max_db": -10.0}],
        [side, {"u": [0.7, 0.75], "v": [0, 0], "max_db": -30.0}],
        [side, {"u": [-0.7, -0.7], "v": [0, 0], "max_db": -50.0}],
        [{"from_beam": [0.4, 0.7], "offset_db": 5.0} | cut, {"from_beam": [0.7, inf]} | cut],
        [{"from_beam": [0.4, 1.4], "slope": {"along": "from_beam", "db": [0, -8]}} | cut],
        [side, {"theta_deg": [50, 90], "phi_deg": [340, 15], "max_db": -18.0}],
        [side, {"theta_deg": [90, 90], "phi_deg": [150, 200], "offset_db": -6.0}],
        [flat, {"from_beam": [0.6, inf]} | cut],
    )


def random_spec(seed):
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    line = {"line": {"count": one_of(1, 2, 7, 8, 8, 10), "spacing": 0.58}}
    grid = {"grid": {"shape": [4, one_of(3, 4)], "spacing": 0.6}}
    rings = {"rings": {"counts": [6, 10], "radii": [0.6, 1.2]}}
    lattice = np.array([(x, y, 0) for x in (-0.7, 0, 0.7) for y in (-0.7, 0, 0.7)])
    bumpy = {"positions": (lattice + rng.uniform(-0.06, 0.06, (9, 3)) * [1, 1, 4]).tolist()}
    count = {"count": one_of(1, 2, 9, 12, 13)}
    layout = one_of("fixed", "fixed", "free", "free", "rings")
    arrays = {"fixed": (line, line, grid, rings, bumpy), "free": (line, grid, count), "rings": (rings, count)}
    array = one_of(*arrays[layout])
    spec = {
        "array": array,
        "elements": one_of(*_ELEMENTS),
        "limits": {"min_spacing": 0.5} | one_of({}, *_LIMITS) | one_of(*[{}] * 6, *_LIMITS),
        "beams": [{"uv": uv} for uv in one_of([[0, 0]], [[0, 0]], [[0.15, 0]], [[0, 0], [0.2, 0]])],
        "mask": one_of(*_masks({"v": [0, 0]} if array is line else {})),
        "synthesis": {
            "layout": layout,
            "weights": one_of("uniform", "nonnegative", "real", "complex"),
            "minimize": one_of("peak_sidelobe", "peak_sidelobe", "mean_sidelobe", "inverse_directivity"),
            "reference": one_of("each_beam", "first_beam"),
            "step": one_of("joint", "joint", "alternating"),
        },
    }
    errors = {"amplitude_db": 0.2, "phase_deg": 1.0, "position": 0.002, "trials": 3, "margin_sigmas": one_of(0, 2)}
    return spec | one_of(
        {}, {}, {}, {"frequencies": [0.9, 1.1]}, {"scan": {"theta_max_deg": 8}}, {"tolerances": errors}
    )
