"""The localised square-root analysis, one observation at a time."""

import numpy as np

from targetctl.arrays import Floats, Ints
from targetctl.compiled import kernel


@kernel
def assimilate_serially(
    perturbations: Floats, sites: Ints, error_std: Floats, innovation: Floats, taper: Floats
) -> Floats:
    size, members = perturbations.shape
    increment = np.zeros(size)
    observed = np.empty(members)
    for k, site in enumerate(sites):
        variance = 0.0
        for member in range(members):
            observed[member] = perturbations[site, member]
            variance += observed[member] ** 2
        beta = 1 / (variance / (members - 1) + error_std[k] ** 2)
        alpha = 1 / (1 + np.sqrt(beta) * error_std[k])
        surprise = innovation[k] - increment[site]
        for row in range(size):
            if taper[k, row] > 0:
                product = 0.0
                for member in range(members):
                    product += perturbations[row, member] * observed[member]
                gain = taper[k, row] * beta * product / (members - 1)
                increment[row] += gain * surprise
                for member in range(members):
                    perturbations[row, member] -= alpha * gain * observed[member]
    return increment
