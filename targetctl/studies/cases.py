"""Fresh weather for a study: the filter carried on from its spin-up with a truth of its own."""

from dataclasses import replace

from targetctl.assimilation.cycle import Filter, Spinup
from targetctl.seeds import generator

# Model time in which two truths that start an analysis error apart become unrelated.
PARTING_TIME = 3.0


def fresh_case(cycling: Filter, spinup: Spinup, number: int) -> Spinup:
    """Swap the truth with a member, and cycle until the weather has nothing of the others' left.

    Cases branch off side by side, not one after the other, so any worker can make any of them.
    """
    rng = generator(cycling.seed, "case", number)
    ensemble, member = spinup.ensemble.copy(), rng.integers(cycling.members)
    truth, ensemble[:, member] = ensemble[:, member].copy(), spinup.truth
    branch = replace(cycling, seed=int(rng.integers(2**63)))
    cycles = max(1, round(PARTING_TIME / spinup.interval))
    return branch.advance(replace(spinup, truth=truth, ensemble=ensemble), cycles)
