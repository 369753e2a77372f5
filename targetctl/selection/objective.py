"""What a search needs from a criterion."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Protocol

import numpy as np

from targetctl.arrays import Floats, Ints

Chosen = Sequence[int]

# Values closer than this, relatively, are tied, and the lower index wins.
TIE = 1e-11


class Objective(Protocol):
    """A set function that never falls when a candidate is added."""

    @property
    def count(self) -> int:
        """The number of candidates."""

    @property
    def seconds(self) -> float:
        """The rough time of one ``extended``. It comes from sizes alone, to be repeatable."""

    def value(self, chosen: Chosen | Ints) -> float: ...

    def extended(self, chosen: Chosen) -> Floats:
        """The value of ``chosen`` plus one more, for each candidate not among them."""

    def ceiling(self, pool: Ints, size: int) -> float:
        """A value that no ``size`` candidates from the pool can exceed."""


def beats(value: float, other: float) -> bool:
    return value > other if np.isinf(other) else value > other + TIE * abs(other)


def first_best(values: Floats) -> int:
    """The lowest index among those tied for the largest value."""
    best = values.max()
    return int(np.argmax(values >= best - TIE * abs(best)))


def gains_along(objective: Objective, plan: Chosen) -> tuple[float, ...]:
    """What each candidate adds to those before it."""
    values = [objective.value(plan[:length]) for length in range(len(plan) + 1)]
    return tuple(np.maximum(np.diff(values), 0).tolist())


class Scores:
    """The sum of fixed scores: a baseline that takes no account of what sensors have in common."""

    seconds = 1e-5

    def __init__(self, scores: Floats) -> None:
        self.scores, self.count = scores, len(scores)

    def value(self, chosen: Chosen | Ints) -> float:
        return float(self.scores[np.asarray(chosen, int)].sum())

    def extended(self, chosen: Chosen) -> Floats:
        return self.value(chosen) + self.scores

    def ceiling(self, pool: Ints, size: int) -> float:
        return float(np.sort(self.scores[pool])[::-1][:size].sum())


class Remembering:
    """An objective that scores no set twice. Local searches keep coming back to the same ones."""

    def __init__(self, objective: Objective) -> None:
        self.count, self.seconds, self.ceiling = (
            objective.count,
            objective.seconds,
            objective.ceiling,
        )
        self._value = lru_cache(100_000)(objective.value)
        self._extended = lru_cache(1 + 4_000_000 // objective.count)(objective.extended)

    @property
    def spent(self) -> float:
        """The rough time of the scorings so far."""
        return self._extended.cache_info().misses * self.seconds

    def value(self, chosen: Chosen | Ints) -> float:
        return self._value(tuple(sorted(chosen)))

    def extended(self, chosen: Chosen) -> Floats:
        return self._extended(tuple(sorted(chosen)))
