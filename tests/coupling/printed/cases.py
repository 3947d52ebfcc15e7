"""Elements, layouts and measures that the printed solver's tests share."""

import numpy as np

from conicarray.coupling.printed import Layer, Outline

BOWTIE = Outline.bowtie(0.33, 0.33, 0.06)
LAYERS = (Layer(0.17, 1.07, 0.001), Layer(0.04, 3.4, 0.003))
OHMS = 200.0
# Neither symmetric nor convex, fed along y, and with an arm that crosses the port's line a second time.
HOOK = Outline.polygon(
    [
        (-0.02, -0.14),
        (0.02, -0.14),
        (0.02, 0.1),
        (0.07, 0.1),
        (0.07, -0.05),
        (0.11, -0.05),
        (0.11, 0.14),
        (-0.02, 0.14),
    ],
    axis="y",
)


def scattered(count, side, footprint, clearance, seed):
    rng, places = np.random.default_rng(seed), []
    while len(places) < count:
        place = rng.uniform(-side / 2, side / 2, 2)
        if all((abs(place - other) - footprint).max() > clearance for other in places):
            places.append(place)
    return np.array(places)


def pattern_error_db(patterns, truth):
    """The largest error of any embedded pattern, against that pattern's own peak."""
    theta, phi = (grid.ravel() for grid in np.meshgrid(np.linspace(0, 90, 19), np.arange(0, 360, 12.0)))
    expected = truth.far_field(theta, phi)
    errors = np.linalg.norm(patterns.far_field(theta, phi) - expected, axis=2).max(axis=0)
    return 20 * np.log10((errors / np.linalg.norm(expected, axis=2).max(axis=0)).max())
