"""Figures and their units as a report spells them."""

from typing import Any, NamedTuple

from conicarray.model.units import parse_frequency
from conicarray.synthesis.result import WAVELENGTHS, Result, wavelength_in_unit

_HERTZ = ((1e12, "THz"), (1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"))


class LengthUnit(NamedTuple):
    name: str
    per_wavelength: float

    def text(self, wavelengths: float) -> str:
        return f"{float(f'{wavelengths * self.per_wavelength:.4g}'):g} {self.name}"


def length_unit(result: Result) -> LengthUnit:
    return LengthUnit("λ" if result.display_unit == WAVELENGTHS else result.display_unit, wavelength_in_unit(result))


def quantity(value: float | None, unit: str = "dB", decimals: int = 2) -> str:
    """Empty for a figure that does not apply."""
    return "" if value is None else f"{value:z.{decimals}f}{' ' * (unit != '°')}{unit}".replace("-", "−")


def direction(theta_deg: float, phi_deg: float) -> str:
    return f"θ\xa0{quantity(theta_deg, '°', 1)}, φ\xa0{quantity(round(phi_deg, 1) % 360, '°', 1)}"


def frequency_text(spec: dict[str, Any], ratio: float) -> str:
    if spec.get("frequency") is None:
        return f"{ratio:.6g} f₀"
    hertz = ratio * parse_frequency(spec["frequency"])
    size, unit = next((pair for pair in _HERTZ if hertz >= pair[0]), (1.0, "Hz"))
    return f"{hertz / size:.6g} {unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
