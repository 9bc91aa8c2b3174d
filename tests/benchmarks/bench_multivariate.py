"""The elliptical distributions against `multivariate_t`, and their fits against plain SciPy."""

import numpy as np
from scipy import optimize
from timing import Case

from scipy_ext import stats

fermi, kotz = stats.multivariate_fermi_dirac, stats.multivariate_kotz


def iterated_medians(groups):
    """The likelihood equations, iterated to 1e-12; gives the log-determinant of the shape."""
    locs = groups.mean(axis=1, keepdims=True)
    r = (groups - locs).reshape(-1, groups.shape[-1])
    shape, change = r.T @ r / len(r), 1
    while change > 1e-12:
        w = 1 / np.sqrt(np.einsum("ij,ij->i", r @ np.linalg.inv(shape), r))[:, None]
        new, w = (w * r).T @ r / len(r), w.reshape(len(groups), 1, -1)
        moved = w @ groups / w.sum(axis=2, keepdims=True)
        change = max(abs(new - shape).max(), abs(moved - locs).max())
        shape, locs = new, moved
        r = (groups - locs).reshape(r.shape)
    return np.linalg.slogdet(shape)[1]


def general_purpose_fit(x):
    p, lower = x.shape[1], np.tril_indices(x.shape[1])

    def loss(v):
        factor = np.zeros((p, p))
        factor[lower] = v[p:-1]
        return -fermi.logpdf(x, v[:p], factor @ factor.T, v[-1]).mean()

    start = np.concatenate([x.mean(axis=0), np.linalg.cholesky(np.cov(x.T))[lower], [0]])
    return optimize.minimize(loss, start)


def cases():
    rng, loc = np.random.default_rng(0), np.zeros(5)
    x, t = rng.normal(size=(10**5, 5)), stats.multivariate_t(loc, df=4)
    for name, dist in (("fermi_dirac", fermi(loc, alpha=-5)), ("kotz", kotz(loc))):
        yield Case(
            f"`multivariate_{name}.logpdf`, 1e5 x 5",
            lambda dist=dist: dist.logpdf(x),
            "`multivariate_t`",
            lambda: t.logpdf(x),
            None,
        )
        yield Case(
            f"`multivariate_{name}.rvs`, 1e5 x 5",
            lambda dist=dist: dist.rvs(10**5, rng),
            "`multivariate_t`",
            lambda: t.rvs(10**5, rng),
            None,
        )
    for n in (10**3, 10**4, 10**5):
        flat, heavy = fermi.rvs(loc[:3], alpha=-5, size=n, random_state=0), kotz(loc).rvs(n, 0)
        yield Case(
            f"`multivariate_fermi_dirac.fit`, {n} x 3",
            lambda flat=flat: fermi.fit(flat),
            "BFGS from one start",
            lambda flat=flat: general_purpose_fit(flat),
            None,
        )
        yield Case(
            f"`multivariate_kotz.fit`, {n} x 5",
            lambda heavy=heavy: kotz.fit(heavy),
            "iteration in NumPy",
            lambda heavy=heavy: iterated_medians(heavy[None]),
            None,
        )
    groups = rng.normal(size=(3, 30, 3))
    rows = groups.reshape(90, 3)
    yield Case(
        "`kotz_manova`, 3 x 30 x 3, 199 resamples",
        lambda: stats.kotz_manova(*groups, method=stats.PermutationMethod(199, rng=0)),
        "`permutation_test` of the iteration",
        lambda: stats.permutation_test(
            np.arange(90).reshape(3, 30),
            lambda *parts: iterated_medians(rows[np.array(parts)]),
            n_resamples=199,
            alternative="less",
            rng=0,
        ),
        None,
    )
