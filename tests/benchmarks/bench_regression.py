"""Robust regression, against R's robustbase and MASS, at no worse an objective."""

from functools import partial

import numpy as np
from r_session import start_r
from scipy import special
from timing import Case

from scipy_ext import regression


def contaminated(n):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 5))
    y = X.sum(axis=1) + rng.normal(size=n)
    X[: n // 5, 0] += 8
    return X, y


def log_volume_floor(points):
    """No ellipsoid around `points` is smaller: a dual bound, by Titterington's iteration."""
    n, p = points.shape
    lifted, weights = np.column_stack([points, np.ones(n)]), np.full(n, 1 / n)
    for _ in range(300):
        moments = lifted.T * weights @ lifted
        weights *= np.einsum("ij,ij->i", lifted @ np.linalg.inv(moments), lifted) / (p + 1)
    log_ball = p / 2 * np.log(np.pi) - special.gammaln(p / 2 + 1)
    return log_ball + (np.linalg.slogdet(moments)[1] + p * np.log(p)) / 2


def cases():
    r = start_r("robustbase", "MASS")
    for n in (1000, 100_000) if r else ():
        X, y = contaminated(n)
        r.assign(X=X, y=y)
        # By default ltsReg also computes robust distances, which `lts` does not.
        ours, peer = partial(regression.lts, X, y, rng=0), "fit <- ltsReg(X, y, mcd = FALSE)"
        coef = r.numbers(f"set.seed(0); {peer}; fit$raw.coefficients")
        fit = ours()
        assert fit.objective <= np.sort((y - coef[0] - X @ coef[1:]) ** 2)[: fit.h].sum() + 1e-9
        yield Case(f"`lts`, n = {n:,}, p = 5", ours, "`robustbase::ltsReg`", r.timed(peer), 3)

        ours, peer = partial(regression.mve, X, rng=0), "fit <- cov.mve(X)"
        covered = r.numbers(f"set.seed(0); {peer}; fit$best").astype(int) - 1
        assert ours().log_volume <= log_volume_floor(X[covered])
        yield Case(f"`mve`, n = {n:,}, p = 5", ours, "`MASS::cov.mve`", r.timed(peer), 10)
    large, small = (
        partial(regression.collinearity_diagnostics, *contaminated(n), rng=0)
        for n in (50_000, 5000)
    )
    name = "`collinearity_diagnostics`, n = 50,000"
    yield Case(name, large, "itself, 10 x n = 5,000", lambda: [small() for _ in range(10)], 0.7)
