"""The tables of a run's mask regions and limits: what each asks, what it got, and what it costs."""

from collections.abc import Iterator
from typing import Any

from conicarray.report.markup import Markup, joined, table, tag
from conicarray.report.pricing import Prices
from conicarray.report.wording import length_unit, quantity
from conicarray.synthesis.advice import amount_text
from conicarray.synthesis.result import Result

_BOUNDS: tuple[str, ...] = ("max_db", "min_db")
_RANGES = ("from_beam", "from_beam_deg", "from_broadside", "u", "v", "theta_deg", "phi_deg")
_LENGTHS = ("min_spacing", "max_radius", "box", "outline", "keep_out", "boundaries", "regions")
# A price below this, in dB for each dB or wavelength, is the solver's noise.
_FREE = 5e-4


def requirements(result: Result, prices: Prices) -> Markup:
    regions = [_region(result, prices, index, mask) for index, mask in enumerate(result.spec.get("mask", ()))]
    limits = [[key, asked, *_limit(result, prices, key)] for key, asked in _asked(result, prices).items()]
    return joined(
        [
            tag("p", _explanation(result, prices), kind="lead"),
            table(("Mask region", "Where", "Asked", "Reached", "Margin", "Price", "Must give way by"), regions),
            table(("Limit", "Asked", "Reached", "Missed by", "Price", "Must give way by"), limits),
        ]
    )


def _explanation(result: Result, prices: Prices) -> str:
    if prices.by_key:
        return (
            f"A price is the dB by which {prices.objective} would fall if one bound were loosened by one unit. "
            "It is a slope, so it holds for small changes. A minimised region is loosened by raising its offset_db."
        )
    if result.relaxations:
        return (
            "The spec was not met, so there are no prices. Each amount is how far that one requirement must give way "
            "if all the others are to hold."
        )
    return f"There are no prices, since {prices.reason}."


def _region(result: Result, prices: Prices, index: int, mask: dict[str, Any]) -> list[object]:
    figures, bounds = result.masks[index], [key for key in _BOUNDS if key in mask]
    offset = f", offset {quantity(mask['offset_db'])}" if mask.get("offset_db") else ""
    asked = [f"{'≤' if key == 'max_db' else '≥'} {quantity(mask[key])}" for key in bounds] or [f"minimised{offset}"]
    asked += [f"sloped along {mask['slope']['along']}"] if "slope" in mask else []
    reached = " to ".join(filter(None, (quantity(figures["lowest_db"]), quantity(figures["highest_db"]))))
    costs, ways = [], []
    for key in bounds or ["offset_db"]:
        which = f"{key}: " * (len(bounds) > 1)
        costs += [which + text] if (text := _price(result, prices, f"mask[{index}].{key}")) else []
        ways += [which + text] if (text := _relaxation(result, f"{figures['name']} {key}")) else []
    margin = quantity(figures["margin_db"])
    is_missed = any(f"{figures['name']} {key}" in result.violations for key in bounds)
    margin = tag("strong", margin, kind="miss") if is_missed else margin
    return [figures["name"], _where(mask), _lines(asked), reached, margin, _lines(costs), _lines(ways)]


def _where(mask: dict[str, Any]) -> Markup:
    spans = {key: [f"{float(end):g}".replace("inf", "∞") for end in mask[key]] for key in _RANGES if key in mask}
    parts = [f"{key} = {low}" if low == high else f"{key} {low} to {high}" for key, (low, high) in spans.items()]
    parts = [part.replace("-", "−") for part in parts]
    parts += [f"{key.removesuffix('_uv')} a polygon" for key in ("inside_uv", "outside_uv") if key in mask]
    parts += [f"beams: {', '.join(mask['beams'])}"] if "beams" in mask else []
    parts += [f"{mask['field']} field"] if "field" in mask else []
    return _lines(parts or ["everywhere"])


def _asked(result: Result, prices: Prices) -> dict[str, str]:
    """By name: the limits of the spec, and any other requirement that has a price or is missed."""
    asked = dict(_written(result))
    bounds = {f"{mask['name']} {key}" for mask in result.masks for key in _BOUNDS}
    others = [key for key in prices.by_key if not key.startswith("mask[")]
    others += [name for name in (*result.violations, *(result.relaxations or ())) if name not in bounds]
    return asked | {name: "" for name in others if name not in asked}


def _written(result: Result) -> Iterator[tuple[str, str]]:
    unit = length_unit(result).name
    units = {"db": "dB", "dbi": "dBi", "deg": "degrees", "spacing": unit, "radius": unit}
    for section in ("limits", "feed"):
        for key, value in (result.spec.get(section) or {}).items():
            if isinstance(value, int | float):
                yield f"{section}.{key}", f"{value:g} {units.get(key.rpartition('_')[2], '')}".replace("-", "−")
            elif key == "box":
                yield "limits.box", f"{value[0]:g} × {value[1]:g} {unit}"
            elif key == "outline":
                yield "limits.outline", f"{len(value)} corners"
            elif key == "keep_out":
                for number, area in enumerate(value):
                    shape = "a polygon" if "polygon" in area else "a box" if "box" in area else "a disc"
                    yield f"limits.keep_out[{number}]", shape


def _limit(result: Result, prices: Prices, key: str) -> list[object]:
    miss = tag("strong", amount_text(key, result.violations[key]), kind="miss") if key in result.violations else ""
    return [_reached(result, key.rpartition(".")[2]), miss, _price(result, prices, key), _relaxation(result, key)]


def _reached(result: Result, key: str) -> str:
    lengths = {"min_spacing": result.min_spacing, "max_radius": result.radius}
    if (length := lengths.get(key)) is not None:
        return length_unit(result).text(length)
    levels = {
        "max_scan_loss_db": result.scan_loss_db,
        "max_taper_loss_db": result.taper_loss_db,
        "max_eirp_loss_db": result.eirp_loss_db,
        "max_dynamic_range_db": (result.feed or {}).get("dynamic_range_db"),
    }
    return quantity(result.directivity_dbi, "dBi") if key == "min_directivity_dbi" else quantity(levels.get(key))


def _price(result: Result, prices: Prices, key: str) -> str:
    if (price := prices.by_key.get(key)) is None:
        return ""
    if price < _FREE:
        return "about 0"
    if key.rpartition(".")[2].partition("[")[0] not in _LENGTHS:
        return f"{price:.3g} dB per dB"
    unit = length_unit(result)
    return f"{price / unit.per_wavelength:.3g} dB per {unit.name}" + " at each edge" * (key == "limits.box")


def _relaxation(result: Result, name: str) -> str:
    if name not in (amounts := result.relaxations or {}):
        return ""
    return "no amount was enough" if (amount := amounts[name]) is None else amount_text(name, amount)


def _lines(texts: list[str]) -> Markup:
    return tag("div", *(tag("div", text) for text in texts)) if texts else Markup()
