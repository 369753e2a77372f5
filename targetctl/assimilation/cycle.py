"""Cycling the filter against a simulated truth."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from targetctl.arrays import Floats, Ints
from targetctl.assimilation.ensrf import assimilate, rotate, site_taper
from targetctl.errors import InputError
from targetctl.models.protocol import Model
from targetctl.seeds import generator

# Model time for a truth to forget its starting state.
SETTLING_TIME = 10.0
# An error this many times the spread means that the filter has lost the truth.
DIVERGED = 2.0


@dataclass(frozen=True, eq=False)
class Network:
    """The routine observations: where in the state, how good, and every how many model steps."""

    sites: Ints
    error_std: Floats
    steps: int


@dataclass(frozen=True, eq=False)
class Spinup:
    """The filter after some cycles, with the analysis error and spread of each."""

    truth: Annotated[Floats, "state"]
    ensemble: Annotated[Floats, "state", "member"]
    rmse: Annotated[Floats, "cycle"]
    spread: Annotated[Floats, "cycle"]
    interval: float

    @property
    def cycles(self) -> int:
        return len(self.rmse)

    @property
    def settled(self) -> tuple[float, float]:
        """The mean error and spread over the second half."""
        half = self.cycles // 2
        return float(self.rmse[half:].mean()), float(self.spread[half:].mean())

    @property
    def diverged(self) -> bool:
        """Judged on the end as well, since that is where targeting starts from."""
        starts = self.cycles // 2, self.cycles - max(1, min(20, self.cycles // 2))
        return any(self.rmse[s:].mean() > DIVERGED * self.spread[s:].mean() for s in starts)


def forecast(model: Model, states: Floats, steps: int) -> Floats:
    """Advance the states, and stop with advice if the model blows up."""
    with np.errstate(all="ignore"):
        later = np.asarray(model.advance(states, steps), dtype=float)
        if later.shape != states.shape:
            raise InputError(
                f"The model's advance() turned states of shape {states.shape} into {later.shape}. "
                "It must return (size, members)."
            )
        if not np.vdot(later, later) < 1e100:
            raise InputError(
                f"The model blew up. Lower model.dt (now {model.dt:g}); if that does not help, "
                "lower ensemble.inflation, or give the filter more members or more observations."
            )
    return later


@dataclass(frozen=True, eq=False, kw_only=True)
class Filter:
    """The EnSRF with inflation, rotation and optional localisation.

    Each cycle draws from a random stream of its own, so a run that stops and resumes is the same
    as one that does not.
    """

    model: Model
    network: Network
    members: int
    inflation: float = 1.0
    rotate_every: int = 0
    localization: float | None = None
    seed: int = 0

    @cached_property
    def taper(self) -> Floats | None:
        return site_taper(self.model.lattice, self.network.sites, self.localization)

    def start(self) -> Spinup:
        """A truth on the attractor, and an ensemble that is off by about an observation error."""
        rng, model = generator(self.seed, "start"), self.model
        truth: Floats = model.initial_state() + 0.01 * rng.standard_normal(model.lattice.size)
        truth = forecast(model, truth[:, None], min(round(SETTLING_TIME / model.dt), 100_000))
        scale = float(np.median(self.network.error_std))
        draws = scale * rng.standard_normal((len(truth), self.members + 1))
        ensemble = truth + draws[:, :1] + draws[:, 1:]
        interval = self.network.steps * model.dt
        return Spinup(truth[:, 0], ensemble, np.empty(0), np.empty(0), interval)

    def advance(self, state: Spinup, cycles: int) -> Spinup:
        """The state that many cycles later."""
        network, truth, ensemble = self.network, state.truth, state.ensemble
        scores = np.empty((2, cycles))
        for offset, cycle in enumerate(range(state.cycles + 1, state.cycles + cycles + 1)):
            rng = generator(self.seed, "cycle", cycle)
            truth = forecast(self.model, truth[:, None], network.steps)[:, 0]
            ensemble = np.ascontiguousarray(forecast(self.model, ensemble, network.steps))
            mean = ensemble.mean(axis=1)
            ensemble -= mean[:, None]
            ensemble *= self.inflation
            noise = network.error_std * rng.standard_normal(len(network.sites))
            innovation = (truth - mean)[network.sites] + noise
            mean += assimilate(ensemble, network.sites, network.error_std, innovation, self.taper)
            if self.rotate_every and cycle % self.rotate_every == 0:
                ensemble = rotate(ensemble, rng)
            variance = np.vdot(ensemble, ensemble) / (len(mean) * (self.members - 1))
            scores[:, offset] = np.sqrt([np.mean((mean - truth) ** 2), variance])
            ensemble += mean[:, None]
        rmse, spread = np.concatenate([[state.rmse, state.spread], scores], axis=1)
        return Spinup(truth, ensemble, rmse, spread, state.interval)
