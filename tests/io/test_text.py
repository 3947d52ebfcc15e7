import pytest

from conicarray.io.text import read_text
from conicarray.support.errors import InputError

TEXT = "name,φ\nÄ,1\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings_give_the_same_text(tmp_path, encoding, ending):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_legacy_code_page(tmp_path):
    (tmp_path / "a").write_bytes("phase (°),µm\n\x1a".encode("cp1252"))
    assert read_text(tmp_path / "a") == "phase (°),µm\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(bytes(range(256)), "binary"), (b"PK\x03\x04abc", "as CSV"), (b"x" * 2000, "limit"), (b"\xff\xfea", "utf-16")],
)
def test_unusable_content_is_named(tmp_path, content, cause):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.csv.*{cause}"):
        read_text(tmp_path / "a.csv", max_bytes=1000)


def test_one_stray_byte_leaves_the_rest_as_utf_8(tmp_path):
    (tmp_path / "a").write_bytes("φ ".encode() + b"\xb0")
    assert read_text(tmp_path / "a") == "φ °"


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
