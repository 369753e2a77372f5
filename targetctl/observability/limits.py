"""Where sensors may stand on a line: bounds, fixed sensors and a least separation."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from targetctl.arrays import Bools, Floats
from targetctl.errors import InputError, listing
from targetctl.geometry.lattice import Lattice, lattice_distances
from targetctl.observability.line import is_ring, line_length

Bounds = Sequence[float] | Sequence[Sequence[float]] | Floats

# Sensors exactly the separation apart must pass, whatever the rounding.
SLACK = 1e-9


@dataclass(frozen=True)
class Limits:
    """Sensor i lies in [low[i], high[i]], ``separation`` or more from any other, fixed or not."""

    low: Floats
    high: Floats
    fixed: Floats
    separation: float = 0.0
    period: float = inf

    def clear(self, places: Floats, others: Floats) -> Bools:
        """Which places are far enough from these other sensors and from the fixed ones."""
        taken = np.concatenate([others, self.fixed])
        gaps = lattice_distances(places[:, None], taken[:, None], np.array([self.period]))
        return np.asarray((gaps >= self.separation * (1 - SLACK)).all(axis=1))

    def allow(self, layout: Floats) -> bool:
        if not ((self.low <= layout) & (layout <= self.high)).all():
            return False
        return all(self.clear(layout[i : i + 1], layout[:i])[0] for i in range(len(layout)))

    def packed(self) -> Floats:
        """An allowed layout, with the sensors as far left as they go."""
        if not self.separation:
            return self.low.copy()
        # On a ring the last sensor must also clear the first, which may have to make way.
        for start in np.linspace(0, self.separation, 33) if self.period < inf else [0.0]:
            high = np.minimum(self.high, start + self.period - self.separation)
            found = self._pack(frozenset(range(len(high))), start, high, {})
            if found is not None:
                return np.array([found[sensor] for sensor in range(len(high))])
        beside = " and clear of observability.fixed" if len(self.fixed) else ""
        raise InputError(
            f"select.min_separation: {len(self.low)} sensors cannot stand {self.separation:g} "
            f"apart between {self.low.min():g} and {self.high.max():g}, within their "
            f"bounds{beside}. Lower it or select.n_s, or widen observability.bounds."
        )

    def shuffled(self, layout: Floats, rng: np.random.Generator) -> Floats:
        """A random allowed layout, reached from an allowed one by moving each sensor in turn."""
        if not self.separation:
            return rng.uniform(self.low, self.high)
        layout = layout.copy()
        for sensor in np.concatenate([rng.permutation(len(layout)) for _ in range(3)]):
            places = rng.uniform(self.low[sensor], self.high[sensor], 32)
            places = places[self.clear(places, np.delete(layout, sensor))]
            if len(places):
                layout[sensor] = places[0]
        return layout

    def left_to_right(self, layout: Floats, weights: Floats) -> Floats:
        """Sort each set of sensors that differ in nothing but their position."""
        traits = np.column_stack([self.low, self.high, weights])
        ordered = layout.copy()
        for kind in np.unique(traits, axis=0):
            alike = (traits == kind).all(axis=1)
            ordered[alike] = np.sort(layout[alike])
        return ordered

    def _pack(
        self, left: frozenset[int], start: float, high: Floats, failed: dict[frozenset[int], float]
    ) -> dict[int, float] | None:
        """Depth-first search over the order of the sensors that are left, from ``start`` on."""
        if not left:
            return {}
        urgent = sorted(left, key=lambda sensor: high[sensor])
        soonest = start + self.separation * (np.arange(len(left)) - SLACK)
        if start >= failed.get(left, inf) or (soonest > high[urgent]).any():
            return None
        tried = inf
        for sensor in urgent:
            place = self._first_clear(max(start, self.low[sensor]))
            if place > high[sensor] + SLACK * self.separation:
                break
            # A less urgent sensor is worth trying first only if it can stand further left.
            if place < tried:
                tried = place
                rest = self._pack(left - {sensor}, place + self.separation, high, failed)
                if rest is not None:
                    return {sensor: min(place, high[sensor]), **rest}
        failed[left] = start
        return None

    def _first_clear(self, place: float) -> float:
        turns = (-self.period, 0, self.period) if self.period < inf else (0,)
        for fixed in sorted(x + turn for x in self.fixed for turn in turns):
            if abs(place - fixed) < self.separation * (1 - SLACK):
                place = fixed + self.separation
        return place


def limits_on(
    lattice: Lattice,
    n_s: int,
    *,
    bounds: Bounds | None = None,
    fixed: Sequence[float] | Floats = (),
    min_separation: float = 0.0,
) -> Limits:
    """Checked limits. ``bounds`` is one (low, high) for all sensors, or one for each."""
    length = line_length(lattice)
    if n_s < 1:
        raise InputError(f"select.n_s: must be 1 or more, not {n_s}.")
    if not 0 <= min_separation < inf:
        raise InputError(f"select.min_separation: must be 0 or more, not {min_separation:g}.")
    try:
        pairs = np.array((0, length) if bounds is None else bounds, dtype=float, ndmin=2)
    except ValueError:
        pairs = np.empty(0)
    if pairs.shape not in ((1, 2), (n_s, 2)):
        raise InputError(
            f"observability.bounds: give one [low, high] for all sensors, or {n_s} of them, "
            "one for each of select.n_s."
        )
    low, high = np.broadcast_to(on_line(pairs, length, "observability.bounds"), (n_s, 2)).T
    if (low > high).any():
        wrong = int(np.argmax(low > high))
        raise InputError(
            f"observability.bounds: [{low[wrong]:g}, {high[wrong]:g}] runs backwards. "
            "Give the lower end first."
        )
    period = length if is_ring(lattice) else inf
    return Limits(low, high, on_line(fixed, length, "observability.fixed"), min_separation, period)


def on_line(positions: Sequence[float] | Floats, length: float, name: str) -> Floats:
    """The positions, checked to lie on the line. An end typed to a few digits counts as the end."""
    x = np.array(positions, dtype=float)
    outside = ~((x >= 0) & (x <= length * (1 + 1e-4)))
    if outside.any():
        raise InputError(
            f"{name}: x = {listing(f'{value:g}' for value in x[outside])} is off the line. "
            f"Give positions from 0 to {length:g}."
        )
    return np.minimum(x, length)
