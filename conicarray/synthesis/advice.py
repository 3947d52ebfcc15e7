"""The sentences that say what a design misses, and what to give up."""

import math
from collections.abc import Iterator

import numpy as np

from conicarray.geometry.limits import SPACING
from conicarray.model.spec import Spec
from conicarray.model.units import units_per_wavelength
from conicarray.pattern.scenario import BEAMWIDTH, POINTING
from conicarray.synthesis.loosening import LEVEL_UNITS
from conicarray.synthesis.relaxations import Relaxations
from conicarray.terms.user_constraint import UserConstraint


def missed(violations: dict[str, float]) -> str:
    return f"It misses {'; '.join(_by(name, amount) for name, amount in violations.items())}."


def advice(spec: Spec, found: Relaxations, violations: dict[str, float]) -> Iterator[str]:
    """`spec` is as the user wrote it, so that values come in its units."""
    ways = [_way(spec, name, amount) for name, amount in found.amounts.items() if amount is not None]
    idle = [name for name, amount in found.amounts.items() if amount is None]
    if found.culprit is not None:
        best = (
            ""
            if found.culprit == BEAMWIDTH
            else _to(spec, found.culprit, found.alone_db).replace(", to", ", the best found being")
        )
        spare = "" if found.spare_db is None else f"; without it, the rest have {found.spare_db:z.2f} dB to spare"
        yield f"{found.culprit} is out of reach even on its own{best}{spare}."
    elif len(violations) > 1 and ways:
        yield "These requirements conflict together."
    if ways:
        opening = "To meet all the others, relax" if len(found.amounts) > 1 else "Relax"
        yield f"{opening} {'; or '.join(ways)}."
    if idle:
        yield f"Relaxing {' or '.join(idle)} alone was not enough."
    if found.untried:
        yield f"Relaxing {' or '.join(found.untried)} was not tried: time ran out, or the run was interrupted."


def _way(spec: Spec, name: str, amount: float) -> str:
    if name == POINTING:
        return f'{name}, from "beam_direction" to "each_beam"'
    return _by(name, amount) + _to(spec, name, amount) + _length_to(spec, name, amount)


def _length_to(spec: Spec, name: str, amount: float) -> str:
    """The value that a limit of length would then have, with a thousandth more for rounding."""
    length = amount * units_per_wavelength(spec.frequency, spec.length_unit, spec.wave_speed)
    change = {SPACING: -length, "limits.max_radius": length, "limits.box": 2 * length}.get(name)
    if change is None:
        return ""
    values = [value and value + change for value in np.ravel(getattr(spec.limits, name.removeprefix("limits.")))]
    texts = [f"{value * (0.999 if name == SPACING else 1.001):.4g}" for value in values]
    value = f" on each side, to [{', '.join(texts)}]" if len(texts) > 1 else f", to {texts[0]}"
    return f"{value} {spec.length_unit or ''}".rstrip()


def _by(name: str, amount: float) -> str:
    return f"{'the constraint' if name == UserConstraint.name else name} by {amount_text(name, amount)}"


def amount_text(name: str, amount: float) -> str:
    """An entry of a result's `violations` or `relaxations`, with its unit."""
    if name in (BEAMWIDTH, "feed.phase_bits"):
        return f"{amount:.3f} degrees"
    if name == "feed.amplitude_levels":
        return f"{amount:.0f}"
    if name.startswith(("feed.subarray", "feed.tiles", "synthesis.beam_weights")):
        return f"{amount:.3g} of the largest magnitude"
    if name == UserConstraint.name:
        return f"{amount:.3g}"
    level = name == POINTING or name.endswith((*LEVEL_UNITS, ".difference"))
    return f"{amount:.3f} dB" if level else f"{amount:.3g} wavelengths"


def _to(spec: Spec, name: str, amount: float) -> str:
    """The value that a bound on a level would then have, rounded the safe way."""
    key = name.replace(".", " ").split()[-1]
    masks = [mask for index, mask in enumerate(spec.mask) if name == f"{spec.mask_label(index)} {key}"]
    value = getattr(masks[0] if masks else spec.feed if name.startswith("feed.") else spec.limits, key, None)
    if value is None or not key.endswith(LEVEL_UNITS):
        return ""
    if key == "max_weight_norm":
        return f", to {math.ceil(1e4 * value * 10 ** (amount / 20)) / 1e4:g}"
    sign = -1 if key.startswith("min") else 1
    return f", to {sign * math.ceil(100 * (sign * value + amount) - 1e-6) / 100:z.2f}"
