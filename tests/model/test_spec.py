"""The files in format-1 are never edited: every later release must open them."""

import tomllib
from pathlib import Path

import pytest

from conicarray import load_spec, synthesize
from tests.api.embedded_specs import CUT, chebyshev_db, line

FOLDER = Path(__file__).parent / "format-1"


def holds(loaded, written):
    if isinstance(written, dict):
        return all(holds(loaded[k] if isinstance(loaded, dict) else getattr(loaded, k), v) for k, v in written.items())
    if isinstance(written, list):
        return all(holds(*pair) for pair in zip(loaded, written, strict=True))
    return loaded.lower().endswith(written.lower()) if isinstance(written, str) else loaded == written


@pytest.mark.parametrize("name", ["moving", "wire", "printed", "files"])
def test_a_format_1_spec_keeps_every_value(name):
    path = FOLDER / f"{name}.toml"
    assert holds(load_spec(path), tomllib.loads(path.read_text()))


def test_millimetres_become_wavelengths():
    units = {"frequency": "2.99792458 GHz", "length_unit": "mm"}
    result = synthesize(line([CUT], {"min_spacing": 50}, units, spacing=50))
    assert result.min_spacing == pytest.approx(0.5)
    assert result.peak_sidelobe_db == pytest.approx(chebyshev_db(12, 0.2), abs=0.01)
