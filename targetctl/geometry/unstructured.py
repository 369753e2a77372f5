"""Grids that are only a list of points, such as icosahedral meshes and station sets."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from targetctl.arrays import Floats, Ints
from targetctl.geometry.base_grid import Grid, Stencil
from targetctl.geometry.sphere import EARTH_RADIUS_KM, unit_vectors

if TYPE_CHECKING:
    from scipy.spatial import KDTree

# A triangle with a side this many times the local spacing bridges a bay or a hole.
_LONGEST_SIDE = 3.0
_TRIANGLES_TRIED = 32
_ON_SIDE = 1e-6


class UnstructuredGrid(Grid):
    """The grid covers its Delaunay triangles, less those that bridge gaps."""

    method = "linear within Delaunay triangles; area weights are a third of the triangles around"

    @property
    def description(self) -> str:
        return (
            f"unstructured, {self.size} points, about {self.spacing_km:.3g} km apart, "
            f"{self._extent()}"
        )

    @cached_property
    def areas(self) -> Floats:
        a, b, c = self._tree.data[self._triangles.T]
        thirds = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 6
        areas = np.bincount(self._triangles.ravel(), np.repeat(thirds, 3), minlength=self.size)
        # A point in no triangle still counts, as a typical one.
        return np.where(areas > 0, areas, np.median(areas[areas > 0]) if areas.any() else 1.0)

    @property
    def spacing_km(self) -> float:
        sample = self._tree.data[:: self.size // 1000 + 1]
        return float(EARTH_RADIUS_KM * np.median(self._distance_to_neighbour(sample, 1)))

    def _distance_to_neighbour(self, nodes: Floats, rank: int) -> Floats:
        return self._tree.query(nodes, k=[min(rank + 1, self.size)])[0][:, 0]

    @cached_property
    def _triangles(self) -> Ints:
        """On a sphere, the Delaunay triangles are the outer faces of the convex hull."""
        from scipy.spatial import ConvexHull, QhullError

        nodes = self._tree.data
        try:
            # The centre closes the hull of a regional grid, with faces that are then dropped.
            faces = ConvexHull(np.vstack([nodes, np.zeros(3)])).simplices
        except QhullError:
            return np.empty((0, 3), int)
        faces = faces[(faces < self.size).all(axis=1)]
        corners = nodes[faces]
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        spacing = self._distance_to_neighbour(nodes, 4)[faces].max(axis=1)
        flat = np.abs(np.linalg.det(corners)) <= _ON_SIDE * longest**2
        return faces[(longest <= _LONGEST_SIDE * spacing) & ~flat]

    @cached_property
    def _triangle_tree(self) -> "KDTree":
        from scipy.spatial import KDTree

        return KDTree(self._tree.data[self._triangles].mean(axis=1))

    def _stencil(self, lat: Floats, lon: Floats) -> Stencil:
        targets = unit_vectors(lat, lon)
        empty = np.zeros((lat.size, 3), int), np.zeros((lat.size, 3)), np.zeros(lat.size, bool)
        found = self._snapped_to_nodes(Stencil(*empty), targets)
        for rank in range(1, _TRIANGLES_TRIED + 1):
            todo = np.flatnonzero(~found.inside)
            if todo.size == 0 or rank > len(self._triangles):
                break
            corners = self._triangles[self._triangle_tree.query(targets[todo], k=[rank])[1][:, 0]]
            weights = np.linalg.solve(self._tree.data[corners].mT, targets[todo, :, None])[..., 0]
            hit = (weights >= -_ON_SIDE).all(axis=1)
            weights = np.where(weights[hit] > _ON_SIDE, weights[hit], 0.0)
            found.indices[todo[hit]], found.inside[todo[hit]] = corners[hit], True
            found.weights[todo[hit]] = weights / weights.sum(axis=1, keepdims=True)
        return found
