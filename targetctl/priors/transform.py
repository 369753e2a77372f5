"""The routine network's effect on forecast perturbations, as members × members transforms.

Each is symmetric, so a transformed member is still the nearest thing to its raw self, and
perturbations about a mean stay so.
"""

import numpy as np

from targetctl.arrays import Floats, Ints
from targetctl.errors import InputError
from targetctl.parallel import in_threads, slices

BLOCK_POINTS = 2048
SHARES = 16


def member_products(values: Floats) -> tuple[Floats, int]:
    """XᵀX of a field, (members, points), in float64, and the number of points that have values.

    X is taken about the first member, which keeps the digits; :func:`routine_transform` recentres.
    """

    def share(part: slice) -> tuple[Floats, int]:
        total, points = np.zeros((len(values), len(values))), 0
        for block in slices(part.stop - part.start, BLOCK_POINTS):
            raw = values[:, part][:, block]
            offsets = np.subtract(raw, raw[0], dtype=float)
            product = offsets @ offsets.T
            if not np.isfinite(product.trace()):
                offsets = offsets[:, np.isfinite(offsets).all(axis=0)]
                product = offsets @ offsets.T
            total += product
            points += offsets.shape[1]
        return total, points

    size = values.shape[1]
    shares = in_threads(share, slices(size, max(BLOCK_POINTS, -(-size // SHARES))))
    return np.sum([total for total, _ in shares], axis=0), sum(points for _, points in shares)


def routine_transform(products: Floats, size: int, centres: Ints) -> Floats:
    """T of Majumdar et al. (2002, eq. 1), from XᵀD⁻¹X over a state of ``size`` values.

    The null space is dropped, and the rank stands in for K in the factor K/N. So the variance of
    XT, over the analysis error variance D, averages exactly 1 over the state.
    """
    alike = centres[:, None] == centres
    centring = np.eye(len(centres)) - alike / alike.sum(axis=1)
    values, vectors = np.linalg.eigh(centring @ products @ centring)
    kept = values > 1e-12 * products.trace()
    if not kept.any():
        raise InputError(
            "routine.analysis_error_std: these fields have no spread at the targeting time, so it "
            "cannot be rescaled. Choose a later time or other fields."
        )
    scales = np.sqrt((len(centres) - 1) * size / (kept.sum() * values[kept]))
    return (vectors[:, kept] * scales) @ vectors[:, kept].T


def observation_transform(rows: Floats, error_std: Floats) -> Floats:
    """(I + ZᵀZ)^−½, which assimilates these perturbation rows."""
    whitened = rows / (error_std[:, None] * np.sqrt(rows.shape[1] - 1))
    values, vectors = np.linalg.eigh(whitened.T @ whitened)
    return (vectors / np.sqrt(1 + np.maximum(values, 0))) @ vectors.T
