"""What a Monte Carlo study is."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from targetctl.arrays import Floats

Trial = Mapping[str, Floats]
"""Named arrays: from one trial, or from many with the trials along a new first axis."""

Outcome_co = TypeVar("Outcome_co", covariant=True)


class Study(Protocol[Outcome_co]):
    """Numbered, independent trials and their summary. It is pickled once for each worker."""

    def trial(self, number: int) -> Trial:
        """Run one trial. Its result depends on its number and not on how many trials there are."""

    def summarise(self, trials: Trial) -> Outcome_co:
        """Reduce the stacked trials to a frozen dataclass."""


def stack(trials: Sequence[Trial]) -> Trial:
    return {name: np.stack([trial[name] for trial in trials]) for name in trials[0]}


def run_trial(study: Study[Any], number: int) -> Trial:
    return study.trial(number)
