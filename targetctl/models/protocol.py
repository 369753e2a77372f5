"""What the filter and the Gramian need from a model."""

from typing import Protocol, runtime_checkable

from targetctl.arrays import Floats
from targetctl.errors import InputError
from targetctl.geometry.lattice import Lattice


@runtime_checkable
class Model(Protocol):
    """A deterministic, autonomous model with a fixed time step."""

    @property
    def dt(self) -> float:
        """The model time that one step covers."""

    @property
    def lattice(self) -> Lattice:
        """Where the entries of a state lie."""

    def initial_state(self) -> Floats:
        """One state, (size,), to start from."""

    def advance(self, states: Floats, steps: int) -> Floats:
        """The states, (size, members), that many steps later. The argument is left unchanged."""


def count_steps(duration: float, dt: float, name: str) -> int:
    """The number of model steps in a duration, which must be whole."""
    steps = round(duration / dt)
    if abs(duration / dt - steps) > 1e-6 or (steps == 0 and duration > 0):
        raise InputError(
            f"{name}: {duration:g} is not a whole number of model steps of {dt:g}. "
            f"Use {max(steps, 1) * dt:g}, or change model.dt."
        )
    return steps
