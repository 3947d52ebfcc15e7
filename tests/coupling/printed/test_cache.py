import io
import shutil

import numpy as np
import pytest

from conicarray.coupling.printed import Layer, Outline, PrintedSolver, cache, solver


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CONICARRAY_CACHE", str(tmp_path / "tables"))
    return tmp_path / "tables"


class Builder:
    calls = 0

    def __call__(self):
        self.calls += 1
        return {"values": np.arange(1000) * 1j, "scalar": np.array(2.0)}


def rewritten(data, **changes):
    members = dict(np.load(io.BytesIO(data))) | changes
    file = io.BytesIO()
    np.savez(file, **{name: values for name, values in members.items() if values is not None})
    return file.getvalue()


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:5000] + b"\xff" + data[5001:],
        lambda data: b"not an archive",
        lambda data: rewritten(data, scalar=None),
        lambda data: rewritten(data, scalar=np.array(3.0)),
        lambda data: rewritten(data, extra=np.array(99)),
        lambda data: rewritten(data, values=np.array([{}], dtype=object)),
    ],
)
def test_a_damaged_file_is_rebuilt_once(folder, damage):
    build = Builder()
    cache.cached("a", build)
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    for _ in range(2):
        np.testing.assert_equal(cache.cached("a", build), Builder()())
    assert build.calls == 2


def test_another_elements_file_is_not_believed(folder):
    build = Builder()
    cache.cached("a", build)
    cache.cached("b", build)
    shutil.copy(*folder.iterdir())
    cache.cached("a", build)
    cache.cached("b", build)
    assert build.calls == 3


def test_an_unwritable_folder_is_survived(folder):
    folder.write_text("a file is in the way")
    assert cache.cached("a", Builder())["scalar"] == 2


def test_the_folder_does_not_grow_for_ever(folder):
    folder.mkdir()
    (folder / "printed-mine.npz").touch()
    for index in range(cache.MAX_FILES + 3):
        cache.cached(str(index), Builder())
    assert len(list(folder.iterdir())) == cache.MAX_FILES + 1
    assert (folder / "printed-mine.npz").exists()


def test_the_oldest_files_make_room_for_a_large_one(folder, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 10_000)
    build = Builder()
    for description in "abb":
        cache.cached(description, build)
    assert len(list(folder.iterdir())) == 1 and build.calls == 2


def test_a_second_solver_reads_the_first_ones_tables(folder, monkeypatch):
    def s_matrix():
        strips = PrintedSolver(Outline.strip(0.3, 0.05), [Layer(0.1, 2.2)], mesh_density=0.3)
        return strips.embedded_patterns([(0, 0), (0.1, 0.3), (2, 1)]).s_matrix

    first = s_matrix()
    monkeypatch.delattr(solver, "tabulate")
    np.testing.assert_array_equal(s_matrix(), first)


def test_every_setting_is_in_the_key(monkeypatch):
    def reveal(description, build):
        raise LookupError(description)

    def key(ratio=1.0, neighbour=(1, 0), **changes):
        settings = {"outline": Outline.strip(0.3, 0.3), "layers": [Layer(0.1, 2.2)]} | changes
        with pytest.raises(LookupError) as caught:
            PrintedSolver(**settings).embedded_patterns([(0, 0), neighbour], ratio)
        return str(caught.value)

    monkeypatch.setattr(solver, "cached", reveal)
    keys = [key(), key(1.1), key(port_ohms=75), key(method="contour_fft"), key(mesh_density=1.1)]
    keys += [key(neighbour=(0.35, 0)), key(neighbour=(20, 0))]
    keys += [key(outline=Outline.strip(0.3, 0.3, "y")), key(outline=Outline.strip(0.3 + 1e-12, 0.3))]
    keys += [key(layers=[layer]) for layer in (Layer(0.11, 2.2), Layer(0.1, 2.3), Layer(0.1, 2.2, 0.01))]
    assert len(set(keys)) == len(keys) and key() == keys[0]
