"""What can be done with a result: evaluate its pattern, draw it, save it."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from conicarray.api.earlier_result import earlier_result_kept
from conicarray.api.shown import ShownBeams, shown_beam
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
    beam: int | str = 0,
    field: Literal["co", "cross", "total"] | None = None,
    theta_deg: ArrayLike | None = None,
    phi_deg: ArrayLike | None = None,
) -> Floats:
    """The level of `result.beams[beam]` against its reference. Give u and v, or θ and φ; each pair broadcasts.

    u and v reach over the upper half space, and give NaN past the horizon. The angles reach over the whole sphere.
    `beam` may also be "worst", or a beam's name for that beam at the first frequency. `field` is the component: by
    default the co-polar one if the spec has a polarisation, and otherwise the total. All count from the same 0 dB.
    """
    if (u is None) == (theta_deg is None) or (_broadcast(v=v)[0].any() if u is None else phi_deg is not None):
        raise InputError("pattern_db: give either u and v, or theta_deg and phi_deg")
    if u is None:
        points = np.asarray(from_angles(*_broadcast(theta_deg=theta_deg, phi_deg=0.0 if phi_deg is None else phi_deg)))
        visible = np.isfinite(points)
    else:
        u, v = _broadcast(u=u, v=v)
        points = np.asarray(u + 1j * v)
        visible = np.abs(points) <= 1 + 1e-12
    shown, levels = shown_beam(result, beam, field), np.full(points.shape, np.nan)
    for table in partial_tables(shown.field.radiators):
        table.require(points[visible], "pattern_db")
    levels[visible] = shown.levels_db(points[visible])
    return levels


def _broadcast(**given: object) -> list[Floats]:
    arrays = []
    for name, value in given.items():
        try:
            if np.iscomplexobj(value):  # type: ignore[arg-type]
                raise TypeError
            arrays.append(np.asarray(value, float))
        except (TypeError, ValueError) as error:
            raise InputError(f"{name}: expected a real number or an array of them, not {value!r:.60}") from error
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError as error:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise InputError(f"{' and '.join(given)}: the shapes {shapes} cannot be broadcast together") from error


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
