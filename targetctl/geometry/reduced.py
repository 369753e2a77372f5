"""Grids whose rows follow parallels but differ in length, such as reduced Gaussian grids."""

from functools import cached_property

import numpy as np

from targetctl.arrays import Floats
from targetctl.geometry.axes import bracket, bracket_longitudes, is_periodic, ordered_longitudes
from targetctl.geometry.base_grid import Grid, Stencil
from targetctl.geometry.sphere import EARTH_RADIUS_KM


class ReducedGrid(Grid):
    """The points keep their given order, in which each row is one run."""

    method = (
        "linear along the two nearest rows, then between them; area weights are cos latitude "
        "times the cell's sides"
    )

    def __init__(self, lat: Floats, lon: Floats) -> None:
        super().__init__(lat, lon)
        rows = np.split(np.arange(self.size), np.flatnonzero(np.diff(self.lat)) + 1)
        self._rows = sorted(rows, key=lambda row: self.lat[row[0]])
        self._lats = self.lat[[row[0] for row in self._rows]]

    @property
    def description(self) -> str:
        return (
            f"reduced, {self.size} points in {len(self._rows)} rows, "
            f"about {self.spacing_km:.3g} km apart, {self._extent()}"
        )

    @cached_property
    def areas(self) -> Floats:
        heights = np.radians(np.gradient(self._lats))
        areas = np.empty(self.size)
        for row, lat, height in zip(self._rows, self._lats, heights, strict=True):
            step = np.radians((self.lon[row[1]] - self.lon[row[0]]) % 360) if row.size > 1 else 0
            width = min(step, 2 * np.pi - step) * np.cos(np.radians(lat))
            areas[row] = height * (max(width, 0.0) if row.size > 1 else height)
        return areas

    @property
    def spacing_km(self) -> float:
        return float(EARTH_RADIUS_KM * np.sqrt(self.areas.mean()))

    def _stencil(self, lat: Floats, lon: Floats) -> Stencil:
        y = bracket(self._lats, lat)
        # One entry for each position's southern row, then one for its northern row.
        row, share = np.append(y.lower, y.upper), np.append(1 - y.fraction, y.fraction)
        indices, weights = np.zeros((row.size, 2), int), np.zeros((row.size, 2))
        covered = share == 0
        by_row = np.argsort(row, kind="stable")
        numbers, starts = np.unique(row[by_row], return_index=True)
        for number, entries in zip(numbers, np.split(by_row, starts)[1:], strict=True):
            lons, order = ordered_longitudes(self.lon[self._rows[number]])
            x = bracket_longitudes(lons, lon[entries % lat.size], is_periodic(lons))
            indices[entries] = self._rows[number][order[np.column_stack([x.lower, x.upper])]]
            weights[entries] = share[entries, None] * np.column_stack([1 - x.fraction, x.fraction])
            covered[entries] |= x.inside
        return Stencil(
            np.hstack(np.split(indices, 2)),
            np.hstack(np.split(weights, 2)),
            y.inside & covered.reshape(2, -1).all(axis=0),
        )
