"""Grids with rows and columns that do not follow parallels: rotated, projected, curvilinear."""

from functools import cached_property

import numpy as np

from targetctl.arrays import Floats, Ints
from targetctl.geometry.base_grid import Grid, Neighbourhood, Stencil, block_around
from targetctl.geometry.sphere import EARTH_RADIUS_KM, unit_vectors

# A position this near a cell's side, as a fraction of the cell, is on that side.
_ON_SIDE = 1e-6


class CurvilinearGrid(Grid):
    """Cells are quadrilaterals with great-circle sides, so no projection needs to be known."""

    shape: tuple[int, int]
    method = "bilinear within each four-cornered cell; area weights are cell areas on the sphere"

    def __init__(self, lat: Floats, lon: Floats, kind: str) -> None:
        super().__init__(lat, lon)
        self.shape, self._kind = (lat.shape[0], lat.shape[1]), kind
        first, second, last = (unit_vectors(lat[:, j], lon[:, j]) for j in (0, 1, -1))
        seam, step = (np.linalg.norm(column - first, axis=1) for column in (last, second))
        self.periodic = self.shape[1] > 3 and bool(np.all(seam <= 1.5 * step + 1e-9))

    @property
    def description(self) -> str:
        return (
            f"{self._kind}, {self.shape[0]} × {self.shape[1]} points, "
            f"about {self.spacing_km:.3g} km apart, {self._extent()}"
        )

    @cached_property
    def areas(self) -> Floats:
        vectors = unit_vectors(self.lat, self.lon).reshape(*self.shape, 3)
        sides = np.gradient(vectors, axis=(0, 1))
        return np.linalg.norm(np.cross(sides[0], sides[1]), axis=-1).ravel()

    @property
    def spacing_km(self) -> float:
        return float(EARTH_RADIUS_KM * np.sqrt(self.areas.mean()))

    def _stencil(self, lat: Floats, lon: Floats) -> Stencil:
        targets = unit_vectors(lat, lon)
        east, north = unit_vectors(0, lon + 90), unit_vectors(lat + 90, lon)
        frames = np.stack([east, north, targets], axis=-1)
        found = Stencil(
            np.zeros((lat.size, 4), int), np.zeros((lat.size, 4)), np.zeros(lat.size, bool)
        )
        todo = np.arange(lat.size)
        # The nearest node is a corner of the right cell unless cells are strongly sheared.
        for rank in range(1, min(8, self.size) + 1):
            distance, node = (a[:, 0] for a in self._tree.query(targets[todo], k=[rank]))
            near = distance <= 2 * self._reach[node]
            todo, node = todo[near], node[near]
            for down, left in ((0, 0), (0, 1), (1, 0), (1, 1)):
                corners = self._corners(node, down, left)
                weights = _bilinear_weights(self._tree.data[corners] @ frames[todo])
                hit = np.isfinite(weights[:, 0])
                done = todo[hit]
                found.indices[done], found.weights[done] = corners[hit], weights[hit]
                found.inside[done] = True
                todo, node = todo[~hit], node[~hit]
        return self._snapped_to_nodes(found, targets)

    @cached_property
    def _reach(self) -> Floats:
        """The size of the cells at each node, to give up early on positions far outside."""
        sides = np.gradient(self._tree.data.reshape(*self.shape, 3), axis=(0, 1))
        return np.linalg.norm(sides, axis=-1).sum(axis=0).ravel()

    def _corners(self, node: Ints, down: int, left: int) -> Ints:
        rows, columns = self.shape
        i, j = np.clip(node // columns - down, 0, rows - 2), node % columns - left
        j = j if self.periodic else np.clip(j, 0, columns - 2)
        up, right = np.divmod(np.arange(4), 2)
        return (i[:, None] + up) * columns + (j[:, None] + right) % columns

    def _neighbourhood(self, lat: Floats, lon: Floats, size: int) -> Neighbourhood:
        row, column = np.divmod(self._tree.query(unit_vectors(lat, lon))[1], self.shape[1])
        return block_around(row, column, size, self.shape, self.periodic)


def _bilinear_weights(corners: Floats) -> Floats:
    """Weights of four corners, given as (east, north, up) at the target; NaN if it is outside.

    Newton's method finds where the bilinear patch through the corners lies under the target.
    """
    a, b, c, d = (corners[..., 0] + 1j * corners[..., 1]).T
    s, t = np.full((2, len(corners)), 0.5)
    twist = a - b - c + d
    with np.errstate(all="ignore"):
        for _ in range(8):
            along_s, along_t = b - a + t * twist, c - a + s * twist
            miss = a + s * along_s + t * (c - a)
            area = (along_s.conj() * along_t).imag
            s, t = s - (miss.conj() * along_t).imag / area, t - (along_s.conj() * miss).imag / area
        place = np.array([s, t])
        inside = np.all(np.abs(place - 0.5) <= 0.5 + _ON_SIDE, axis=0)
        inside &= (np.abs(miss) <= _ON_SIDE * np.abs(d - a)) & (corners[..., 2].min(axis=1) > 0)
        s, t = np.where(np.abs(place - 0.5) >= 0.5 - _ON_SIDE, np.round(place), place)
        weights = np.column_stack([(1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t])
    return np.where(inside[:, None], weights, np.nan)
