import pytest

from conicarray import InputError, load_spec

CLEAN = """format = 1
name = "Größe TRUE"
[array.rings]
counts = [6]
radii = [0.6]
center = false
[[mask]]
from_beam = [0.3, inf]
max_db = -12.5
"""


def loaded(tmp_path, content, name="a.toml"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_spec(tmp_path / name)


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        "# Решётка\n".encode("cp1251") + CLEAN.encode(),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.upper().replace("GRÖSSE", "Größe"),
        CLEAN.replace(" = ", "\u00a0=\u00a0").replace("-", "\u2212"),
        CLEAN.replace('"Größe TRUE"', "“Größe TRUE”"),
        f"```toml\n{CLEAN}```\n",
    ],
    ids=range(9),
)
def test_specs_as_people_save_them(tmp_path, saved):
    assert loaded(tmp_path, saved) == loaded(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("12.5", "12,5"), "line 9.*decimal point"),
        (CLEAN.replace("0.3, inf", "0.3; 2"), "line 8.*commas"),
        ("My first array\n" + CLEAN, "line 1.*title"),
        ("frequency = 3.5 GHz\n" + CLEAN, "line 1.*quotes"),
        ('[array]\nfile = "C:\\data\\a.csv"', "line 2.*forward slashes"),
        (CLEAN.replace("Größe", "Решётка").encode("cp1251"), "name: .*UTF-8"),
        ('{"format": 1,\n"format": 1}', "twice"),
        ("\n", "holds none"),
    ],
    ids=range(8),
)
def test_ambiguities_are_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=rf"a\.toml.*{cause}"):
        loaded(tmp_path, content)
