"""The figures of merit of a verified design, as the plain data that a result holds."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from conicarray.coupling.ports import active_reflection
from conicarray.model.units import FREE_SPACE_OHMS
from conicarray.pattern.coverage import partial_tables
from conicarray.pattern.directions import angles_deg, cosines
from conicarray.pattern.energy import mirrors_below, radiated_rms, upper_half_rms
from conicarray.pattern.field import Field
from conicarray.pattern.main_lobe import beamwidths_deg, highest_sidelobe, mean_sidelobe
from conicarray.pattern.peaks import VERIFY
from conicarray.pattern.scenario import Role, Scenario
from conicarray.pattern.survey import Survey, decibels, has_margin, survey
from conicarray.support.arrays import Complexes, Floats

# Elements times directions, in the integral behind one directivity: about a minute.
_MOST_DIRECTIVITY_WORK = 3e10


def pattern_figures(verified: Survey) -> dict[str, Any]:
    """Levels are those of the design as drawn. Margins include what the spec holds back against tolerances."""
    scenario, spec = verified.scenario, verified.scenario.spec
    nominal = survey(scenario, verified.fields, VERIFY, nominal=True) if has_margin(scenario, Role.UPPER) else verified
    listed = nominal
    if spec.scan is not None:
        alone = Scenario(replace(spec, scan=None), scenario.antenna, planar=scenario.planar)
        listed = survey(alone, verified.fields, VERIFY, nominal=True)
    beams = [_beam_figures(listed, number) for number in range(len(listed.references))]
    masks = [_mask_figures(nominal, verified, index) for index in range(len(spec.mask))]
    directivities = [beam["directivity_dbi"] for beam in beams]
    means = [beam["mean_sidelobe_db"] for beam in beams]
    if spec.scan is not None and not scenario.sector_is_exact:
        means += [decibels(mean) for mean in nominal.means.values()]
    return {
        "peak_sidelobe_db": _db(nominal.peak) if spec.mask else _extreme(max, [b["peak_sidelobe_db"] for b in beams]),
        "mean_sidelobe_db": _extreme(max, means),
        "mask_margin_db": _extreme(min, [mask["margin_db"] for mask in masks]),
        "directivity_dbi": _extreme(min, directivities),
        "scan_loss_db": decibels(nominal.scan_loss),
        "taper_loss_db": decibels(nominal.taper),
        "beams": beams,
        "masks": masks,
    }


def sidelobe_level(found: Survey, beam: int | None = None) -> float | None:
    """The highest sidelobe against its own beam, with no offset.

    That is in the minimised regions; failing those, in the ones with only a max_db; with no mask, past the first null.
    """
    scenario, table, pieces = found.scenario, found.scenario.table, found.samples.pieces
    if not scenario.pieces:
        numbers = range(len(found.references)) if beam is None else [beam]
        tops = [(highest_sidelobe(*_aimed(found, n), scenario.channel), found.references[n]) for n in numbers]
        return _extreme(max, [top and top / reference for top, reference in tops])
    unshaped = np.array([piece.mask.min_db is None for piece in scenario.pieces])[pieces]
    chosen = unshaped & (found.roles == (Role.UPPER if found.peak is None else Role.MINIMISE))
    chosen &= beam is None or table["beam"][pieces] == beam
    levels = _levels(found) * found.references[table["reference"][pieces]] / found.references[table["beam"][pieces]]
    return float(levels[chosen].max()) if chosen.any() else None


def s_matrix(field: Field) -> Complexes | None:
    patterns = getattr(field.radiators[0], "patterns", None) if field.radiators else None
    return getattr(patterns, "s_matrix", None)


def _aimed(found: Survey, number: int) -> tuple[Field, complex]:
    frequency, beam = divmod(number, len(found.scenario.beams))
    return found.fields[frequency], found.scenario.beams[beam]


def _levels(found: Survey) -> Floats:
    """The field at each sample over its reference."""
    points, pieces = found.samples
    levels = found.ratios * found.scenario.table["level"][pieces]
    for number, piece in enumerate(found.scenario.pieces):
        if piece.sloped:
            levels[pieces == number] *= piece.slope(points[pieces == number])
    return levels


def _beam_figures(found: Survey, number: int) -> dict[str, Any]:
    scenario, own = found.scenario, float(found.references[number])
    field, steer = _aimed(found, number)
    theta_deg, phi_deg = angles_deg(np.array([steer]), cosines(np.array([steer])))
    own_level = sidelobe_level(found, number)
    if scenario.pieces:
        minimised = (found.roles == Role.MINIMISE) & (scenario.table["beam"][found.samples.pieces] == number)
        peak, mean = _extreme(max, found.ratios[minimised].tolist()), found.means.get(number)
    else:
        peak, mean = own_level, mean_sidelobe(field, steer, scenario.channel)
        mean = mean and mean / own
    return {
        "uv": [steer.real, steer.imag],
        "theta_deg": float(theta_deg[0]),
        "phi_deg": float(phi_deg[0]),
        "frequency_ratio": field.ratio,
        "peak_sidelobe_db": _db(peak),
        "own_peak_sidelobe_db": _db(own_level),
        "mean_sidelobe_db": _db(mean),
        "beamwidths_deg": beamwidths_deg(field, steer, scenario.channel, own),
        "scan_loss_db": decibels(found.references[number - number % len(scenario.beams)] / own),
        **_directivities(field, steer, own, scenario.antenna.point_symmetric),
        **_port_figures(scenario, field, steer, own),
    }


def _directivities(field: Field, steer: complex, own: float, analytic: bool) -> dict[str, float | None]:
    whole = upper = None
    affordable = 25 * field.diameter * min(field.extents) * len(field.design) < _MOST_DIRECTIVITY_WORK
    if (affordable or not field.radiators) and not partial_tables(field.radiators):
        whole = own / max(radiated_rms(field, steer, analytic), 1e-150)
        if field.half_space or mirrors_below(field, analytic):
            upper = whole * (1.0 if field.half_space else math.sqrt(2))
        elif affordable:
            upper = own / upper_half_rms(field, steer)
    return {"directivity_dbi": _db(whole), "half_space_directivity_dbi": _db(upper)}


def _port_figures(scenario: Scenario, field: Field, steer: complex, own: float) -> dict[str, Any]:
    """The gain is against the power that the sources have available, so it includes mismatch."""
    figures: dict[str, Any] = dict.fromkeys(("realized_gain_dbi", "worst_active_reflection_db", "active_reflection"))
    if (coupling := scenario.spec.coupling) is None:
        return figures
    available = np.sum(np.abs(field.design.weights) ** 2) / (8 * coupling.port_ohms)
    figures["realized_gain_dbi"] = decibels(own * math.sqrt(2 * math.pi / FREE_SPACE_OHMS / available))
    if (scattering := s_matrix(field)) is not None:
        reflections = active_reflection(scattering, field.excitation(steer))
        figures["worst_active_reflection_db"] = decibels(float(np.nanmax(np.abs(reflections))))
        figures["active_reflection"] = [[r.real, r.imag] if r == r else None for r in reflections.tolist()]
    return figures


def _mask_figures(nominal: Survey, verified: Survey, index: int) -> dict[str, Any]:
    spec = nominal.scenario.spec
    label, own = spec.mask_label(index), nominal.scenario.table["index"][nominal.samples.pieces] == index
    levels, lower = _levels(nominal), nominal.roles == Role.LOWER
    excesses = [verified.excesses.get(f"{label} {bound}") for bound in ("max_db", "min_db")]
    return {
        "name": label,
        "highest_db": _db(_extreme(max, levels[own & ~lower].tolist())),
        "lowest_db": _db(_extreme(min, levels[own & lower].tolist())),
        "margin_db": _extreme(min, [-decibels(excess) for excess in excesses if excess]),
    }


def _db(ratio: float | None) -> float | None:
    return None if ratio is None else decibels(ratio)


def _extreme(choose: Any, values: list[Any]) -> float | None:
    return choose((value for value in values if value is not None), default=None)
