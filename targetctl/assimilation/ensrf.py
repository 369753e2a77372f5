"""The ensemble square-root filter's analysis (Whitaker and Hamill, 2002)."""

import numpy as np
from scipy.fft import dct, idct
from scipy.linalg.blas import dgemm
from scipy.linalg.lapack import dtrtri

from targetctl.arrays import Floats, Ints
from targetctl.assimilation.serial_kernel import assimilate_serially
from targetctl.geometry.lattice import Lattice, lattice_distances


def assimilate(
    perturbations: Floats,
    sites: Ints,
    error_std: Floats,
    innovation: Floats,
    taper: Floats | None = None,
) -> Floats:
    """Update the perturbations in place, and return the increment to the mean.

    With Y = HX̃, L = chol(YYᵀ/m + R) and G = X̃YᵀL⁻ᵀ/m, the update X̃ − G(L + R^½)⁻¹Y equals
    taking the observations one at a time (Choi et al., 2008, section 3.1), but runs as matrix
    products. A ``taper``, (sites, state), localises; then only the serial loop will do.
    """
    if taper is not None:
        return assimilate_serially(perturbations, sites, error_std, innovation, taper)
    if not len(sites):
        return np.zeros(len(perturbations))
    observed = perturbations[sites]
    cross = perturbations @ observed.T / (perturbations.shape[1] - 1)
    factor = np.linalg.cholesky(cross[sites] + np.diag(error_std**2))
    whitening = dtrtri(factor, lower=1)[0]
    gain = cross @ whitening.T
    reduced = gain @ dtrtri(factor + np.diag(error_std), lower=1)[0]
    if perturbations.flags.c_contiguous:
        dgemm(-1.0, observed.T, reduced.T, 1.0, perturbations.T, overwrite_c=True)
    else:
        perturbations -= reduced @ observed
    return gain @ (whitening @ innovation)


def rotate(perturbations: Floats, rng: np.random.Generator) -> Floats:
    """Mix the members at random, keeping their mean and covariance.

    Left alone, a large square-root ensemble grows a few outliers that carry most of its variance.
    Flipping signs between two cosine transforms cures that without a members × members matrix.
    """
    members = perturbations.shape[1]
    spectrum = dct(perturbations.take(rng.permutation(members), axis=1), norm="ortho")
    spectrum[:, 1:] *= rng.choice([-1.0, 1.0], members - 1)
    return idct(spectrum, norm="ortho", overwrite_x=True)


def gaspari_cohn(distance: Floats, half_width: float) -> Floats:
    """The taper of Gaspari and Cohn (1999, eq. 4.10): 1 at no distance, 0 from two half-widths."""
    r = distance / half_width
    near = np.polyval([-1 / 4, 1 / 2, 5 / 8, -5 / 3, 0, 1], r)
    far = np.polyval([1 / 12, -1 / 2, 5 / 8, 5 / 3, -5, 4], r) - 2 / (3 * np.maximum(r, 1))
    return np.where(r <= 1, near, np.where(r < 2, far, 0.0))


def site_taper(lattice: Lattice, sites: Ints, half_width: float | None) -> Floats | None:
    if half_width is None:
        return None
    positions = lattice.positions()
    return gaspari_cohn(lattice_distances(positions[sites], positions, lattice.periods), half_width)
