"""Checking a stated phase reference against the patterns themselves."""

import numpy as np

from conicarray.pattern.tabulated.source_region import PhaseCentreFinder
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.errors import InputError

# Coupling moves phase centres too, so only a clear contradiction counts.
_CLEARLY_TIGHTER = 0.4
_SCATTER_OF_NO_CONCERN = 0.15


def _scatter(points: Floats) -> float:
    return float(np.linalg.norm(points - points.mean(axis=0), axis=1).mean())


def checked_centres(
    finder: PhaseCentreFinder, fields: Complexes, positions: Floats | None, reference: str, source: str
) -> Floats:
    """Each pattern's phase centre, from its own element.

    Under the right reference the centres of like elements cluster; under the wrong one they follow the positions.
    """

    def centres_if(reference: str) -> Floats:
        origins = positions if reference == "origin" and positions is not None else np.zeros((len(fields), 3))
        return np.array([finder.find(field, origin) for field, origin in zip(fields, origins, strict=True)])

    centres = centres_if(reference)
    if positions is None or len(fields) < 2:
        return centres
    if _scatter(centres) > max(_SCATTER_OF_NO_CONCERN, _CLEARLY_TIGHTER * _scatter(positions)):
        other = "origin" if reference == "element" else "element"
        if (tighter := _scatter(centres_if(other))) < _CLEARLY_TIGHTER * _scatter(centres):
            raise InputError(
                f'{source}: phase_reference = "{reference}" contradicts the data: the phase centres scatter by '
                f'{_scatter(centres):.2f} wavelengths with it, and by {tighter:.2f} with "{other}"'
            )
    return centres
