"""Notes on what would surprise an engineer in a finished design."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from conicarray.model.spec import Beam
from conicarray.pattern.beam_figures import extreme
from conicarray.pattern.coverage import partial_tables
from conicarray.pattern.directions import angles_deg, cosines, direction_text, from_angles, projected
from conicarray.pattern.evaluation import Evaluation, decibels
from conicarray.pattern.lobes import unsearchable
from conicarray.pattern.mask_regions import mask_regions
from conicarray.pattern.reflection import UNDRIVEN, port_reflections, s_matrix, worst_reflection
from conicarray.pattern.scenario import Role
from conicarray.pattern.worst_beams import BeamFigure, worst_beams
from conicarray.synthesis.result import reported_direction

_SUPERDIRECTIVE_DB = 15.0
# A peak this much above the beam's direction is worth a note; a shaped beam is allowed its ripple.
_SQUINT_DB, _RIPPLE_DB = 0.25, 1.0
_OFF_CUT = 1e-3
_DARK_DB = -280.0
# A lobe this much above the masked ones is worth a note.
_QUANTISATION_LOBE_DB = -10.0
_UNMASKED_DB = 3.0


def diagnosis(verified: Evaluation, figures: dict[str, Any]) -> Iterator[str]:
    scenario, field = verified.scenario, verified.fields[-1]
    beams = [beam for beam in (figures["worst_beam"], figures["highest_lobe_beam"], *figures["beams"]) if beam]
    yield from (f"Directivity is not known, since {table}." for table in partial_tables(field.radiators))
    if reason := unsearchable(scenario, field):
        yield f"The true peak and the highest lobe of visible space are not known, since {reason}."
    if not scenario.shaped and (loss := decibels(verified.taper)) > _SUPERDIRECTIVE_DB:
        yield (
            f"The weights lose {loss:.0f} dB of gain, so small errors will ruin the pattern; "
            "limits.max_taper_loss_db caps that loss."
        )
    for segment in scenario.segments:
        lit = segment.role == Role.MINIMISE and segment.channel != "cross" and not scenario.differences[segment.beam]
        if lit and segment.region.contains(np.array([segment.steer]))[0]:
            yield f"{segment.name} contains a beam's own direction; from_beam leaves it out."
    for mask in figures["masks"]:
        if mask["highest_db"] is not None and mask["highest_db"] < _DARK_DB and field.spherical:
            yield (
                f"Nothing radiates into {mask['name']}. A mask covers only the upper half space, unless it has "
                "from_beam_deg or a theta_deg past 90."
            )
    yield from _pointing(verified, max(beams, key=lambda beam: beam["pointing_loss_db"] or 0.0))
    yield from _lobes(verified, figures, beams)
    if s_matrix(field) is not None:
        yield from _reflection(verified)


def _reflection(verified: Evaluation) -> Iterator[str]:
    aims = [verified.aimed(number) for number in range(len(verified.references))]
    if verified.scenario.sector is not None:
        swept = worst_beams(verified, BeamFigure.REFLECTION, only_worst=True)
        aims += [(verified.fields[each.frequency], each.beam) for each in swept]
    field, steer = max(aims, key=lambda aim: worst_reflection(*aim))
    direction, sizes = np.array([steer]), np.abs(field.sources.weights)
    reflections = port_reflections(field, direction)[0]
    if reflections[port := int(reflections.argmax())] > 1:
        (theta_deg,), (phi_deg,) = angles_deg(direction, cosines(direction))
        name = _name({"theta_deg": theta_deg, "phi_deg": phi_deg, "frequency_ratio": field.ratio}).removesuffix(",")
        driven = sizes[port] > UNDRIVEN * sizes.max()
        state = f"has an active reflection of {decibels(reflections[port]):+.1f} dB" if driven else "is not driven"
        yield (
            f"In the {name}, the port of element {port} {state}, so it receives more power than it sends; "
            "limits.max_active_reflection_db limits that."
        )


def _pointing(verified: Evaluation, beam: dict[str, Any]) -> Iterator[str]:
    scenario, loss_db = verified.scenario, beam["pointing_loss_db"] or 0.0
    if loss_db > (_RIPPLE_DB if scenario.shaped else _SQUINT_DB):
        peak = direction_text(beam["peak_theta_deg"], beam["peak_phi_deg"])
        # One set of weights cannot aim several beams exactly, nor lower a grating lobe.
        curable = len(verified.references) == 1 and beam["grating_lobe"] is None
        # A spec in the cut v = 0 has no say in where the pattern peaks across it.
        across = Beam(theta_deg=beam["peak_theta_deg"], phi_deg=beam["peak_phi_deg"]).direction()[1]
        curable &= not scenario.in_cut or abs(across) < _OFF_CUT
        asked = scenario.spec.synthesis.reference == "beam_direction"
        remedy = ' reference = "beam_direction" holds the peak there.' * (curable and not asked)
        yield f"The {_name(beam)} peaks at {peak}, {loss_db:.2f} dB above its own direction.{remedy}"


def _lobes(verified: Evaluation, figures: dict[str, Any], beams: list[dict[str, Any]]) -> Iterator[str]:
    repeating = [beam for beam in beams if beam["grating_lobe"]]
    beam = max(repeating, key=lambda beam: round(beam["grating_lobe"]["level_db"], 2), default=None)
    if beam is not None and _is_mirror_image(verified, beam):
        yield (
            f"The {_name(beam)} has a mirror image {_described(beam['grating_lobe'])}, since a flat array of these "
            "elements radiates alike on both sides. Weights cannot remove it; elements that are dark behind, such as "
            "cosine, can. theta_deg keeps a mask to one side."
        )
    elif beam is not None:
        yield (
            f"The {_name(beam)} has a grating lobe {_described(beam['grating_lobe'])}. "
            "Weights cannot remove it; closer or uneven spacing, or less scan, can."
        )
    beam = figures["highest_lobe_beam"]
    if beam and beam["highest_lobe"] != beam["grating_lobe"] and _is_unmasked(verified, figures, beam):
        yield f"Outside the masks, the {_name(beam)} has a lobe {_described(beam['highest_lobe'])}."
    has_blocks = verified.design.subarrays is not None and beam and beam["theta_deg"]
    if has_blocks and not beam["grating_lobe"] and beam["highest_lobe"]["level_db"] > _QUANTISATION_LOBE_DB:
        yield (
            f"The {_name(beam)} has a lobe {_described(beam['highest_lobe'])}. Subarrays that are steered as wholes "
            "give such lobes; smaller or irregular ones, as with feed.tiles, or less scan, can lower them."
        )


def _is_mirror_image(verified: Evaluation, beam: dict[str, Any]) -> bool:
    """Whether the grating lobe is the beam's own reflection in the plane of the array."""
    field, lobe = verified.fields[0], beam["grating_lobe"]
    apart = complex(projected(from_angles(lobe["theta_deg"], lobe["phi_deg"]))) - complex(*beam["uv"])
    return field.spherical and field.planar and abs(apart) * field.diameter < 0.5


