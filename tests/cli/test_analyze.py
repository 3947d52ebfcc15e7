import json
from pathlib import Path

import numpy as np
import pytest

import conicarray
from conicarray.cli.main import main

SAMPLES = Path(__file__).parents[3] / "shared" / "samples" / "layouts"
CS002 = {"STATION": "CS002", "ANTENNA-TYPE": "LBA"}


def figures(capsys, *arguments):
    assert main(["analyze", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the sample files of other tools are not here")
@pytest.mark.parametrize(
    ("name", "frequency", "select", "count"),
    [
        ("ska_low_s8-1_antenna_locations.txt", "160 MHz", {}, 256),
        ("lofar_etrs-antenna-positions.csv", "60 MHz", CS002, 96),
        ("acoular_array_64.xml", "3 GHz", {}, 64),
    ],
)
def test_files_of_other_tools_by_command_and_by_spec(capsys, name, frequency, select, count):
    flags = [f"--select={key}={value}" for key, value in select.items()] + ["--fit-plane"] * bool(select)
    found = figures(capsys, SAMPLES / name, "--frequency", frequency, "--length-unit", "m", *flags)
    array = {"file": str(SAMPLES / name), "select": select, "fit_plane": bool(select)}
    spec = {"frequency": frequency, "length_unit": "m", "array": array, "synthesis": {"weights": "uniform"}}
    result = conicarray.synthesize(spec | {"mask": [{"from_beam": [0.5, 2]}]})
    assert found["element_count"] == result.element_count == count
    assert (found["radius"], found["min_spacing"]) == (result.radius, result.min_spacing)
    assert result.peak_sidelobe_db - 1e-6 <= found["peak_sidelobe_db"] < -10
    distances = np.linalg.norm(result.positions[:, None] - result.positions, axis=2)
    feeds = np.exp(-2j * np.pi * result.positions[:, 2])
    power = (feeds @ np.sinc(2 * distances) @ feeds.conj()).real
    assert found["directivity_dbi"] == pytest.approx(10 * np.log10(count**2 / power), abs=1e-6)


def test_a_spreadsheet_export_gives_the_clean_figures(tmp_path, capsys):
    (tmp_path / "clean.csv").write_text("x (m),y (m)\n0,0\n0.55,0.1\n1.25,-0.7\n-0.4,0.9\n")
    saved = "Station 7;\r\n;\r\nX [M];Y [M]\r\n0;0\r\n\r\n0,55;0,1\r\n1,25;-0,7\r\n-0,4;0,9\r\n;\r\n"
    (tmp_path / "SAVED.CSV").write_bytes(saved.encode("utf-16"))
    clean, read = (figures(capsys, tmp_path / name, "--frequency", "300 mhz") for name in ("clean.csv", "SAVED.CSV"))
    assert read["beams"] == clean["beams"]


def test_beam_spec_and_output_folder(tmp_path, capsys):
    (tmp_path / "row.txt").write_text("0\n0.5\n1.1\n1.5\n")
    (tmp_path / "mask.toml").write_text("[[mask]]\nfrom_beam = [0.6, 2]\nv = [0, 0]\nmax_db = -40\n")
    found = figures(capsys, tmp_path / "row.txt", "--beam", 30, 0, "--out", tmp_path / "out")
    assert found["beams"][0]["uv"] == pytest.approx([0.5, 0])
    assert (tmp_path / "out" / "design.png").read_bytes().startswith(b"\x89PNG")
    assert main(["analyze", str(tmp_path / "row.txt"), "--spec", str(tmp_path / "mask.toml")]) == 1
    assert "misses mask[0]" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("x (m),y (m)\n0,0\n1,0\n", [], "a frequency is needed"),
        ("Positions in metres\nx,y\n0,0\n1,0\n", [], "a frequency is needed"),
        ("# metres\nx,y\n0,0\n1,0\n", [], "a frequency is needed"),
        ("x,y\n0,0\n1,0\n# units: mm\n", [], "a frequency is needed"),
        ("x,y,unit\n0,0,m\n1,0,m\n", [], "a frequency is needed"),
        ("In metres\nx,y,z,element,weight_re,weight_im\n0,0,0,a,1,0\n", [], "a frequency is needed"),
        ("x;y\n1.250;0\n2.500;1\n", [], "may mean 1.25 or 1250"),
        ("x_m\n0\n1\n", ["--frequency", "1 GHz", "--length-unit", "mm"], "says its lengths are in m"),
        ("x,y\n0,0\n1,0\n0,0\n", [], "duplicate positions: lines 2 and 4"),
        ("x,y\n0,0\n1,0\n", ["--select", "station"], "COLUMN=VALUE"),
    ],
)
def test_bad_input_exits_with_2(tmp_path, capsys, text, flags, cause):
    (tmp_path / "a.csv").write_text(text)
    assert main(["analyze", str(tmp_path / "a.csv"), *flags]) == 2
    assert cause in capsys.readouterr().err
