"""The kernel of the adjoint Burgers model."""

import numpy as np

from targetctl.arrays import Floats
from targetctl.compiled import kernel


@kernel
def adjoint(
    forcings: Floats, stages: Floats, stride: int, advection: float, diffusion: float
) -> Floats:
    """The transpose of ``tangent``: gather one forcing a stride back to the initial time."""
    size = len(forcings[0])
    now, total = np.zeros(size), np.zeros(size)
    stage, slope = np.zeros(size), np.zeros(size)
    for step in range(len(stages) - 1, -1, -1):
        if (step + 1) % stride == 0:
            for i in range(1, size - 1):
                total[i] += forcings[(step + 1) // stride, i]
        for i in range(size):
            now[i], stage[i] = total[i], 0.0
        for k in range(3, -1, -1):
            weight, ahead = (1 / 3 if k in (1, 2) else 1 / 6), (1.0 if k == 2 else 0.5)
            u = stages[step, k]
            for i in range(size):
                slope[i] = weight * now[i] + ahead * stage[i]
            for i in range(size - 2):
                left, centre, right = slope[i], slope[i + 1], slope[i + 2]
                carried = centre * (u[i + 2] - u[i]) + u[i] * left - u[i + 2] * right
                stage[i + 1] = diffusion * (left - 2 * centre + right) - advection * carried
            for i in range(size):
                total[i] += stage[i]
    return total + forcings[0]
