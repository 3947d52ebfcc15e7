"""The worst beams of a scan sector, where the sector is not simply one wider region."""

import numpy as np

from conicarray.pattern.peaks import DESCENT
from conicarray.pattern.scenario import Role
from conicarray.pattern.survey import Survey, piece_peaks, survey
from conicarray.support.arrays import Complexes, Floats

_RIM_STEP = 0.05
_INNER_STEP = 0.12
_CLIMBERS = 8
# A beam must be this much worse than the listed ones to be worth adding.
_WORSE = 10 ** (0.003 / 20)


def with_worse_beams(found: Survey) -> Survey:
    """The survey, widened to any beams of the sector that do worse than its own."""
    worse = worse_beams(found)
    return survey(found.scenario.with_beams(worse), found.fields) if worse else found


def worse_beams(known: Survey) -> list[complex]:
    """Beams that exceed the survey's own peak or hard bounds: a sweep of the sector, then a compass search."""
    scenario = known.scenario
    if not scenario.sector or scenario.sector_is_exact:
        return []
    beams = _sweep(scenario.sector, scenario.in_cut)
    scores = _scores(known, beams)
    # The sweep's local maxima only, so that the climbers do not all share one hill.
    near = np.abs(beams[:, None] - beams) < 1.5 * _RIM_STEP
    tops = np.flatnonzero(scores >= np.where(near, scores, 0).max(axis=1))
    tops = tops[np.argsort(-scores[tops])[:_CLIMBERS]]
    beams, scores = beams[tops], scores[tops]
    for step in _RIM_STEP / 2 ** np.arange(5):
        outwards = np.exp(1j * np.angle(beams))[:, None] if not scenario.in_cut else np.ones((len(beams), 1))
        trials = beams[:, None] + step * outwards * np.array([1, -1, 0.5j, -0.5j][: 2 if scenario.in_cut else 4])
        trials /= np.maximum(np.abs(trials) / scenario.sector, 1)
        found = _scores(known, trials.ravel()).reshape(trials.shape)
        better = found.max(axis=1) > scores
        beams = np.where(better, trials[np.arange(len(beams)), found.argmax(axis=1)], beams)
        scores = np.maximum(scores, found.max(axis=1))
    return beams[scores > _WORSE].tolist()


def _sweep(sector: float, in_cut: bool) -> Complexes:
    if in_cut:
        return np.linspace(-sector, sector, 2 * int(sector / _RIM_STEP) + 5) + 0j
    radii = np.linspace(0, sector, int(sector / _INNER_STEP) + 3)
    counts = [int(2 * np.pi * r / (_RIM_STEP if r == sector else _INNER_STEP)) + (8 if r else 1) for r in radii]
    return np.concatenate([r * np.exp(2j * np.pi * np.arange(n) / n) for r, n in zip(radii, counts, strict=True)])


def _scores(known: Survey, beams: Complexes) -> Floats:
    """Per beam, its worst level over the same kind of level in the survey."""
    scenario, spec = known.scenario, known.scenario.spec
    bars = {Role.MINIMISE: known.peak or 1.0, Role.UPPER: max(known.excess, 1.0)}
    own = np.array([np.linalg.norm(f.values(beams, beams, scenario.channel), axis=0) + 1e-150 for f in known.fields])
    first = known.references[:: len(scenario.beams), None]
    references = own if spec.synthesis.reference == "each_beam" else np.broadcast_to(first, own.shape)
    scores = np.zeros(len(beams))
    if spec.limits.max_scan_loss_db is not None:
        scores = (first / own).max(axis=0) / 10 ** (spec.limits.max_scan_loss_db / 20) / bars[Role.UPPER]
    for number, steer in enumerate(beams.tolist()):
        for index in range(len(spec.mask)):
            for piece in scenario.pieces_for(index, steer, 0):
                top = piece_peaks(scenario, piece, known.fields[piece.frequency], DESCENT, False).values.max()
                level = top / (piece.level * references[piece.frequency, number] * bars[piece.role])
                scores[number] = max(scores[number], level)
    return scores
