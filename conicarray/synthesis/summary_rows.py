"""A result's main figures as labelled lines of text, for the terminal and for notebooks."""

import math
from collections.abc import Iterator
from typing import Any

from conicarray.pattern.directions import direction_text
from conicarray.synthesis.result import WAVELENGTHS, Result, wavelength_in_unit

_MOST_BEAMS, _MOST_LEVELS = 6, 8


def summary_rows(result: Result) -> Iterator[tuple[str, str]]:
    types = ", ".join(f"{count} {name}" for name, count in result.counts.items())
    yield "elements", f"{result.element_count}" + f" ({types})" * (len(result.counts) > 1)
    if result.cost != result.element_count:
        yield "cost", f"{result.cost:g}"
    if result.lower_bound is not None:
        yield "lower bound", f"{result.lower_bound:g}"
    spacing = "" if result.min_spacing is None else f", least spacing {result.min_spacing:.4f}"
    yield "layout", f"radius {result.radius:.4f}{spacing} wavelengths{_in_unit(result)}"
    for label in ("peak_sidelobe", "mean_sidelobe", "mask_margin", "scan_loss", "taper_loss"):
        level = getattr(result, f"{label}_db")
        if level is not None and (abs(level) >= 0.005 or not label.endswith("loss")):
            yield label.replace("_", " "), f"{level:z.2f} dB"
    yield from _feed_rows(result)
    if result.highest_lobe_beam is not None:
        yield "highest lobe", _highest_lobe(result, result.highest_lobe_beam)
    if "scan" in result.spec and result.directivity_dbi is not None:
        yield "directivity", f"{result.directivity_dbi:.2f} dBi at least, over the sector"
    for number, beam in enumerate(result.beams[:_MOST_BEAMS], 1):
        yield f"beam {number}", _beam(beam, with_eirp=_is_about_feed(result) and len(result.beams) > 1)
    if len(result.beams) > _MOST_BEAMS:
        yield "", f"and {len(result.beams) - _MOST_BEAMS} more beams"
    if (worst := result.worst_beam) is not None and ("scan" in result.spec or len(result.beams) > 1):
        shown = result.beams[:_MOST_BEAMS]
        yield "worst beam", f"beam {shown.index(worst) + 1}{_name(worst, ' ({})')}" if worst in shown else _beam(worst)
    if (errors := result.tolerances) is not None and errors["mean_db"] is not None:
        share = errors["share_within_mask"]
        text = f"median sidelobe {errors['median_db']:.2f} dB, 90% below {errors['p90_db']:.2f} dB"
        yield "with errors", text + ("" if share is None else f", {share:.0%} within the mask")
    if result.solver is not None:
        calls = ", ".join(f"{count} by {name}" for name, count in result.solver_calls.items())
        yield "time", f"{result.timings['total_s']:.2f} s; conic problems solved: {calls}"


def _in_unit(result: Result) -> str:
    if result.display_unit == WAVELENGTHS:
        return ""
    lengths = (
        length * wavelength_in_unit(result) for length in (result.radius, result.min_spacing) if length is not None
    )
    return f" ({' and '.join(f'{length:.5g}' for length in lengths)} {result.display_unit})"


def _is_about_feed(result: Result) -> bool:
    spec = result.spec
    sharing = spec.get("synthesis", {}).get("beam_weights", "shared")
    return "feed" in spec or sharing != "shared" or "max_eirp_loss_db" in spec.get("limits", {})


