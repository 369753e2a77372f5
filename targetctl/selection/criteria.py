"""The two ensemble criteria."""

import numpy as np

from targetctl.arrays import Floats, Ints
from targetctl.selection.belief import Belief
from targetctl.selection.objective import Chosen
from targetctl.selection.space import Space


class _Criterion:
    def __init__(self, space: Space, start: Belief | None = None) -> None:
        self.space = space
        self.start = start or Belief.before(space.rows[:0])
        self.count = space.count
        self.seconds = space.seconds

    def _innovations(self, pool: Ints, *beliefs: Belief) -> list[Floats]:
        """I + Z P Zᵀ under each belief."""
        rows = self.space.rows_of(pool)
        products, learned = rows @ rows.T, (rows @ belief.shrink.T for belief in beliefs)
        return [
            np.eye(len(rows)) + belief.scale * (products - part @ part.T)
            for belief, part in zip(beliefs, learned, strict=True)
        ]

    def _signal_spectrum(self, targets: Floats, pool: Ints, size: int) -> Floats:
        """The largest eigenvalues of the whole pool's signal covariance in the targets.

        A subset's signal covariance lies below the pool's, and its rank is at most its rows.
        """
        learned = self.start.after(self.space.rows_of(pool)).shrink[len(self.start.known) :]
        rank = np.sort(self.space.sizes[pool])[::-1][:size].sum()
        return np.linalg.svd(targets @ learned.T, compute_uv=False)[:rank] ** 2


class Variance(_Criterion):
    """The weighted signal variance tr(W P_Vs (P_ss + R)⁻¹ P_sV).

    This is σ^q of Majumdar et al. (2002, eq. 6), and eq. 20 of Choi et al. (2008) over |V|.
    """

    def value(self, chosen: Chosen | Ints) -> float:
        return float(self.start.after(self.space.rows_of(chosen)).signal(self.space.targets).sum())

    def extended(self, chosen: Chosen) -> Floats:
        belief, targets = self.start.after(self.space.rows_of(chosen)), self.space.targets
        return belief.signal(targets).sum() + self.space.each(lambda b: b.signal(belief, targets))

    def ceiling(self, pool: Ints, size: int) -> float:
        return self.start.scale * float(self._signal_spectrum(self.space.targets, pool, size).sum())

    def matrices(self, pool: Ints) -> Floats:
        """A = P_SS + R and P_SV W P_VS, in units of the errors."""
        cross = self.space.rows_of(pool) @ self.start.times(self.space.targets).T
        return np.stack([*self._innovations(pool, self.start), cross @ cross.T])


class Information(_Criterion):
    """Mutual information in nats, backward: ½ ldet(P_ss + R) − ½ ldet(P_ss|V + R).

    This is eq. 16 of Choi et al. (2008). A region that spans the ensemble would make P_ss|V zero
    wherever it lay, so V stands for its leading ``modes``: by default at most a third of the
    ensemble's degrees of freedom.
    """

    def __init__(self, space: Space, start: Belief | None = None, modes: int | None = None) -> None:
        super().__init__(space, start)
        known = self.start.known
        free = space.targets - (space.targets @ known.T) @ known
        _, singular, directions = np.linalg.svd(free, full_matrices=False)
        rank = int((singular > 1e-9 * np.linalg.norm(space.targets)).sum())
        kept = min(rank, modes or max(1, (space.freedom - len(known)) // 3))
        self.modes = directions[:kept]
        self.share = float((singular[:kept] ** 2).sum() / (singular**2).sum()) if rank else 1.0
        self.verified = Belief.before(np.concatenate([known, self.modes]), self.start.scale)

    def value(self, chosen: Chosen | Ints) -> float:
        rows = self.space.rows_of(chosen)
        difference = self.start.after(rows).log_volume - self.verified.after(rows).log_volume
        return max(0.0, difference / 2)

    def extended(self, chosen: Chosen) -> Floats:
        rows = self.space.rows_of(chosen)
        before, given = self.start.after(rows), self.verified.after(rows)
        added = self.space.each(lambda b: b.log_volume(before) - b.log_volume(given))
        return (before.log_volume - given.log_volume + added) / 2

    def ceiling(self, pool: Ints, size: int) -> float:
        explained = np.minimum(self._signal_spectrum(self.modes, pool, size), 1 - 1e-16)
        return float(-np.log1p(-explained).sum() / 2)

    def matrices(self, pool: Ints) -> Floats:
        """A = P_SS + R and B = P_SS|V + R, in units of the errors."""
        return np.stack(self._innovations(pool, self.start, self.verified))
