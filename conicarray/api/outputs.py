"""What can be done with a result: evaluate its pattern, draw it, save it."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from conicarray.api.earlier_result import earlier_result_kept
from conicarray.api.shown import ShownBeams
from conicarray.io.results import write_result
from conicarray.pattern.coverage import partial_tables
from conicarray.pattern.directions import from_angles
from conicarray.support.arrays import Floats
from conicarray.support.atomic import PathLike, atomic_file
from conicarray.support.errors import InputError
from conicarray.synthesis.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def pattern_db(
    result: Result,
    u: ArrayLike | None = None,
    v: ArrayLike = 0.0,
    *,
    beam: int = 0,
    theta_deg: ArrayLike | None = None,
    phi_deg: ArrayLike | None = None,
) -> Floats:
    """The level of `result.beams[beam]` against its reference. Give u and v, or θ and φ; each pair broadcasts.

    u and v reach over the upper half space, and give NaN past the horizon. The angles reach over the whole sphere.
    """
    if not 0 <= beam < len(result.beams):
        raise InputError(f"beam: the result's beams are numbered from 0 to {len(result.beams) - 1}")
    if (u is None) == (theta_deg is None) or (np.any(v) if u is None else phi_deg is not None):
        raise InputError("pattern_db: give either u and v, or theta_deg and phi_deg")
    if u is None:
        angles = np.asarray(theta_deg, float), np.asarray(0.0 if phi_deg is None else phi_deg, float)
        points = np.asarray(from_angles(*angles))
        visible = np.isfinite(points)
    else:
        points = np.asarray(np.asarray(u, float) + 1j * np.asarray(v, float))
        visible = np.abs(points) <= 1 + 1e-12
    found, levels = ShownBeams(result).found, np.full(points.shape, np.nan)
    field, steer = found.aimed(beam)
    for table in partial_tables(field.radiators):
        table.require(points[visible], "pattern_db")
    values = field.magnitude(points[visible], steer, found.scenario.channel)
    levels[visible] = 20 * np.log10(np.maximum(values / found.references[found.scenario.reference_of(beam)], 1e-15))
    return levels


def plot_result(result: Result) -> "Figure":
    """The picture of design.png, as a Matplotlib figure that pyplot does not know of."""
    from conicarray.plot.design import design_figure

    return design_figure(result, ShownBeams(result).worst())


def save_result(result: Result, folder: PathLike, *, picture: bool = True) -> None:
    """Write what `conicarray run` writes. An earlier result there stays if that fails. The picture comes last."""
    with earlier_result_kept(Path(folder)):
        write_result(result, folder)
    if picture:
        figure = plot_result(result)
        with atomic_file(Path(folder) / "design.png") as file:
            figure.savefig(file, format="png", pil_kwargs={"compress_level": 3})
