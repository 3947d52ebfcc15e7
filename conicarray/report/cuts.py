"""A beam's pattern along lines through it, and through its highest lobe."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from conicarray.pattern.main_lobe import line_axis
from conicarray.plot.shown_beam import ShownBeam
from conicarray.report.charts import Chart, chart_about
from conicarray.report.packing import packed
from conicarray.report.samples import landmarks, sampled
from conicarray.report.wording import quantity

_SAMPLES_A_LOBE, _LEAST_SAMPLES, _MOST_SAMPLES = 16, 2_000, 60_000


class _Cut(NamedTuple):
    """The chart's x runs if `along_x`, and otherwise its y. The other is `fixed`."""

    along_x: bool
    fixed: float
    through: str = "the beam"


def pattern_cuts(beam: ShownBeam) -> list[dict[str, Any]]:
    chart = chart_about(beam.steer, beam.field.spherical)
    cuts = list(_sphere_cuts(beam, chart) if chart.sphere else _plane_cuts(beam))
    for label, point in list(beam.marks.items())[-1:]:
        (x,), (y,) = chart.places(np.array([point]))
        near = np.degrees(0.05 / beam.field.diameter) if chart.sphere else 0.05 / beam.field.diameter
        if all(abs((y if cut.along_x else x) - cut.fixed) > near for cut in cuts):
            cuts.append(_Cut(not chart.sphere, x if chart.sphere else y, f"the {label.partition(',')[0]}"))
    return [_sampled_cut(beam, chart, cut) for cut in cuts]


def _plane_cuts(beam: ShownBeam) -> Iterator[_Cut]:
    """A mask that lies wholly in the cut v = 0 is shown there, wherever the beam points."""
    steer, axis = beam.steer, line_axis(beam.field)
    level = beam.in_cut or abs(steer.imag) < 1e-9
    cuts = [_Cut(True, 0.0 if level else steer.imag, "the mask" if level and abs(steer.imag) > 1e-9 else "the beam")]
    if not beam.in_cut and (axis is None or axis.imag):
        cuts.append(_Cut(False, steer.real))
    yield from reversed(cuts) if beam.along_v else cuts


def _sphere_cuts(beam: ShownBeam, chart: Chart) -> Iterator[_Cut]:
    """Round the great circle through the poles, and round the beam's cone; for a beam at a pole, two great circles."""
    (phi,), (theta,) = chart.places(np.array([beam.steer]))
    cuts = [_Cut(False, phi), _Cut(False, phi + 90) if min(theta, 180 - theta) < 1e-3 else _Cut(True, theta)]
    # A ring that is judged round the horizon has its mask only in the second.
    yield from sorted(cuts, key=lambda cut: cut.along_x != (beam.field.planar and abs(theta - 90) < 1e-3))


def _sampled_cut(beam: ShownBeam, chart: Chart, cut: _Cut) -> dict[str, Any]:
    middle, reach = (chart.middle_deg * cut.along_x, 180) if chart.sphere else (0, 1)
    lobes = beam.field.diameter * (2 * np.pi if chart.sphere else 2)
    count = int(np.clip(_SAMPLES_A_LOBE * lobes, _LEAST_SAMPLES, _MOST_SAMPLES))
    # Round steps make round read-outs, and pack well.
    decimals = 4 if chart.sphere else 6
    step = max(float(f"{2 * reach / count:.1g}"), 10.0**-decimals)
    along = middle + step * np.arange(-(reach // step) - 1, reach // step + 2)
    corners = np.concatenate([landmarks(beam), *(segment.region.corners for segment in beam.segments)])
    running, other = chart.places(corners)[:: 1 if cut.along_x else -1]
    # Lobes and the edges of regions fall between the steps.
    extra = running[np.abs(other - cut.fixed) < (1e-3 if chart.sphere else 0.05 / beam.field.diameter)]
    along = np.unique(np.round(np.clip(np.append(along, extra), middle - reach, middle + reach), decimals))
    points = chart.points(along, cut.fixed) if cut.along_x else chart.points(cut.fixed, along)
    names = ("φ", "θ") if chart.sphere else ("u", "v")
    runs, held = names if cut.along_x else names[::-1]
    at = quantity(cut.fixed, "°", 1) if chart.sphere else quantity(cut.fixed, "", 3).strip()
    return {
        "title": f"Along {runs} at {held} = {at}, through {cut.through}",
        "sphere": chart.sphere,
        "alongX": cut.along_x,
        "fixed": cut.fixed,
        "along": packed(along, decimals),
        **sampled(beam, points, beam.levels_db(points)),
    }
