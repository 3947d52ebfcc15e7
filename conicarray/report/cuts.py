"""A beam's pattern along lines through it, and through its highest lobe."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from conicarray.pattern.main_lobe import line_axis
from conicarray.plot.cuts import angles_about, is_at_pole, middle_azimuth, telling_cut
from conicarray.plot.shown_beam import ShownBeam
from conicarray.report.packing import packed
from conicarray.report.samples import chart_of, directions_at, landmarks, sampled
from conicarray.report.wording import quantity
from conicarray.support.arrays import Bools, Complexes

_SAMPLES_A_LOBE, _LEAST_SAMPLES, _MOST_SAMPLES = 16, 2_000, 60_000


class _Cut(NamedTuple):
    """The chart's x runs if `along_x`, and otherwise its y. The other is `fixed`."""

    along_x: bool
    fixed: float
    through: str = "the beam"


def pattern_cuts(beam: ShownBeam) -> list[dict[str, Any]]:
    sphere = beam.field.spherical
    cuts = list(_sphere_cuts(beam) if sphere else _plane_cuts(beam))
    for label, point in list(beam.marks.items())[-1:]:
        at = chart_of(beam).places(np.array([point]))
        if not any(_is_on(beam, cut, at)[0] for cut in cuts):
            cuts.append(_Cut(not sphere, (at.real if sphere else at.imag).item(), f"the {label.partition(',')[0]}"))
    return [_sampled_cut(beam, cut) for cut in cuts]


def _plane_cuts(beam: ShownBeam) -> Iterator[_Cut]:
    """A mask that lies wholly in the cut v = 0 is shown there, wherever the beam points."""
    steer, axis = beam.steer, line_axis(beam.field)
    level = beam.in_cut or abs(steer.imag) < 1e-9
    cuts = [_Cut(True, 0.0 if level else steer.imag, "the mask" if level and abs(steer.imag) > 1e-9 else "the beam")]
    if not beam.in_cut and (axis is None or axis.imag):
        cuts.append(_Cut(False, steer.real))
    yield from reversed(cuts) if beam.along_v else cuts


def _sphere_cuts(beam: ShownBeam) -> Iterator[_Cut]:
    """Round the great circle through the poles, and round the beam's cone; for a beam at a pole, two great circles."""
    (theta,), (phi,) = angles_about(np.array([beam.steer]), middle_azimuth(beam))
    cuts = [_Cut(False, phi), _Cut(False, phi + 90) if is_at_pole(theta) else _Cut(True, theta)]
    yield from reversed(cuts) if telling_cut(beam, in_degrees=True).level else cuts


def _is_on(beam: ShownBeam, cut: _Cut, places: Complexes) -> Bools:
    """Within a small part of a lobe."""
    near = 0.05 / max(chart_of(beam).lobes)
    return np.abs((places.imag if cut.along_x else places.real) - cut.fixed) <= near


def _sampled_cut(beam: ShownBeam, cut: _Cut) -> dict[str, Any]:
    sphere, chart = beam.field.spherical, chart_of(beam)
    middle, reach, decimals = (middle_azimuth(beam) * cut.along_x, 180, 4) if sphere else (0, 1, 6)
    count = np.clip(_SAMPLES_A_LOBE * 2 * reach * chart.lobes[not cut.along_x], _LEAST_SAMPLES, _MOST_SAMPLES)
    # Round steps make round read-outs, and pack well.
    step = float(f"{2 * reach / count:.1g}")
    along = middle + step * np.arange(-(reach // step) - 1, reach // step + 2)
    # Lobes and the edges of regions fall between the steps.
    extra = chart.places(np.concatenate([landmarks(beam), *(segment.region.corners for segment in beam.segments)]))
    along = np.append(along, (extra.real if cut.along_x else extra.imag)[_is_on(beam, cut, extra)])
    along = np.unique(np.round(np.clip(along, middle - reach, middle + reach), decimals))
    points = directions_at(beam, along, cut.fixed) if cut.along_x else directions_at(beam, cut.fixed, along)
    names = ("φ", "θ") if sphere else ("u", "v")
    runs, held = names if cut.along_x else names[::-1]
    at = quantity(cut.fixed, "°", 1) if sphere else quantity(cut.fixed, "", 3).strip()
    return {
        "title": f"Along {runs} at {held} = {at}, through {cut.through}",
        "sphere": sphere,
        "alongX": cut.along_x,
        "fixed": cut.fixed,
        "along": packed(along, decimals),
        **sampled(beam, points, beam.levels_db(points)),
    }