def _is_unmasked(verified: Evaluation, figures: dict[str, Any], beam: dict[str, Any]) -> bool:
    """Whether a beam's highest lobe stands well above the masked sidelobes, and is in no min_db region."""
    scenario, lobe = verified.scenario, beam["highest_lobe"]
    masks = list(zip(scenario.spec.mask, figures["masks"], strict=True))
    highest_db = extreme(max, (levels["highest_db"] for mask, levels in masks if mask.min_db is None))
    # Against the first beam, masked levels are lower than against their own by up to the scan loss.
    allowed_db = _UNMASKED_DB + figures["scan_loss_db"] * (not scenario.own_references)
    if highest_db is None or lobe["level_db"] <= highest_db + allowed_db:
        return False
    point = np.array([from_angles(lobe["theta_deg"], lobe["phi_deg"])])
    shaped = (mask_regions(mask, reported_direction(beam)) for mask, _ in masks if mask.min_db is not None)
    return not any(region.contains(point, 1e-6)[0] for regions in shaped for region in regions)


def _described(lobe: dict[str, float]) -> str:
    return f"of {lobe['level_db']:z.2f} dB at {direction_text(lobe['theta_deg'], lobe['phi_deg'])}"


def _name(beam: dict[str, Any]) -> str:
    frequency = f", at {beam['frequency_ratio']:.4g} times the design frequency," * (beam["frequency_ratio"] != 1)
    return f"beam to {direction_text(beam['theta_deg'], beam['phi_deg'])}{frequency}"
