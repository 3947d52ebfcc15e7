import numpy as np
import pytest

from conicarray.io.touchstone import format_touchstone
from conicarray.support.errors import InputError


def data_lines(text):
    return [[float(word) for word in line.split()] for line in text.splitlines() if line[0] not in "!#"]


def test_two_ports_go_column_by_column_on_one_line():
    text = format_touchstone("pair.s2p", 1e9, [[11 + 1j, 12 + 2j], [21 + 3j, 22 + 4j]], 75)
    assert "# HZ S RI R 75.0" in text.splitlines()
    assert data_lines(text) == [[1e9, 11, 1, 21, 3, 12, 2, 22, 4]]


@pytest.mark.parametrize(("ports", "words"), [(1, [3]), (3, [7, 6, 6]), (4, [9, 8, 8, 8]), (5, [9, 2] + [8, 2] * 4)])
def test_rows_wrap_after_four_values_and_frequencies_rise(ports, words):
    matrices = np.random.default_rng(ports).normal(size=(2, ports, ports, 2))
    text = format_touchstone(f"array.S{ports}P", [2e9, 1e9], matrices @ [1, 1j], 50.0)
    lines = data_lines(text)
    assert [len(line) for line in lines] == words * 2
    assert np.concatenate(lines).tolist() == [1e9, *matrices[1].ravel(), 2e9, *matrices[0].ravel()]


@pytest.mark.parametrize(
    ("name", "frequencies", "matrices", "ohms", "message"),
    [
        ("a.s2p", [1e9], [np.eye(3)], 50, r"end in \.s3p"),
        ("a.s2p", [1e9, 2e9], [np.eye(2)], 50, "each of 2 frequencies"),
        ("a.s2p", [1e9, 2e9], [np.eye(2), np.eye(3)], 50, "regular arrays"),
        ("a.s2p", [1e9, 1e9], [np.eye(2)] * 2, 50, "distinct"),
        ("a.s2p", [-1.0], [np.eye(2)], 50, "not negative"),
        ("a.s1p", [1e9], [[[np.nan]]], 50, "finite"),
        ("a.s2p", [1e9], [np.eye(2)], 0, "port_ohms"),
    ],
)
def test_bad_input_is_refused(name, frequencies, matrices, ohms, message):
    with pytest.raises(InputError, match=message):
        format_touchstone(name, frequencies, matrices, ohms)
