from conicarray.cli.main import main


def test_a_run_does_not_overwrite_the_layout_it_starts_from(tmp_path, capsys):
    layout, spec = tmp_path / "elements.csv", tmp_path / "spec.toml"
    layout.write_text("x,y\n0,0\n0.5,0\n1,0\n")
    spec.write_text('[array]\nfile = "elements.csv"\n[[mask]]\nfrom_beam = [0.7, 2]\nv = [0, 0]\n')
    assert main(["run", str(spec), "--out", str(tmp_path)]) == 2
    assert "would overwrite" in capsys.readouterr().err and layout.read_text() == "x,y\n0,0\n0.5,0\n1,0\n"


def test_a_reused_folder_keeps_nothing_of_the_last_design(tmp_path):
    (tmp_path / "mine.s2p").write_text("kept")
    assert main(["run", "dipoles-21", "--out", str(tmp_path), "--quiet"]) == 0
    assert (tmp_path / "design.png").read_bytes().startswith(b"\x89PNG") and (tmp_path / "array.s21p").exists()
    assert main(["run", "chebyshev-32", "--out", str(tmp_path), "--quiet", "--no-picture", "--solver", "Dense"]) == 0
    assert {path.name for path in tmp_path.iterdir()} == {"elements.csv", "feeds.csv", "result.json", "mine.s2p"}
