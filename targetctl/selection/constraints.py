"""What makes a plan one that can be flown."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from targetctl.arrays import Bools, Floats, Ints
from targetctl.errors import InputError
from targetctl.selection.objective import Chosen

# A plan exactly at a limit keeps it, whichever way the sum or the distance was rounded.
SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Quota:
    """At most so many candidates with the same label. ``labels`` has one for each candidate."""

    name: str
    labels: ArrayLike
    most: int


@dataclass(frozen=True, eq=False)
class Separation:
    """No two chosen candidates have points closer than ``distance`` in a straight line.

    ``points`` is (points, axes). ``owners`` gives each point's candidate, by default its own.
    ``periods`` gives the length after which each axis repeats.
    """

    points: ArrayLike
    distance: float
    owners: ArrayLike | None = None
    periods: ArrayLike = np.inf


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraints:
    """Limits on a plan. Candidates go by their index, and required ones count toward ``n_s``."""

    required: Sequence[int] = ()
    excluded: Sequence[int] | Ints = ()
    cost: ArrayLike | None = None
    budget: float | None = None
    quotas: Sequence[Quota] = ()
    separation: Separation | None = None


def restricted(constraints: Constraints, pool: Ints) -> Constraints:
    """The constraints on a sorted pool of one-point candidates that holds the required ones."""
    cost, separation = constraints.cost, constraints.separation
    if separation:
        separation = replace(separation, points=np.asarray(separation.points)[pool], owners=None)
    return Constraints(
        required=np.searchsorted(pool, constraints.required).tolist(),
        excluded=np.flatnonzero(np.isin(pool, constraints.excluded)),
        cost=None if cost is None else np.asarray(cost)[pool],
        budget=constraints.budget,
        quotas=[replace(q, labels=np.asarray(q.labels)[pool]) for q in constraints.quotas],
        separation=separation,
    )


class Rules:
    """Constraints checked against a problem, in the form that searches ask about.

    ``size`` is the number to choose, or None for as many as the budget buys.
    """

    def __init__(self, constraints: Constraints, count: int, size: int | None) -> None:
        self.constraints, self.count, self.size = constraints, count, size
        self.required = list(dict.fromkeys(_indices("required", constraints.required, count)))
        self.open = np.ones(count, bool)
        self.open[_indices("excluded", constraints.excluded, count)] = False
        if constraints.budget is not None and constraints.cost is None:
            raise InputError("A budget needs a cost for each candidate.")
        cost = np.asarray(0 if constraints.cost is None else constraints.cost, float)
        if cost.shape not in ((), (count,)) or not (np.isfinite(cost) & (cost >= 0)).all():
            raise InputError(f"cost must be one number or {count}, finite and not negative.")
        self.cost = np.broadcast_to(cost, (count,)).copy()
        self.budget = np.inf if constraints.budget is None else constraints.budget * (1 + SLACK)
        self.labels = np.zeros((len(constraints.quotas), count), np.int64)
        for row, quota in zip(self.labels, constraints.quotas, strict=True):
            if np.shape(quota.labels) != (count,):
                raise InputError(f"The quota '{quota.name}' needs {count} labels: one a candidate.")
            row[:] = np.unique(np.asarray(quota.labels), return_inverse=True)[1]
        self.most = np.array([quota.most for quota in constraints.quotas], np.int64)
        self._neighbours: dict[int, Bools] = {}
        if separation := constraints.separation:
            self._points: Floats = np.asarray(separation.points, float)
            self._points = self._points.reshape(len(self._points), -1)
            owners = np.arange(count) if separation.owners is None else separation.owners
            self._owners = np.asarray(owners)
            if len(self._owners) != len(self._points) or not np.isfinite(self._points).all():
                raise InputError("A separation needs one finite point a candidate, or owners.")

    def too_close(self, candidate: int) -> Bools:
        """The candidates that cannot be chosen along with this one, itself among them."""
        if candidate in self._neighbours:
            return self._neighbours[candidate]
        near = np.zeros(self.count, bool)
        near[candidate] = True
        if separation := self.constraints.separation:
            periods = np.asarray(separation.periods, float)
            for point in self._points[self._owners == candidate]:
                offsets = np.abs(self._points - point)
                offsets = np.minimum(offsets, periods - offsets)
                squares = np.einsum("pa,pa->p", offsets, offsets)
                near[self._owners[squares < (separation.distance * (1 - SLACK)) ** 2]] = True
            if len(self._neighbours) * self.count < 5e7:
                self._neighbours[candidate] = near
        return near

    def allowed(self, chosen: Chosen, among: Bools | None = None) -> Bools:
        """The candidates that may join, leaving enough money for the cheapest way to finish."""
        chosen = list(chosen)
        free = self.open.copy() if among is None else self.open & among
        free[chosen] = False
        if self.constraints.separation:
            for candidate in chosen:
                free &= ~self.too_close(candidate)
        for labels, most in zip(self.labels, self.most, strict=True):
            free &= (np.bincount(labels[chosen], minlength=self.count) < most)[labels]
        if self.budget < np.inf:
            later = 0 if self.size is None else max(self.size - len(chosen) - 1, 0)
            cheapest = np.sort(self.cost[free])[: later + 1]
            money = self.budget - self.cost[chosen].sum()
            free &= (self.cost <= money - cheapest[:later].sum()) & (cheapest.sum() <= money)
        return free

    def broken(self, chosen: Chosen) -> str | None:
        """The name of a constraint that these candidates break among themselves, if any."""
        chosen = list(chosen)
        if not self.open[chosen].all():
            return "exclude"
        if self.cost[chosen].sum() > self.budget:
            return "budget"
        for quota, labels in zip(self.constraints.quotas, self.labels, strict=True):
            if np.bincount(labels[chosen], minlength=1).max() > quota.most:
                return f"max_per {quota.name}"
        if any(self.too_close(candidate)[chosen].sum() > 1 for candidate in chosen):
            return "min_separation"
        return None

    def verify(self, chosen: Chosen) -> None:
        """The last check on every answer. A failure is our fault, not the input's."""
        fault = self.broken(chosen)
        if not set(self.required) <= set(chosen):
            fault = "required"
        if self.size not in (None, len(set(chosen))):
            fault = "n_s"
        if fault:
            raise RuntimeError(f"The search broke the constraint '{fault}' with {list(chosen)}.")


def _indices(name: str, values: Sequence[int] | Ints, count: int) -> list[int]:
    array = np.asarray(values)
    if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= count):
        raise InputError(f"{name} must list candidates by their index, from 0 to {count - 1}.")
    return array.tolist()
