from dataclasses import dataclass

import numpy as np
import pytest

from targetctl.geometry.lattice import Lattice
from targetctl.models.burgers import Burgers
from targetctl.observability.gramian import Window
from targetctl.observability.place import place
from targetctl.studies.trials import stack


@dataclass(frozen=True)
class Linear:
    """A user's own model: u ← A·u."""

    matrix: np.ndarray
    lattice: Lattice
    dt: float = 1.0

    def initial_state(self):
        return np.ones(len(self.matrix))

    def advance(self, states, steps):
        return np.linalg.matrix_power(self.matrix, steps) @ states


@pytest.fixture(scope="session")
def linear():
    def build(matrix, **lattice):
        return Linear(np.array(matrix, dtype=float), Lattice((len(matrix),), **lattice))

    return build


@pytest.fixture(scope="session")
def paper():
    """The paper's placement."""
    compare = {"whole_numbers": [0.5, 1, 2, 3, 4, 5, 6]}
    return place(Burgers(), 7, window=Window(5), compare=compare, seed=1)


@pytest.fixture(scope="session")
def run_study():
    return lambda study, trials: study.summarise(stack([study.trial(k) for k in range(trials)]))
