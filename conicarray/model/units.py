"""Frequencies, speeds and lengths as people write them."""

import re

from conicarray.support.errors import InputError, naming, suggestion

SPEED_OF_LIGHT = 299_792_458.0
FREE_SPACE_OHMS = 376.730313412

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "km": 1e3, "in": 0.0254, "ft": 0.3048, "mil": 2.54e-5}
SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
NUMBER = r"(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)"
_FASTEST = 3e8  # Light, as it is usually rounded.


def parse_frequency(text: str) -> float:
    """Hertz, from a number and a unit such as "3.5 GHz"."""
    match = re.fullmatch(rf"\s*{NUMBER}\s*([a-z]+)\s*", str(text).lower())
    if not match or match[2] not in HERTZ:
        raise InputError(f'{text!r} is not a frequency: write a number with a decimal point and a unit, as "3.5 GHz"')
    hertz = float(match[1]) * HERTZ[match[2]]
    if not 0 < hertz < 1e18:
        raise InputError(f"the frequency {text!r} must be above zero and below 1e18 Hz")
    return hertz


def parse_speed(text: str | None) -> float:
    """Metres a second, from a number and a unit such as "343 m/s". With no text, that of light."""
    if text is None:
        return SPEED_OF_LIGHT
    folded = str(text).casefold().replace("μ", "u")
    match = re.fullmatch(rf"\s*{NUMBER}\s*([a-z]+)\s*/\s*([a-z]+)\s*", folded)
    if not match or match[2] not in METRES or match[3] not in SECONDS:
        raise InputError(
            f"{text!r:.60} is not a speed: write a number with a decimal point and a unit such as m/s, km/s, ft/s "
            'or mm/us, as "343 m/s"'
        )
    speed = float(match[1]) * METRES[match[2]] / SECONDS[match[3]]
    if not 1e-3 <= speed <= _FASTEST:
        raise InputError(f"the speed {text!r:.60} must be at least 1 mm/s and at most that of light")
    return speed


def check_wave_speed(wave_speed: str | None, frequency: str | None) -> None:
    with naming("wave_speed"):
        parse_speed(wave_speed)
    if wave_speed is not None and frequency is None:
        raise InputError('wave_speed: needs the design `frequency`, such as "4 kHz"')


def wavelength_m(frequency: str, wave_speed: str | None) -> float:
    return parse_speed(wave_speed) / parse_frequency(frequency)


def units_per_wavelength(frequency: str | None, length_unit: str | None, wave_speed: str | None) -> float:
    """1 without a frequency or a unit, since lengths are then in wavelengths."""
    if frequency is None or length_unit is None:
        return 1.0
    return wavelength_m(frequency, wave_speed) / metres_per(length_unit)


def metres_per(unit: str) -> float:
    name = unit.strip().lower()
    if name not in METRES:
        raise InputError(f"unknown length unit {unit!r}; {suggestion(name, METRES)}")
    return METRES[name]
