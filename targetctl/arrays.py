"""Array types.

In a result dataclass, ``Annotated[Floats, "row", "member"]`` also names the array's dimensions.
The store writes those names into the stage file.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
