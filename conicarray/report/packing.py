"""Arrays as short text, which assets/packing.js reads."""

import base64
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_MISSING = -(2**31)


def packed(values: ArrayLike, decimals: int = 0) -> dict[str, Any]:
    """Flattened, and rounded to so many decimals. Each value must then have at most nine digits.

    Neighbours are alike, so their differences are small, and the higher bytes of those compress to nearly nothing.
    """
    scaled = np.rint(np.ravel(values) * 10.0**decimals)
    whole = np.where(np.isfinite(scaled), scaled, _MISSING).astype("<i4")
    steps = np.diff(whole, prepend=np.int32(0))
    unsigned = ((steps << 1) ^ (steps >> 31)).astype("<i4")
    planes = unsigned.view(np.uint8).reshape(-1, 4).T
    return {"packed": base64.b64encode(zlib.compress(planes.tobytes())).decode(), "decimals": decimals}
