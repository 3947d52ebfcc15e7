"""The gallery is in step with the bundled examples. `python scripts/make_gallery.py` brings it back."""

import re
from pathlib import Path

from conicarray.io.specs import example_path

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")


def test_each_job_shows_the_picture_command_and_spec_of_one_example():
    jobs = PAGE.split("\n## ")[1:]
    assert len(jobs) >= 8
    for job in jobs:
        name = re.search(r"^conicarray run (\S+) --out out$", job, re.M)[1]
        assert f"](gallery/{name}.png)" in job
        assert f"```toml\n{example_path(name).read_text(encoding='utf-8')}```" in job, name
        assert "missed its spec" not in job, name


def test_the_pictures_are_those_that_are_shown_and_are_small():
    shown = re.findall(r"gallery/([\w-]+\.png)\)", PAGE + (ROOT / "README.md").read_text(encoding="utf-8"))
    pictures = list((ROOT / "docs" / "gallery").glob("*.png"))
    assert {picture.name for picture in pictures} == set(shown)
    assert all(picture.read_bytes().startswith(b"\x89PNG") for picture in pictures)
    assert max(picture.stat().st_size for picture in pictures) < 150_000