def _feed_rows(result: Result) -> Iterator[tuple[str, str]]:
    if not _is_about_feed(result):
        return
    feed = result.feed or {}
    if result.eirp_loss_db is not None:
        yield "EIRP loss", f"{result.eirp_loss_db:z.2f} dB"
    if feed:
        range_db = feed["dynamic_range_db"]
        yield "dynamic range", "infinite: an element is off" if range_db is None else f"{range_db:z.2f} dB"
    if levels := feed.get("levels"):
        shown = ", ".join(f"{20 * math.log10(level):z.2f}" if level else "-inf" for level in levels[:_MOST_LEVELS])
        yield "levels", f"{shown} dB" + f" and {len(levels) - _MOST_LEVELS} more" * (len(levels) > _MOST_LEVELS)
    if feed.get("subarray_count") is not None:
        yield "subarrays", str(feed["subarray_count"])
    for key, label in ("rounded", "plain rounding"), ("unquantised", "unquantised"):
        if feed.get(key) is not None:
            yield label, _comparison(feed[key], result.element_count)


def _comparison(other: dict[str, Any], element_count: int) -> str:
    parts = [f"{other['element_count']} elements"] * (other["element_count"] != element_count)
    for label in ("peak_sidelobe", "mask_margin"):
        if (level := other[f"{label}_db"]) is not None:
            parts.append(f"{label.replace('_', ' ')} {level:z.2f} dB")
    return "; ".join(parts + ["misses the spec"] * (not other["ok"])) or "meets the spec"


def _name(beam: dict[str, Any], form: str) -> str:
    """A name stays on its line, and sends the terminal no commands."""
    name = "".join(letter if letter.isprintable() else " " for letter in beam.get("name") or "")
    return form.format(name) if name else ""


def _beam(beam: dict[str, Any], *, with_eirp: bool = False) -> str:
    parts = [direction_text(beam["theta_deg"], beam["phi_deg"])]
    if beam["frequency_ratio"] != 1:
        parts[0] += f" at {beam['frequency_ratio']:.4g} f0"
    if (beam.get("pointing_loss_db") or 0) >= 0.005:
        peak = direction_text(beam["peak_theta_deg"], beam["peak_phi_deg"])
        parts += [f"peaks at {peak}"] * (not parts[0].startswith(peak))
    if beam.get("null_depth_db") is not None:
        parts.append("null below -100 dB" if beam["null_depth_db"] < -100 else f"null {beam['null_depth_db']:z.1f} dB")
    across = "across it" if beam["beamwidths_deg"][0] else "across the plane of scan"
    planes = ("in the plane of scan", across) if beam["theta_deg"] else ("in xz", "in yz")
    widths = [f"{width:.2f} deg {plane}" for width, plane in zip(beam["beamwidths_deg"], planes, strict=True) if width]
    if widths:
        parts.append(f"width {', '.join(widths)}")
    if beam["own_peak_sidelobe_db"] is not None:
        parts.append(f"sidelobes {beam['own_peak_sidelobe_db']:z.2f} dB")
    if beam["directivity_dbi"] is not None:
        parts.append(_directivity(beam))
    if with_eirp and beam.get("eirp_loss_db") is not None:
        parts.append(f"EIRP loss {beam['eirp_loss_db']:z.2f} dB")
    if beam["worst_active_reflection_db"] is not None:
        parts.append(f"worst active reflection {beam['worst_active_reflection_db']:.1f} dB")
    return _name(beam, "{}: ") + "; ".join(parts)


def _directivity(beam: dict[str, Any]) -> str:
    whole, half, aimed = beam["directivity_dbi"], beam["half_space_directivity_dbi"], beam.get("aimed_directivity_dbi")
    text = f"directivity {whole:.2f} dBi" + (f" ({half:.2f} into a half space)" if half not in (None, whole) else "")
    if aimed is not None and whole - aimed >= 0.005:
        text += f" at the top of the beam, {aimed:.2f} dBi in its own direction"
    return text


def _highest_lobe(result: Result, beam: dict[str, Any]) -> str:
    lobe = beam["highest_lobe"]
    text = f"{lobe['level_db']:z.2f} dB at {direction_text(lobe['theta_deg'], lobe['phi_deg'])}"
    text += ", a grating lobe" * (lobe == beam["grating_lobe"])
    several = "scan" in result.spec or len(result.beams) > 1
    return text + f", with the beam at {direction_text(beam['theta_deg'], beam['phi_deg'])}" * several
