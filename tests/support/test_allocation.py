import numba
import numpy as np
import pytest

from conicarray.support.allocation import empty, zeros


@numba.njit
def made(count):
    filled = empty((2, count), np.int32)
    for k in range(count):
        filled[0, k], filled[1, k] = k, -k
    return filled, zeros(np.uint32(count)), zeros((count, 3, 2), np.complex128), zeros(count, np.bool_)


@pytest.mark.parametrize("count", [0, 5])
def test_arrays_are_as_numpy_makes_them(count):
    rising = np.arange(count, dtype=np.int32)
    expected = np.array([rising, -rising]), np.zeros(count), np.zeros((count, 3, 2), complex), np.zeros(count, bool)
    for found, wanted in zip(made(count), expected, strict=True):
        np.testing.assert_array_equal(found, wanted, strict=True)
        assert found.flags.c_contiguous and (not count or found.strides == wanted.strides)


def test_a_size_that_cannot_be_had_is_an_error():
    with pytest.raises(ValueError, match="negative"):
        made(-1)
    with pytest.raises(MemoryError):
        made(2**55)
