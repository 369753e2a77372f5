"""One axis of latitudes or longitudes: its canonical order, and linear interpolation along it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from targetctl.arrays import Bools, Floats, Ints
from targetctl.geometry.sphere import TOLERANCE_DEGREES, western_edge, wrap_longitude


class Bracket(NamedTuple):
    """The nodes on either side of each position, and the weight of the upper one."""

    lower: Ints
    upper: Ints
    fraction: Floats
    inside: Bools

    @property
    def nearest(self) -> Ints:
        """Halfway goes to the lower node, whatever the rounding."""
        return np.where(self.fraction > 0.5 + 1e-9, self.upper, self.lower)


def ordered_latitudes(lats: ArrayLike) -> tuple[Floats, Ints]:
    """The latitudes ascending, and where each was."""
    values = _without_rounding_noise(lats)
    order = np.argsort(values, kind="stable")
    return values[order], order


def ordered_longitudes(lons: ArrayLike) -> tuple[Floats, Ints]:
    """The distinct meridians, rising without a jump from the western edge, and where each was."""
    values = _without_rounding_noise(lons)
    wrapped = wrap_longitude(values, -180.0 - TOLERANCE_DEGREES)
    order = np.argsort(wrapped, kind="stable")
    order = order[np.diff(wrapped[order], prepend=-np.inf) > TOLERANCE_DEGREES]
    meridians = np.maximum(wrapped[order], -180.0)
    # A stretched global grid has its largest gap anywhere, but no edge.
    if not is_periodic(meridians):
        first = int(np.searchsorted(meridians, western_edge(meridians)))
        edge_first = np.concatenate([meridians[first:], meridians[:first] + 360.0])
        meridians, order = edge_first, np.roll(order, -first)
    return np.round(meridians, 10), order


def is_periodic(lons: Floats) -> bool:
    """Whether rising longitudes go all the way round: no gap is far wider than both beside it."""
    gaps = np.diff(lons, append=lons[0] + 360.0)
    beside = np.maximum(np.roll(gaps, 1), np.roll(gaps, -1))
    return lons.size > 2 and bool(gaps.max() < 180 and np.all(gaps < 1.5 * beside))


def is_even(axis: Floats) -> bool:
    """Whether the steps are equal, but for the rounding of stored positions."""
    steps = np.diff(axis)
    return steps.size == 0 or bool(
        np.ptp(steps) <= max(1e-4 * float(steps.mean()), 2 * TOLERANCE_DEGREES)
    )


def bracket(axis: Floats, positions: Floats) -> Bracket:
    lower = np.clip(np.searchsorted(axis, positions, side="right") - 1, 0, max(axis.size - 2, 0))
    upper = np.minimum(lower + 1, axis.size - 1)
    above, below = positions - axis[lower], axis[upper] - positions
    fraction = above / np.where(upper > lower, axis[upper] - axis[lower], 1.0)
    fraction[below <= TOLERANCE_DEGREES] = 1.0
    fraction[above <= TOLERANCE_DEGREES] = 0.0
    return Bracket(lower, upper, fraction, np.minimum(above, below) >= -TOLERANCE_DEGREES)


def bracket_longitudes(lons: Floats, positions: Floats, periodic: bool) -> Bracket:
    axis = np.append(lons, lons[0] + 360.0) if periodic else lons
    found = bracket(axis, wrap_longitude(positions, lons[0] - TOLERANCE_DEGREES))
    return found._replace(upper=found.upper % lons.size)


def _without_rounding_noise(axis: ArrayLike) -> Floats:
    """Restore 359.9 from float32's 359.899994, where the whole axis is such short decimals."""
    values = np.asarray(axis, dtype=float)
    rounded = np.round(values, 3)
    noise = np.spacing(np.float32(np.abs(values).max()))
    return rounded if np.abs(values - rounded).max() <= noise else values
