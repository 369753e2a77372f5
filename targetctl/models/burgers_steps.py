"""The kernel that integrates Burgers' equation."""

import numpy as np

from targetctl.arrays import Floats
from targetctl.compiled import kernel


@kernel
def integrate(u: Floats, steps: int, advection: float, diffusion: float, stages: Floats) -> None:
    """Take RK4 steps of one state in place, with its ends left as they are.

    ``advection`` is dt/2Δx and ``diffusion`` is κ·dt/Δx². The four states at which step n takes
    its slopes go to ``stages[n % len(stages)]``: one slot is scratch, ``steps`` slots are a record.
    """
    size = len(u)
    stage, slope, total = np.empty(size), np.zeros(size), np.empty(size)
    for step in range(steps):
        for i in range(size):
            stage[i] = total[i] = u[i]
        for k in range(4):
            weight, ahead = (1 / 3 if k in (1, 2) else 1 / 6), (1.0 if k == 2 else 0.5)
            record = stages[step % len(stages), k]
            for i in range(size - 2):
                left, centre, right = stage[i], stage[i + 1], stage[i + 2]
                bend = left - 2 * centre + right
                slope[i + 1] = diffusion * bend - advection * centre * (right - left)
            for i in range(size):
                record[i] = stage[i]
                total[i] += weight * slope[i]
                stage[i] = u[i] + ahead * slope[i]
        for i in range(size):
            u[i] = total[i]
