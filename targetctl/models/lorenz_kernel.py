"""Runge–Kutta steps of the Lorenz models, for eight members side by side."""

from targetctl.arrays import Floats
from targetctl.compiled import kernel
from targetctl.lanes import WIDTH, load, splat, store

# Padding around the grid: the advection terms look two points back and one ahead.
BEHIND, AHEAD = 2, 1


@kernel
def advance_members(
    states: Floats,
    out: Floats,
    first: int,
    last: int,
    work: Floats,
    steps: int,
    dt: float,
    forcing: float,
    mu: float,
) -> None:
    """Advance the members from ``first`` to ``last`` into ``out``.

    ``work`` is (4, padded i, padded j, lanes), filled with the boundary value. Its four grids are
    the state, the sum of the stages, and two stages in turn. They stay in the cache for all steps.
    """
    n_i, n_j = work.shape[1] - BEHIND - AHEAD, work.shape[2] - BEHIND - AHEAD
    row = work.shape[2] * WIDTH
    grid = work.shape[1] * row
    push, cross = splat(forcing), splat(mu)
    for member in range(first, last, WIDTH):
        lanes = min(WIDTH, last - member)
        for i in range(n_i):
            for j in range(n_j):
                if lanes == WIDTH:
                    values = load(states, (i * n_j + j) * states.shape[1] + member)
                    store(work, (i + BEHIND) * row + (j + BEHIND) * WIDTH, values)
                else:
                    for lane in range(lanes):
                        work[0, i + BEHIND, j + BEHIND, lane] = states[i * n_j + j, member + lane]
        for count in range(4 * steps):
            stage = count % 4
            source = 0 if stage == 0 else (2 + stage % 2) * grid
            target = (3 - stage % 2) * grid
            weight = splat(dt / 6 if stage in (0, 3) else dt / 3)
            stride = splat(dt if stage == 2 else dt / 2)
            for t in range(source, source + BEHIND * row, WIDTH):
                store(work, t, load(work, t + n_i * row))
            for t in range(source + BEHIND * row, source + (BEHIND + AHEAD) * row, WIDTH):
                store(work, t + n_i * row, load(work, t))
            for i in range(BEHIND, BEHIND + n_i):
                at = i * row + BEHIND * WIDTH
                far_south = load(work, source + at - 2 * WIDTH)
                south, here = load(work, source + at - WIDTH), load(work, source + at)
                for _ in range(n_j):
                    y = source + at
                    north = load(work, y + WIDTH)
                    rate = (load(work, y + row) - load(work, y - 2 * row)) * load(work, y - row)
                    rate += cross * (north - far_south) * south + (push - here)
                    total = (here if stage == 0 else load(work, grid + at)) + weight * rate
                    if stage == 3:
                        store(work, at, total)
                    else:
                        store(work, grid + at, total)
                        store(work, target + at, load(work, at) + stride * rate)
                    far_south, south, here = south, here, north
                    at += WIDTH
        for i in range(n_i):
            for j in range(n_j):
                if lanes == WIDTH:
                    values = load(work, (i + BEHIND) * row + (j + BEHIND) * WIDTH)
                    store(out, (i * n_j + j) * out.shape[1] + member, values)
                else:
                    for lane in range(lanes):
                        out[i * n_j + j, member + lane] = work[0, i + BEHIND, j + BEHIND, lane]
