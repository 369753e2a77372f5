"""Where candidates lie on a forecast's grid: grid points, sites, probes and tracks."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from targetctl.arrays import Floats, Ints
from targetctl.errors import InputError
from targetctl.forecasts.ensemble import Ensemble, Field
from targetctl.geometry.grids import Grid, Stencil
from targetctl.geometry.regions import Box, Region
from targetctl.geometry.sphere import TOLERANCE_DEGREES, wrap_longitude
from targetctl.memory import require_memory
from targetctl.priors.sampling import nodes


@dataclass(frozen=True, eq=False)
class Listed:
    """Sites or tracks from a table: ``owners`` numbers each point's entry in ``names``."""

    kind: str
    points: Floats
    owners: Ints
    names: tuple[str, ...]


@dataclass(frozen=True)
class Probes:
    """A block of size × size grid points around a centre every so many degrees."""

    spacing: float
    size: int


class Deployments(NamedTuple):
    """Candidates at one time. Each of the points stands for ``repeat`` entries of the stencil."""

    listed: Listed
    stencil: Stencil
    positions: Floats
    repeat: int = 1


def grid_points(grid: Grid, region: Region | None, key: str) -> Ints:
    if region is None:
        return np.arange(grid.size)
    points = np.flatnonzero(region.contains(grid.lat, grid.lon))
    if not len(points):
        raise InputError(
            f"{key}: it holds no grid point. The grid is {grid.description}. Longitudes run "
            "eastward from the first to the second."
        )
    return points


def deployments(grid: Grid, source: Listed | Probes | None, region: Region | None) -> Deployments:
    if isinstance(source, Probes):
        centres = _probe_centres(grid, source.spacing, region)
        cure = "Raise candidates.probes.spacing, or lower its size."
        require_memory(100.0 * len(centres) * source.size**2, "The probes", cure)
        indices, inside = grid.neighbourhood(centres[:, 0], centres[:, 1], source.size)
        indices = np.where(inside[:, None], indices, 0)
        stencil = nodes(indices.ravel(), np.repeat(inside, source.size**2))
        listed = Listed("probes", centres, np.arange(len(centres)), ())
        return Deployments(listed, stencil, positions_of(grid, indices.ravel()), source.size**2)
    if source is None:
        points = grid_points(grid, region, "candidates.region")
        positions = positions_of(grid, points)
        listed = Listed("grid", positions, np.arange(len(points)), ())
        return Deployments(listed, nodes(points), positions)
    return Deployments(source, grid.stencil(*source.points.T), source.points)


def positions_of(grid: Grid, points: Ints) -> Floats:
    return np.column_stack([grid.lat[points], grid.lon[points]])


def stencils_for(
    ensemble: Ensemble, fields: Iterable[Field], grid: Grid, stencil: Stencil, positions: Floats
) -> dict[Field, Stencil]:
    """The given stencil for fields on ``grid``; interpolation to the same positions for others."""
    made, stencils = [(grid, stencil)], {}
    for name in fields:
        own = ensemble.grid(name.variable)
        found = next((s for known, s in made if own is known or own.same_as(known)), None)
        if found is None:
            other = own.stencil(*positions.T)
            found = other._replace(inside=other.inside & stencil.inside)
            made.append((own, found))
        stencils[name] = found
    return stencils


def _probe_centres(grid: Grid, spacing: float, region: Region | None) -> Floats:
    """From a box's south-west corner on; otherwise at whole multiples of the spacing."""
    if isinstance(region, Box):
        south, north, west, width = region.south, region.north, region.west, region.width
    else:
        south = spacing * np.ceil(grid.lat.min() / spacing - 1e-9)
        north, west, width = float(grid.lat.max()), -spacing * (180 // spacing), 360.0
    width = min(width + TOLERANCE_DEGREES, 360 - TOLERANCE_DEGREES)
    shape = int((north - south + TOLERANCE_DEGREES) // spacing) + 1, int(width // spacing) + 1
    if shape[0] * shape[1] > 2e7:
        raise InputError(f"candidates.probes.spacing: {spacing:g}° is too fine. Raise it.")
    rows, columns = np.indices((max(shape[0], 0), shape[1])).reshape(2, -1)
    centres = np.column_stack([south + spacing * rows, wrap_longitude(west + spacing * columns)])
    if region is not None:
        centres = centres[region.contains(*centres.T)]
    centres = centres[grid.stencil(*centres.T).inside]
    # A probe stands on its nearest grid point: that is what it observes, and what limits apply to.
    if len(centres):
        nearest = grid.neighbourhood(centres[:, 0], centres[:, 1], 1).indices
        centres = positions_of(grid, np.unique(nearest))
    inside = centres if region is None else centres[region.contains(*centres.T)]
    if not len(inside):
        raise InputError(
            "candidates.probes: no centre lies on a grid point within the region. "
            f"The grid is {grid.description}. Lower the spacing, or move the region."
        )
    return inside
