import numpy as np
import pytest

from conicarray.coupling.ports import active_reflection
from conicarray.support.errors import InputError

S_MATRIX = np.array([[0.1, 0.2j], [0.3, -0.4]])


def test_each_beam_gets_a_row_and_undriven_ports_get_nan():
    reflection = active_reflection(S_MATRIX, [[1, 2j], [1, 0]])
    np.testing.assert_allclose(reflection, [[-0.3, -0.4 - 0.15j], [0.1, np.nan]])
    np.testing.assert_allclose(active_reflection(S_MATRIX, [1, 2j]), reflection[0])


@pytest.mark.parametrize(
    ("s_matrix", "excitation", "message"),
    [(S_MATRIX[:1], [1], "square"), (S_MATRIX, [1, 1, 1], "2 ports"), (S_MATRIX, [1, np.inf], "finite")],
)
def test_bad_input(s_matrix, excitation, message):
    with pytest.raises(InputError, match=message):
        active_reflection(s_matrix, excitation)
