"""A beam's pattern along lines through it, and through its highest lobe."""

from typing import Any

import numpy as np

from conicarray.plot.chosen_cuts import NEAR_LOBES, ChartCut, chosen_cuts
from conicarray.plot.cuts import middle_azimuth
from conicarray.plot.shown_beam import ShownBeam
from conicarray.report.packing import packed
from conicarray.report.samples import chart_of, directions_at, landmarks, sampled
from conicarray.report.wording import quantity
from conicarray.support.arrays import Complexes, Floats

_SAMPLES_A_LOBE, _LEAST_SAMPLES, _MOST_SAMPLES = 16, 2_000, 60_000


def pattern_cuts(beam: ShownBeam) -> list[dict[str, Any]]:
    return [_sampled_cut(beam, cut) for cut in chosen_cuts(beam)]


def _places_on(beam: ShownBeam, cut: ChartCut, points: Complexes) -> Floats:
    """Of those points that lie on the cut. On the sphere, θ is negative for those half a turn away in φ."""
    chart = chart_of(beam)
    places = chart.places(points)
    if beam.field.spherical and not cut.along_x:
        places = np.concatenate([places, places.conj() - 180, places.conj() + 180])
    along, across = (places.real, places.imag) if cut.along_x else (places.imag, places.real)
    return along[np.abs(across - cut.fixed) <= NEAR_LOBES / max(chart.lobes)]


def _sampled_cut(beam: ShownBeam, cut: ChartCut) -> dict[str, Any]:
    sphere, chart = beam.field.spherical, chart_of(beam)
    middle, reach, decimals = (middle_azimuth(beam) * cut.along_x, 180, 4) if sphere else (0, 1, 6)
    count = np.clip(_SAMPLES_A_LOBE * 2 * reach * chart.lobes[not cut.along_x], _LEAST_SAMPLES, _MOST_SAMPLES)
    # Round steps make round read-outs, and pack well.
    step = float(f"{2 * reach / count:.1g}")
    along = middle + step * np.arange(-(reach // step) - 1, reach // step + 2)
    # Lobes and the edges of regions fall between the steps.
    extra = np.concatenate([landmarks(beam), *(segment.region.corners for segment in beam.segments)])
    along = np.append(along, _places_on(beam, cut, extra))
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
