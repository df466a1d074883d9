"""One gene's posterior by numerical integration, with every hyperparameter held.

Given gamma, each genotype's likelihood depends on its mean alone: phi - alpha, phi + delta or
phi + alpha. On one even grid these are shifts of three vectors, so integrals are matrix products.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

STEP = 0.05
THRESHOLD = 2.5 * STEP
"""On the edge between two cells."""
LARGE_LOG_GAMMA = 1.275
"""Between two nodes, and between the two modes of a gene with billions of reads and none."""
ERROR = 5e-4
"""The standard error allowed for the grid, whose cells blur the edges of events."""

_EFFECT = STEP * np.arange(-720, 721)
_PHI = STEP * np.arange(-400, 601)
_LEVEL = STEP * np.arange(-1120, 1321)
_LOG_GAMMA = np.arange(-2.4, 4.5, 0.15)


def _cell_likelihood(count, offset, gamma):
    """Integrate eps out: p(count | level, gamma) over _LEVEL, less a constant factor."""
    if count > 1e7:  # the Poisson term is a point at log(count)
        return np.exp(-(((np.log(count) - offset - _LEVEL) / gamma) ** 2) / 2) / gamma
    assert count <= 200, "the grid is too coarse for this count"
    # In z the Poisson term is a log-gamma density, and for a zero that density's survival function.
    z = STEP * np.arange(-300, 121)
    weights = stats.loggamma.pdf(z, max(count, 1)) * STEP
    gap = (z[0] - _LEVEL[-1] + STEP * np.arange(len(z) + len(_LEVEL) - 1) - offset) / gamma
    kernel = np.exp(-(gap**2) / 2) / gamma if count else stats.norm.cdf(gap)
    return np.correlate(kernel, weights, "valid")[::-1]


def _effect_prior(model, column):
    """Give the slab's mass in each cell, then the mass at exactly zero."""
    laws = {"laplace": stats.laplace(), "t": stats.t(column.df), "normal": stats.norm()}
    law = laws[{"spike_slab": "normal", "spike_slab_t": "t"}.get(model.prior, model.prior)]
    theta, sigma = (model.fixed[f"{kind}_{column.name}"] for kind in ("theta", "sigma"))
    mass = law.pdf((_EFFECT - theta) / sigma) * STEP / sigma
    mass[[0, -1]] += law.sf(abs(_EFFECT[[0, -1]] - theta) / sigma)
    pi = model.fixed.get(f"pi_{column.name}", 0)
    return np.append((1 - pi) * mass, pi)


def integrate(models, gene):
    """Give one gene's summaries under each of some models that differ only in the prior."""
    model = models[0]
    held, groups = model.fixed, model.design[:, 1]
    alphas, deltas = ([_effect_prior(m, m.coefficients[k]) for m in models] for k in (1, 2))
    columns = np.append(np.arange(len(_EFFECT)), len(_EFFECT) // 2)
    phi_prior = stats.norm.pdf(_PHI, held["theta_phi"], held["sigma_phi"])
    variance = np.exp(2 * _LOG_GAMMA)
    gamma_prior = variance * stats.invgamma.pdf(
        variance, held["nu"] / 2, scale=held["nu"] * held["tau2"] / 2
    )

    def on_grid(priors):
        return np.array([np.bincount(columns, prior) for prior in priors]).T

    shifted, marginal = [], []
    for gamma, weight in zip(np.exp(_LOG_GAMMA), gamma_prior, strict=True):
        cells = zip(model.counts[gene], model.offsets, strict=True)
        cells = np.array([_cell_likelihood(count, offset, gamma) for count, offset in cells])
        levels = [cells[groups == group].prod(axis=0) for group in (-1, 0, 1)]
        levels = [np.where(level > 1e-100, level, 0) for level in levels]  # no slow subnormals
        first, hybrid, second = (sliding_window_view(level, len(_EFFECT)) for level in levels)
        shifted.append((first[:, ::-1], hybrid, second, weight * phi_prior))
        parents = (first[:, ::-1] * second) @ on_grid(alphas)
        hybrids = np.array([np.correlate(levels[1], prior) for prior in on_grid(deltas).T]).T
        marginal.append(parents * hybrids * (weight * phi_prior)[:, None])
    marginal = np.array(marginal) / np.sum(marginal, axis=(0, 1))

    likelihood = np.zeros((len(_EFFECT), len(_EFFECT)))
    for (first, hybrid, second, weight), mass in zip(shifted, marginal, strict=True):
        rows = np.flatnonzero(mass.max(axis=1) > 1e-8)
        if rows.size:
            likelihood += (first[rows] * second[rows] * weight[rows, None]).T @ hybrid[rows]
    likelihood = likelihood[np.ix_(columns, columns)]
    return [
        _summarise(likelihood * np.outer(alphas[i], deltas[i]), marginal[..., i])
        for i in range(len(models))
    ]


def _summarise(effects, gamma_and_phi):
    effects, values = effects / effects.sum(), np.append(_EFFECT, 0)
    alpha, delta, found = effects.sum(axis=1), effects.sum(axis=0), {}
    for label, points, mass in [
        ("phi", _PHI, gamma_and_phi.sum(axis=0)),
        ("log gamma", _LOG_GAMMA, gamma_and_phi.sum(axis=1)),
        ("asinh alpha", np.arcsinh(values), alpha),
        ("asinh delta", np.arcsinh(values), delta),
    ]:
        found[f"mean {label}"] = mean = mass @ points
        found[f"sd {label}"] = np.sqrt(mass @ (points - mean) ** 2)
    found["large gamma"] = gamma_and_phi[_LOG_GAMMA > LARGE_LOG_GAMMA].sum()
    found["p_de"], found["p_mid"] = (m[abs(values) > THRESHOLD].sum() for m in (alpha, delta))
    for label, sign in (("p_high", 1), ("p_low", -1)):
        share = np.heaviside(sign * values - abs(values)[:, None], 0.5)
        # The edge halves the cells that it crosses, except at the origin.
        centre = len(_EFFECT) // 2
        share[centre, centre], share[:, -1] = 0.25, 0
        found[label] = (share * effects).sum()
    return found
