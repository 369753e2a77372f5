"""Array types.

In a result dataclass, ``Annotated[Floats, "row", "member"]`` also names the array's dimensions.
The store writes those names into the stage file.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]


def aligned(*shape: int, fill: float = 0.0) -> Floats:
    """An array that starts on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape))
    padded = np.full(size + 8, fill, dtype=float)
    first = -padded.ctypes.data % 64 // 8
    return padded[first : first + size].reshape(shape)
