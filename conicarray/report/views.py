"""Which of a run's beams are drawn, at which frequencies, within a bound on the file's size and on the time."""

import json
import time
from typing import Any, NamedTuple

import numpy as np

from conicarray.api.shown import ShownBeams
from conicarray.pattern.steering import Steering
from conicarray.plot.shown_beam import ShownBeam
from conicarray.report.cuts import pattern_cuts
from conicarray.report.layout import drive
from conicarray.report.maps import Detail, pattern_maps
from conicarray.report.wording import quantity
from conicarray.support.arrays import Complexes
from conicarray.support.errors import InputError
from conicarray.synthesis.result import Result

MOST_BYTES, MOST_SECONDS = 6_000_000, 20.0
# Terms of a direct sum for the maps of the first view, which the others share between at most so many.
_WORK, _MOST_SHARES = 4e9, 32
# Up to so many views have maps with twice as many cells each way.
_FEW = 6
_RADIATING = ("array", "elements", "coupling")
# The key of the worst beam of a sector, which need not be a listed one. Others are their places in `Result.beams`.
SECTOR = "sector"


class BeamViews(NamedTuple):
    """`drawn` holds each view by its key, the worst first. `warnings` say what is missing or in doubt."""

    drawn: dict[str, dict[str, Any]]
    warnings: list[str]


def views_of(result: Result) -> BeamViews:
    """Without a way to compute the pattern, each view holds only what the elements are driven with."""
    keys, warnings = _by_importance(result), []
    try:
        beams = ShownBeams(result)
    except InputError as error:
        beams, keys = None, [key for key in keys if key != SECTOR]
        warnings.append(
            f"The pattern cannot be computed again, so only what the run saved is shown. "
            f"The cause: {_cause(result, error)}"
        )
    count, deadline = min(len(keys), _MOST_SHARES), time.monotonic() + MOST_SECONDS
    drawn: dict[str, dict[str, Any]] = {}
    size = 0
    for key in keys:
        if drawn and (size > MOST_BYTES or time.monotonic() > deadline):
            break
        view = {} if key == SECTOR else drive(result.excitations[int(key) % len(result.excitations)])
        if beams is not None:
            beam = beams.worst() if key == SECTOR else beams.listed(int(key))
            view = view or drive(_steered(beam))
            work = (_WORK / count if drawn else _WORK) / (1 + len(beam.other_components))
            detail = Detail(401 if count <= _FEW else 201, work)
            view |= _pattern(beam, detail) | {"otherFields": [_pattern(each, detail) for each in beam.other_components]}
            warnings += [] if drawn else _disagreements(beam)
        drawn[key] = view
        size += len(json.dumps(view))
    if len(drawn) < len(keys):
        warnings.append(
            f"To bound this file's size and time, {len(drawn):,} of the {len(keys):,} patterns are drawn: the worst "
            "beam, and then those with the highest sidelobes. The table of beams has the figures of all."
        )
    return BeamViews(drawn, warnings)


def _by_importance(result: Result) -> list[str]:
    """A beam's frequencies stay together, so that each beam that is drawn can be followed across the band."""
    count, figures = len(result.excitations), result.beams
    worst = figures.index(result.worst_beam) if result.worst_beam in figures else None
    levels = [-np.inf if beam["own_peak_sidelobe_db"] is None else beam["own_peak_sidelobe_db"] for beam in figures]
    highest = np.reshape(levels, (-1, count)).max(axis=0)
    for beam in (result.highest_lobe_beam, result.worst_beam):
        if beam in figures:
            highest[figures.index(beam) % count] = np.inf
    order = sorted(range(len(figures)), key=lambda number: (number != worst, -highest[number % count], number % count))
    return [SECTOR] * (worst is None and "scan" in result.spec and bool(result.worst_beam)) + list(map(str, order))


def _steered(beam: ShownBeam) -> Complexes:
    """What a beam that is not listed is driven with, at the design frequency like those that are."""
    direction = np.array([beam.steer])
    return Steering(direction, 0 * direction).excitations(beam.found.design)[0]


def _cause(result: Result, error: InputError) -> str:
    if result._resolved_spec is None and "<Python object" in json.dumps([result.spec.get(key) for key in _RADIATING]):
        return "a folder only names the spec's Python objects, so give write_report the Result itself"
    return str(error)


def _pattern(beam: ShownBeam, detail: Detail) -> dict[str, Any]:
    return {
        "component": beam.component,
        "unit": beam.level_unit,
        "floor": beam.floor_db,
        "reach": beam.narrow_reach,
        "resolution": 1 / beam.field.diameter,
        "maps": pattern_maps(beam, detail),
        "cuts": pattern_cuts(beam),
    }


def _disagreements(beam: ShownBeam) -> list[str]:
    """The pattern is computed from the files as they are now, and the saved highest lobe tells if they have changed."""
    if (lobe := beam.figures.get("highest_lobe")) is None or lobe["level_db"] < -120:
        return []
    level, own = beam.levels_db(np.array([list(beam.marks.values())[-1], beam.steer]))
    # The saved level counts from the beam's own 0 dB, which need not be the reference of its masks.
    if min(abs(level - lobe["level_db"]), abs(level - own - lobe["level_db"])) < 0.05:
        return []
    return [
        f"The pattern drawn here has {quantity(level)} where the run found a lobe of {quantity(lobe['level_db'])}. "
        "The saved elements or a pattern file may have changed since the run."
    ]
