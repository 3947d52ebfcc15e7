"""The report of a run or an analysis."""

import base64
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from conicarray.batch.job import PICTURE
from conicarray.report.beam_table import beam_table
from conicarray.report.key_figures import key_figures
from conicarray.report.layout import layout_data
from conicarray.report.markup import Markup, bullets, notices, tiles
from conicarray.report.page import Page, filled
from conicarray.report.pricing import prices_of
from conicarray.report.requirements import requirements
from conicarray.report.views import views_of
from conicarray.report.wording import counted, frequency_text
from conicarray.synthesis.advice import amount_text
from conicarray.synthesis.result import Result

_LONGEST_LINE, _LARGEST_PICTURE = 2_000, 3_000_000


def run_page(result: Result, folder: Path | None = None) -> Page:
    """The picture in `folder` stands in for a pattern that cannot be computed again."""
    views, title = views_of(result), result.name or "Design"
    has_pattern = any("maps" in view for view in views.drawn.values())
    verdict, tone = _verdict(result)
    misses = [f"{name}, by {amount_text(name, amount)}" for name, amount in result.violations.items()]
    body = filled(
        "run",
        title=title,
        about=_about(result),
        tone=tone,
        verdict=verdict,
        status=result.status,
        message=result.message,
        misses=bullets("Missed", misses),
        figures=tiles(key_figures(result)),
        notes=bullets("Notes", result.notes),
        notices=notices([*views.warnings, *(_caveats(result) if has_pattern else ())]),
        picture=None if has_pattern or folder is None else _picture(folder / PICTURE),
        requirements=requirements(result, prices_of(result)),
        spec=_spec_text(result.spec),
    )
    data = {
        "layout": layout_data(result),
        "beams": beam_table(result, views),
        "views": views.drawn,
        "first": next(iter(views.drawn)),
    }
    return Page(title, body, data, ("directions", "map", "cut", "projections", "layout", "run"))


def _verdict(result: Result) -> tuple[str, str]:
    """In a few words, and the class that colours them."""
    if result.violations:
        return "Misses its spec", "bad"
    if result.status == "analyzed":
        return "Analysed, and misses nothing", "good"
    return ("Meets its spec", "good") if result.ok else ("Meets its spec, but the run ended early", "mixed")


def _about(result: Result) -> str:
    spec, beams = result.spec, len(result.excitations)
    ratios = [beam["frequency_ratio"] for beam in result.beams]
    parts = [counted(result.element_count, "element")]
    parts.append(f"every beam within {spec['scan']['theta_max_deg']:g}°" if "scan" in spec else counted(beams, "beam"))
    if "frequency" in spec or len(set(ratios)) > 1:
        parts.append(" to ".join(dict.fromkeys(frequency_text(spec, ratio) for ratio in (min(ratios), max(ratios)))))
    if result.solver is not None:
        parts.append(f"designed in {result.timings['total_s']:,.1f} s")
    return " · ".join(parts)


def _caveats(result: Result) -> list[str]:
    """Bounds that the pattern's plots do not show at first, or cannot show as they were enforced."""
    spec, caveats = result.spec, []
    shown = "co" if "polarization" in spec else "total"
    if any(mask.get("field", shown) != shown for mask in spec.get("mask", ())):
        caveats.append("Each plot shows one field with the masks on that field. The Field menu has the others.")
    if spec.get("tolerances", {}).get("margin_sigmas"):
        caveats.append("The plots show the pattern without errors. Margins also allow for the spec's margin_sigmas.")
    return caveats


def _picture(path: Path) -> Markup:
    with suppress(OSError):
        if path.stat().st_size < _LARGEST_PICTURE:
            return filled("picture", png=base64.b64encode(path.read_bytes()).decode())
    return Markup()


def _spec_text(spec: dict[str, Any]) -> str:
    """A line for each table. A long list of positions or beams is cut short, since the page shows those."""
    lines = (f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in spec.items() if value != [])
    return "\n".join(line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]} … (cut short)" for line in lines)
