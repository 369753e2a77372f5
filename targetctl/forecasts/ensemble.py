"""The lazy interface that every forecast ensemble offers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from targetctl.arrays import Floats, Ints
from targetctl.geometry.grids import Grid


class Field(NamedTuple):
    """One variable on one level: hPa on pressure levels, None where it has no level axis."""

    variable: str
    level: float | None = None

    def __str__(self) -> str:
        return self.variable if self.level is None else f"{self.variable} at {self.level:g}"


class Ensemble(Protocol):
    """Members on one grid. Opening it reads the index; values are read only on request.

    A time is a valid time in UTC (``datetime64[s]``), or None in files without a time axis.
    Asking for what is absent raises ``InputError`` with what is present.
    """

    @property
    def members(self) -> Sequence[str]:
        """A label for each member, in an order that does not depend on the order in the files."""

    @property
    def centres(self) -> Ints:
        """For each member, the number from 0 of the ensemble whose mean it is taken about."""

    @property
    def start(self) -> np.datetime64 | None:
        """The latest start of any member, from which leads are counted."""

    @property
    def units(self) -> Mapping[str, str]:
        """The units of every variable, by name; empty where the file gives none."""

    @property
    def notes(self) -> Sequence[str]:
        """Sentences on what was inferred or left out in reading, for the user to check."""

    @property
    def warnings(self) -> Sequence[str]:
        """Signs that members are absent, which every run repeats."""

    def levels(self, variable: str) -> Sequence[float | None]: ...

    def times(self, field: Field) -> Sequence[np.datetime64 | None]: ...

    def grid(self, variable: str) -> Grid: ...

    def read(self, field: Field, time: np.datetime64 | None, points: Ints | None = None) -> Floats:
        """The values, (members, points), at these flat grid indices or all; NaN where missing.

        The whole grid may come as float32, to halve the memory; chosen points come as float64.
        """

    def read_whole(
        self, field: Field, time: np.datetime64 | None, reusing: Floats | None = None
    ) -> tuple[Floats, Ints]:
        """Every point's values in whichever order is fastest, and each grid point's column.

        An earlier result given as ``reusing`` may be overwritten, which saves fresh memory.
        """
