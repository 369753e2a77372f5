"""Products of the members over many grid points."""

import numpy as np

from targetctl.arrays import Floats
from targetctl.compiled import kernel
from targetctl.lanes import WIDTH, load, store

# Members are taken four at a time against two, which keeps eight sums in registers.
TILE = 4


@kernel
def add_products(values: Floats, first: int, last: int, block: Floats, sums: Floats) -> int:
    """Add XXᵀ over these points to the lower triangle of ``sums``; return how many had values.

    X is taken about the first member, in float64. ``block`` is scratch, (members, points), and
    ``sums`` is (members, members, lanes); both have the members rounded up to a multiple of TILE.
    """
    members, (padded, width) = len(values), block.shape
    check, present = np.empty(width), 0
    for start in range(first, last, width):
        count = min(width, last - start)
        origin = values[0, start : start + count]
        check[:] = 0
        for member in range(1, members):
            own, row = values[member, start : start + count], block[member]
            for point in range(count):
                row[point] = np.float64(own[point]) - np.float64(origin[point])
                check[point] += row[point]
        for point in range(width):
            if point < count and np.isfinite(check[point]):
                present += 1
            else:
                block[:, point] = 0
        for i in range(0, padded, TILE):
            for j in range(0, i + TILE, 2):
                at, line = (i * padded + j) * WIDTH, padded * WIDTH
                a0, a1 = load(sums, at), load(sums, at + WIDTH)
                b0, b1 = load(sums, at + line), load(sums, at + line + WIDTH)
                c0, c1 = load(sums, at + 2 * line), load(sums, at + 2 * line + WIDTH)
                d0, d1 = load(sums, at + 3 * line), load(sums, at + 3 * line + WIDTH)
                for t in range(0, width, WIDTH):
                    x, y = load(block, j * width + t), load(block, (j + 1) * width + t)
                    a, b = load(block, i * width + t), load(block, (i + 1) * width + t)
                    c, d = load(block, (i + 2) * width + t), load(block, (i + 3) * width + t)
                    a0, a1, b0, b1 = a0 + a * x, a1 + a * y, b0 + b * x, b1 + b * y
                    c0, c1, d0, d1 = c0 + c * x, c1 + c * y, d0 + d * x, d1 + d * y
                for offset, left, right in ((0, a0, a1), (1, b0, b1), (2, c0, c1), (3, d0, d1)):
                    store(sums, at + offset * line, left)
                    store(sums, at + offset * line + WIDTH, right)
    return present
