"""Mutual information in the forward direction, to set beside the backward one."""

import numpy as np

from targetctl.arrays import Floats, Ints
from targetctl.selection.criteria import Information
from targetctl.selection.objective import Chosen

UPDATE_SECONDS = 1.2e-4


class ForwardInformation:
    """½ ldet P_VV − ½ ldet P_VV|s, from one update of the verification ensemble for each subset.

    This is eq. 15 of Choi et al. (2008). The verification modes are orthonormal, so the first
    term is zero.
    """

    def __init__(self, backward: Information) -> None:
        self.space, self.modes, self.ceiling = backward.space, backward.modes, backward.ceiling
        self.count = backward.count
        self.seconds = self.count * UPDATE_SECONDS

    def value(self, chosen: Chosen | Ints) -> float:
        _, singular, directions = np.linalg.svd(self.space.rows_of(chosen), full_matrices=False)
        shrinkage = 1 - 1 / np.sqrt(1 + singular**2)
        updated = self.modes - (self.modes @ directions.T * shrinkage) @ directions
        return max(0.0, -float(np.log(np.linalg.svd(updated, compute_uv=False)).sum()))

    def extended(self, chosen: Chosen) -> Floats:
        return self.extended_by(chosen, np.arange(self.count))

    def extended_by(self, chosen: Chosen, others: Ints) -> Floats:
        return np.array([self.value([*chosen, other]) for other in others])
