"""The grid of a toy model."""

from dataclasses import dataclass
from math import prod

import numpy as np

from targetctl.arrays import Floats, Ints


@dataclass(frozen=True)
class Lattice:
    """A line or a rectangle of points, with indices from 1. In a state the last axis runs fastest.

    A line with a ``spacing`` is a continuous domain: its points lie at x = 0, spacing, 2·spacing...
    and sensors may stand between them.
    """

    shape: tuple[int, ...]
    periodic: tuple[bool, ...] = ()
    spacing: float | None = None

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def axes(self) -> tuple[str, ...]:
        return ("i", "j")[: len(self.shape)]

    @property
    def periods(self) -> Floats:
        """The length after which each axis repeats; infinite where it does not."""
        periodic = self.periodic or (False,) * len(self.shape)
        return np.where(periodic, self.shape, np.inf)

    @property
    def nodes(self) -> Floats:
        """The x of each point of a continuous line."""
        return np.arange(self.size) * (self.spacing or 1.0)

    def positions(self) -> Ints:
        """The indices of every point, (size, axes)."""
        return np.indices(self.shape).reshape(len(self.shape), -1).T + 1

    def flat(self, positions: Ints) -> Ints:
        """Where points with these indices lie in a state."""
        return np.asarray(np.ravel_multi_index(tuple((positions - 1).T), self.shape))


def lattice_distances(first: Floats | Ints, second: Floats | Ints, periods: Floats) -> Floats:
    """Distances in grid units between two lists of positions, the short way round."""
    offsets = np.abs(first[:, None, :] - second[None, :, :])
    return np.linalg.norm(np.minimum(offsets, periods - offsets), axis=-1)
