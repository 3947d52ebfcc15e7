"""Names for the array types used throughout."""

from typing import Any

from numpy.typing import NDArray

# The names document intent. NumPy's stubs lose the dtype in ordinary arithmetic, so it is not enforced.
Floats = NDArray[Any]
Complexes = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
