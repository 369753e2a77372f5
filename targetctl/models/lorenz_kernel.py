"""Runge–Kutta steps of the Lorenz models, for eight members side by side."""

from targetctl.arrays import Floats
from targetctl.compiled import kernel
from targetctl.lanes import WIDTH, load, splat, store

# Padding along i: the advection terms look two points back and one ahead.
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
    boundary: float,
) -> None:
    """Advance the members from ``first`` to ``last`` into ``out``.

    ``work`` is (4, padded i, j, lanes): the state and its three stages, which stay in the cache
    for all the steps.
    """
    n_i, n_j = work.shape[1] - BEHIND - AHEAD, work.shape[2]
    row = work.shape[2] * WIDTH
    grid = work.shape[1] * row
    push, cross, edge = splat(forcing), splat(mu), splat(boundary)
    for member in range(first, last, WIDTH):
        lanes = min(WIDTH, last - member)
        for i in range(n_i):
            for j in range(n_j):
                if lanes == WIDTH:
                    values = load(states, (i * n_j + j) * states.shape[1] + member)
                    store(work, (i + BEHIND) * row + j * WIDTH, values)
                else:
                    for lane in range(lanes):
                        work[0, i + BEHIND, j, lane] = states[i * n_j + j, member + lane]
        for count in range(4 * steps):
            stage = count % 4
            source = stage * grid
            stride = splat(dt / 6 if stage == 3 else dt if stage == 2 else dt / 2)
            for t in range(source, source + BEHIND * row, WIDTH):
                store(work, t, load(work, t + n_i * row))
            for t in range(source + BEHIND * row, source + (BEHIND + AHEAD) * row, WIDTH):
                store(work, t + n_i * row, load(work, t))
            for start in range(BEHIND * row, (BEHIND + n_i) * row, row):
                far_south, south, here = edge, edge, load(work, source + start)
                for at in range(start, start + row, WIDTH):
                    y = source + at
                    north = load(work, y + WIDTH) if at + WIDTH < start + row else edge
                    rate = (load(work, y + row) - load(work, y - 2 * row)) * load(work, y - row)
                    rate += cross * (north - far_south) * south + (push - here)
                    state = load(work, at)
                    if stage < 3:
                        store(work, y + grid, state + stride * rate)
                    else:
                        # The three stages hold k₁, k₂ and k₃, so no running sum is needed.
                        second = load(work, 2 * grid + at)
                        stages = (load(work, grid + at) - state) + (second + second) + here
                        store(work, at, stages * splat(1 / 3) + stride * rate)
                    far_south, south, here = south, here, north
        for i in range(n_i):
            for j in range(n_j):
                if lanes == WIDTH:
                    values = load(work, (i + BEHIND) * row + j * WIDTH)
                    store(out, (i * n_j + j) * out.shape[1] + member, values)
                else:
                    for lane in range(lanes):
                        out[i * n_j + j, member + lane] = work[0, i + BEHIND, j, lane]
