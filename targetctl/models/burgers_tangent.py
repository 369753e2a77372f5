"""The kernel of the tangent-linear Burgers model."""

import numpy as np

from targetctl.arrays import Floats
from targetctl.compiled import kernel


@kernel
def tangent(
    change: Floats, stages: Floats, stride: int, advection: float, diffusion: float
) -> Floats:
    """Carry a change along recorded RK4 stages. Returns it at the start and after every stride."""
    size = len(change)
    history = np.empty((len(stages) // stride + 1, size))
    history[0] = change
    now, stage, slope = change.copy(), np.empty(size), np.zeros(size)
    now[0] = now[-1] = 0
    total = now.copy()
    for step in range(len(stages)):
        for i in range(size):
            stage[i] = now[i] = total[i]
        for k in range(4):
            weight, ahead = (1 / 3 if k in (1, 2) else 1 / 6), (1.0 if k == 2 else 0.5)
            u = stages[step, k]
            for i in range(size - 2):
                left, centre, right = stage[i], stage[i + 1], stage[i + 2]
                carried = centre * (u[i + 2] - u[i]) + u[i + 1] * (right - left)
                slope[i + 1] = diffusion * (left - 2 * centre + right) - advection * carried
            for i in range(size):
                total[i] += weight * slope[i]
                stage[i] = now[i] + ahead * slope[i]
        if (step + 1) % stride == 0:
            for i in range(size):
                history[(step + 1) // stride, i] = total[i]
    return history
