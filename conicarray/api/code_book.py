"""The table of settings that a feed is programmed with."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from conicarray.api.shown import design_and_spec
from conicarray.io.code_book import CodeBook, book_of, listed_book
from conicarray.model.spec import Beam
from conicarray.pattern.antenna import Antenna
from conicarray.pattern.directions import BELOW
from conicarray.support.errors import InputError, naming
from conicarray.synthesis.result import Result

MAX_ANGLES, MAX_ROWS = 4_096, 2_000_000


def code_book(result: Result, theta_deg: ArrayLike | None = None, phi_deg: ArrayLike | None = None) -> CodeBook:
    """The settings of the result's listed beams; or of its first beam, steered to every θ at every φ.

    θ runs from -180 to 180 and varies fastest; φ is 0 by default. A steered beam keeps the first beam's magnitudes.
    With `feed.phase_bits`, its phases are annealed where that does better than rounding.
    """
    if not isinstance(result, Result):
        raise InputError(f"result: expected a Result, as from load_result, not {type(result).__name__}")
    if theta_deg is None:
        if phi_deg is not None:
            raise InputError("phi_deg: needs theta_deg too")
        return listed_book(result)
    from conicarray.synthesis.scanned_beams import BeamScanner  # The listed beams need no optimiser.

    thetas, phis = _angles("theta_deg", theta_deg, 180), _angles("phi_deg", 0 if phi_deg is None else phi_deg, 360)
    if (count := len(thetas) * len(phis)) > (most := min(MAX_ANGLES, MAX_ROWS // result.element_count)):
        raise InputError(
            f"theta_deg and phi_deg: a grid of {count:,} angles is more than the limit of {most:,} for "
            f"{result.element_count:,} elements; make the code book in parts"
        )
    design, spec = design_and_spec(result)
    scanner, scanned, beams, excitations = BeamScanner(spec, Antenna(spec), design), {}, [], []
    for phi, theta in product(phis, thetas):
        # Rounded, so that φ = 180° lies in the cut v = 0.
        direction = complex(*(round(part, 15) for part in Beam(theta_deg=theta, phi_deg=phi).direction()))
        direction += BELOW * (abs(theta) > 90)
        if direction not in scanned:
            with naming(f"theta_deg = {theta:g}, phi_deg = {phi:g}"):
                scanned[direction] = scanner.beam(direction)
        figures = scanned[direction]._asdict()
        excitations.append(figures.pop("excitation"))
        beams.append({"name": None, "theta_deg": theta, "phi_deg": phi, **figures})
    return book_of(result, beams, np.array(excitations), set(result.violations) - {"feed.phase_bits"})


def _angles(key: str, given: ArrayLike, most: float) -> list[float]:
    try:
        angles = np.atleast_1d(given)
    except ValueError:
        angles = np.empty(0)
    if angles.dtype.kind not in "iuf" or angles.ndim != 1 or not len(angles):
        raise InputError(f"{key}: expected an angle in degrees, or a list of them")
    if len(outside := angles[~(np.abs(angles) <= most)]):
        raise InputError(f"{key}: {outside[0]:g} is not between -{most} and {most}")
    return angles.astype(float).tolist()
