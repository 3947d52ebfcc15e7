"""A result in a few readable lines."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from conicarray.synthesis.result import Result

_MOST_BEAMS = 6


def summary(result: "Result") -> str:
    lines = [f"{result.name or 'design'}: {result.status}. {result.message}"]
    lines += [f"  {label:<15}{text}" for label, text in _rows(result)]
    return "\n".join(lines + [f"Note: {note}" for note in result.notes])


def _rows(result: "Result") -> Iterator[tuple[str, str]]:
    types = ", ".join(f"{count} {name}" for name, count in result.counts.items())
    yield "elements", f"{result.element_count}" + f" ({types})" * (len(result.counts) > 1)
    if result.cost != result.element_count:
        yield "cost", f"{result.cost:g}"
    if result.lower_bound is not None:
        yield "lower bound", f"{result.lower_bound:g}"
    spacing = "" if result.min_spacing is None else f", least spacing {result.min_spacing:.4f}"
    yield "layout", f"radius {result.radius:.4f}{spacing} wavelengths"
    for label in ("peak_sidelobe", "mean_sidelobe", "mask_margin", "scan_loss", "taper_loss"):
        level = getattr(result, f"{label}_db")
        if level is not None and (abs(level) >= 0.005 or not label.endswith("loss")):
            yield label.replace("_", " "), f"{level:z.2f} dB"
    for number, beam in enumerate(result.beams[:_MOST_BEAMS], 1):
        yield f"beam {number}", _beam(beam)
    if len(result.beams) > _MOST_BEAMS:
        yield "", f"and {len(result.beams) - _MOST_BEAMS} more beams"
    if (errors := result.tolerances) is not None and errors["mean_db"] is not None:
        share = errors["share_within_mask"]
        text = f"median sidelobe {errors['median_db']:.2f} dB, 90% below {errors['p90_db']:.2f} dB"
        yield "with errors", text + ("" if share is None else f", {share:.0%} within the mask")
    if result.solver is not None:
        calls = ", ".join(f"{count} by {name}" for name, count in result.solver_calls.items())
        yield "time", f"{result.timings['total_s']:.2f} s; conic problems solved: {calls}"


def _beam(beam: dict[str, Any]) -> str:
    parts = [f"theta {beam['theta_deg']:.4g}, phi {beam['phi_deg']:.4g} deg"]
    if beam["frequency_ratio"] != 1:
        parts[0] += f" at {beam['frequency_ratio']:.4g} f0"
    if widths := [f"{width:.2f}" for width in beam["beamwidths_deg"] if width is not None]:
        parts.append(f"width {' x '.join(widths)} deg")
    if beam["own_peak_sidelobe_db"] is not None:
        parts.append(f"sidelobes {beam['own_peak_sidelobe_db']:z.2f} dB")
    if (whole := beam["directivity_dbi"]) is not None:
        half = beam["half_space_directivity_dbi"]
        parts.append(
            f"directivity {whole:.2f} dBi" + (f" ({half:.2f} into a half space)" if half not in (None, whole) else "")
        )
    if beam["worst_active_reflection_db"] is not None:
        parts.append(f"worst active reflection {beam['worst_active_reflection_db']:.1f} dB")
    return "; ".join(parts)
