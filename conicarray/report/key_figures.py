"""A run's main figures, each with a name, a value in its unit, and a remark."""

from collections.abc import Iterator

from conicarray.report.wording import counted, direction, length_unit, quantity
from conicarray.synthesis.result import Result

_MOST_TYPES = 4


def key_figures(result: Result) -> list[tuple[str, str, str]]:
    """Those that apply."""
    return [figure for part in (_pattern, _layout, _feed) for figure in part(result) if figure[1]]


def _pattern(result: Result) -> Iterator[tuple[str, str, str]]:
    worst = result.worst_beam or result.beams[0]
    several = "scan" in result.spec or len(result.beams) > 1
    yield "Peak sidelobe", quantity(result.peak_sidelobe_db), "in the minimised regions, after offsets"
    yield "Mask margin", quantity(result.mask_margin_db), "to the tightest bound; negative is a miss"
    if (beam := result.highest_lobe_beam) is not None:
        lobe = beam["highest_lobe"]
        kind = "a grating lobe" if lobe == beam["grating_lobe"] else "masked or not"
        kind += ", against its own beam" * several
        yield "Highest lobe", quantity(lobe["level_db"]), f"{kind}; at {direction(lobe['theta_deg'], lobe['phi_deg'])}"
    yield "Mean sidelobe", quantity(result.mean_sidelobe_db), "of the worst beam" * several
    yield "Directivity", quantity(result.directivity_dbi, "dBi"), "the lowest of any beam" * several
    widths = " × ".join(quantity(width, "°") for width in worst["beamwidths_deg"] if width)
    yield "Beamwidth", widths, "at half power" + ", of the worst beam" * several
    yield "Scan loss", quantity(result.scan_loss_db if several else None), "against the first beam"
    yield "Taper loss", _unless_nil(result.taper_loss_db), ""
    if (errors := result.tolerances) is not None and errors["median_db"] is not None:
        remark = f"median peak sidelobe; 90% of trials below {quantity(errors['p90_db'])}"
        yield "With errors", quantity(errors["median_db"]), remark
    if errors is not None and errors["share_within_mask"] is not None:
        yield (
            "Within the mask",
            f"{errors['share_within_mask']:.0%}",
            f"of {counted(errors['trials'], 'trial')} with errors",
        )


def _layout(result: Result) -> Iterator[tuple[str, str, str]]:
    unit, types = length_unit(result), [f"{count:,} {name}" for name, count in result.counts.items() if count]
    yield "Elements", f"{result.element_count:,}", ", ".join(types) if 1 < len(types) <= _MOST_TYPES else ""
    if result.cost != result.element_count:
        yield "Cost", f"{result.cost:g}", "of all the elements"
    if result.lower_bound is not None:
        yield "Lower bound", f"{result.lower_bound:g}", "proven"
    for name, length in ("Radius", result.radius), ("Least spacing", result.min_spacing):
        if length:
            yield name, unit.text(length), f"{length:.4g} λ" * (unit.name != "λ")


def _feed(result: Result) -> Iterator[tuple[str, str, str]]:
    feed = result.feed or {}
    yield "EIRP loss", _unless_nil(result.eirp_loss_db), "against all elements at full drive"
    yield "Dynamic range", _unless_nil(feed.get("dynamic_range_db")), "of the amplitudes"
    if feed.get("subarray_count"):
        yield "Subarrays", f"{feed['subarray_count']:,}", ""
    for key, name in ("unquantised", "Unquantised"), ("rounded", "Plain rounding"):
        if (other := feed.get(key)) is not None:
            yield name, quantity(other["peak_sidelobe_db"]), "peak sidelobe, for comparison"
    reflections = [level for beam in result.beams if (level := beam["worst_active_reflection_db"]) is not None]
    yield "Active reflection", quantity(max(reflections, default=None)), "the worst of the listed beams"


def _unless_nil(level_db: float | None) -> str:
    """Equal feeding has no losses to speak of."""
    return quantity(level_db if level_db and abs(level_db) >= 0.005 else None)
