"""Frequencies and lengths as people write them."""

import re

from conicarray.support.errors import InputError, suggestion

SPEED_OF_LIGHT = 299_792_458.0
FREE_SPACE_OHMS = 376.730313412

_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "km": 1e3, "in": 0.0254, "ft": 0.3048, "mil": 2.54e-5}


def parse_frequency(text: str) -> float:
    """Hertz, from a number and a unit such as "3.5 GHz"."""
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)\s*([a-z]+)\s*", str(text).lower())
    if not match or match[2] not in _HERTZ:
        raise InputError(f'{text!r} is not a frequency: write a number with a decimal point and a unit, as "3.5 GHz"')
    hertz = float(match[1]) * _HERTZ[match[2]]
    if not 0 < hertz < 1e18:
        raise InputError(f"the frequency {text!r} must be above zero and below 1e18 Hz")
    return hertz


def wavelength_m(frequency: str) -> float:
    return SPEED_OF_LIGHT / parse_frequency(frequency)


def units_per_wavelength(frequency: str | None, length_unit: str | None) -> float:
    """1 unless both are given, since lengths are then in wavelengths."""
    return 1.0 if frequency is None or length_unit is None else wavelength_m(frequency) / metres_per(length_unit)


def metres_per(unit: str) -> float:
    name = unit.strip().lower()
    if name not in _METRES:
        raise InputError(f"unknown length unit {unit!r}; {suggestion(name, _METRES)}")
    return _METRES[name]
