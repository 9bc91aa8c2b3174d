"""The model of Morales et al. (2015) with M x M matrices, as the paper defines it."""

import numpy as np
from scipy import optimize


def effect_cov(tau2, rho, domain, time):
    """`tau2` and `rho` have an entry for each row."""
    lag = np.abs(time[:, None] - time)
    return (domain[:, None] == domain) * tau2[:, None] * rho[:, None] ** lag


def loglik(y, X, V):
    """By error contrasts, which need no inverse of V."""
    K = np.linalg.svd(X)[0][:, X.shape[1] :]
    values, vectors = np.linalg.eigh(K.T @ V @ K)
    if values[0] <= 1e-13 * values[-1]:
        return -1e30
    return -0.5 * np.sum(np.log(2 * np.pi * values) + (y @ K @ vectors) ** 2 / values)


def mse(X, v, cov_of, theta):
    """g1 + g2 + 2 g3 and the inverse information, with complex-step derivatives."""

    def slopes(f):
        return [f(theta + 1e-30j * e).imag * 1e30 for e in np.eye(len(theta))]

    G = cov_of(theta)
    V = G + np.diag(v)
    W = np.linalg.inv(V)
    Q = np.linalg.inv(X.T @ W @ X)
    P = W - W @ X @ Q @ X.T @ W
    dV = slopes(cov_of)
    cov = np.linalg.inv([[np.trace(P @ a @ P @ b) / 2 for b in dV] for a in dV])
    db = np.array(slopes(lambda t: cov_of(t) @ np.linalg.inv(cov_of(t) + np.diag(v))))
    g3 = np.einsum("ab,ais,st,bit->i", cov, db, V, db, optimize=True)
    L = X - G @ W @ X
    return np.diag(G - G @ W @ G) + np.diag(L @ Q @ L.T) + 2 * g3, cov


def best_loglik(y, X, v, domain, time, group, ar1, rng, starts):
    """The highest of several bounded quasi-Newton searches."""
    groups = group.max() + 1
    rhos = {None: 0, "shared": 1, "group": groups}[ar1]

    def objective(x):
        rho = x[groups:][group % rhos] if rhos else np.zeros(len(y))
        return -loglik(y, X, effect_cov(x[group] ** 2, rho, domain, time) + np.diag(v))

    bounds = [(0, None)] * groups + [(-1, 1)] * rhos
    guesses = (
        np.r_[y.std() * 10 ** rng.uniform(-2, 0.3, groups), rng.uniform(-1, 1, rhos)]
        for _ in range(starts)
    )
    return -min(optimize.minimize(objective, x, bounds=bounds).fun for x in guesses)


def random_panel(rng, domains=8, periods=4, groups=2, spread=1.0):
    """Unbalanced, with missing periods, and effects from negligible to large."""
    domain, time = np.divmod(np.arange(domains * periods), periods)
    keep = (rng.random(len(time)) < 0.75) | ((domain < groups) & (time < 2))
    domain, time = domain[keep], time[keep]
    group = domain % groups
    X = np.column_stack([np.ones(len(time)), rng.normal(size=len(time))])
    v = rng.lognormal(0, spread, len(time))
    tau2, rho = 10 ** rng.uniform(-1.5, 1, groups), rng.uniform(-0.9, 0.9, groups)
    V = effect_cov(tau2[group], rho[group], domain, time) + np.diag(v)
    y = X @ [1, 2] + np.linalg.cholesky(V) @ rng.normal(size=len(time))
    return y, X, v, domain, time, group
