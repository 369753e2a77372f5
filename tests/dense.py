"""Independent answers by textbook algebra on full covariance matrices, slow on purpose."""

from itertools import combinations

import numpy as np


def centred(rows):
    return rows - rows.mean(axis=-1, keepdims=True)


def covariance(first, second=None):
    second = first if second is None else second
    return centred(first) @ centred(second).T / (first.shape[1] - 1)


def signal_covariance(observed, error_std, targets):
    cross = covariance(targets, observed)
    noise = np.diag(np.broadcast_to(error_std, len(observed)) ** 2.0)
    return cross @ np.linalg.solve(covariance(observed) + noise, cross.T)


def leading_modes(verification, weights, modes=None):
    """The verification rows that the information criterion keeps."""
    weighted = np.sqrt(weights)[:, None] * centred(verification)
    patterns = np.linalg.svd(weighted, full_matrices=False)[0]
    default = max(1, (verification.shape[1] - 1) // 3)
    return patterns[:, : min(modes or default, np.linalg.matrix_rank(weighted))].T @ weighted


def value(prior, plan, criterion, modes=None):
    rows = np.isin(prior.groups, plan)
    observed, errors = prior.candidates[rows], prior.error_std[rows]
    if criterion == "variance":
        return prior.weights @ np.diag(signal_covariance(observed, errors, prior.verification))
    targets = leading_modes(prior.verification, prior.weights, modes)
    before = covariance(targets)
    after = before - signal_covariance(observed, errors, targets)
    return (np.linalg.slogdet(before)[1] - np.linalg.slogdet(after)[1]) / 2


def brute_force(prior, sizes, criterion, allowed=lambda plan: True):
    """The best value and plan among those of the given sizes; None if none is allowed."""
    plans = [p for n in sizes for p in combinations(range(prior.count), n) if allowed(p)]
    return max(((value(prior, p, criterion), p) for p in plans), key=lambda x: x[0], default=None)


def error_left(candidates, verification, weights, error_std, plan_rows, out, centres=None):
    """Squared errors before and after, of the members ``out``, with the gain from the others."""
    centres = np.zeros(candidates.shape[1], int) if centres is None else centres
    both = np.vstack([candidates[plan_rows], verification])
    rest = np.setdiff1d(np.arange(both.shape[1]), out)
    means = np.column_stack([both[:, rest[centres[rest] == c]].mean(axis=1) for c in centres])
    (y, v), (d, e) = (np.split((both - means)[:, m], [len(plan_rows)]) for m in (rest, out))
    noise = np.diag(error_std[plan_rows] ** 2)
    gain = v @ y.T @ np.linalg.inv(y @ y.T + (len(rest) - 1) * noise)
    passed_on = len(out) * weights @ np.diag(gain @ noise @ gain.T)
    return (weights @ e**2).sum(), (weights @ (e - gain @ d) ** 2).sum() + passed_on


def et_transform(perturbations, inverse_variances):
    """T with TᵀXᵀD⁻¹XT = I, outside the null space (Bishop and Toth, 1999)."""
    values, vectors = np.linalg.eigh(perturbations.T @ (inverse_variances[:, None] * perturbations))
    kept = values > 1e-10 * values.max()
    return vectors[:, kept] / np.sqrt(values[kept])


def et_technique(state, analysis_std, deployments, verification, weights):
    """The earlier ET technique: one whole-state transform for each deployment (rows, errors)."""
    rank = et_transform(state, analysis_std**-2.0).shape[1]
    routine = rank / len(state) * analysis_std**-2.0
    norm = verification.T @ (weights[:, None] * verification)

    def forecast_variance(inverse_variances):
        transform = et_transform(state, inverse_variances)
        return np.trace(transform.T @ norm @ transform)

    before, signals = forecast_variance(routine), []
    for rows, error_std in deployments:
        combined = routine.copy()
        combined[rows] += error_std**-2.0
        signals.append(before - forecast_variance(combined))
    return np.array(signals)


def lorenz95_tendency(y, forcing=8.0, mu=2 / 3, boundary=4.0):
    """For states (i, j, members)."""
    wide = np.pad(y, ((0, 0), (2, 1), (0, 0)), constant_values=boundary)
    eastward = (np.roll(y, -1, 0) - np.roll(y, 2, 0)) * np.roll(y, 1, 0)
    return eastward + mu * (wide[:, 3:] - wide[:, :-3]) * wide[:, 1:-2] - y + forcing


def runge_kutta(tendency, y, dt, steps):
    for _ in range(steps):
        k1 = tendency(y)
        k2 = tendency(y + dt / 2 * k1)
        k3 = tendency(y + dt / 2 * k2)
        y = y + dt / 6 * (k1 + 2 * k2 + 2 * k3 + tendency(y + dt * k3))
    return y


def serial_ensrf(ensemble, sites, error_std, readings, taper=None):
    """The analysis of Whitaker and Hamill (2002), one observation at a time."""
    mean, spread = ensemble.mean(axis=1), centred(ensemble)
    for k, site in enumerate(sites):
        row = spread[site].copy()
        column = spread @ row / (len(row) - 1)
        beta = 1 / (column[site] + error_std[k] ** 2)
        gain = beta * column * (1 if taper is None else taper[k])
        mean = mean + gain * (readings[k] - mean[site])
        spread -= np.outer(gain / (1 + np.sqrt(beta) * error_std[k]), row)
    return mean[:, None] + spread
