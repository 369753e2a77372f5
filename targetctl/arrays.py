"""Array types.

In a result dataclass, ``Annotated[Floats, "row", "member"]`` also names the array's dimensions.
The store writes those names into the stage file.
"""

from math import prod

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = prod(shape)
    padded = np.zeros(size + 8)
    first = -padded.ctypes.data % 64 // 8
    return padded[first : first + size].reshape(shape)
